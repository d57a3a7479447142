"""Judge a new run: does each result lie as close to the stored one as rounding allows?"""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpbook.site.notebook import data_path
from gpbook.study.methods.schemes import IMPROVED, STARTS, Scheme
from gpbook.study.scoring.scorecard import LABELS
from gpbook.study.scoring.summary import SETUPS, Summary

FORMAT = 1
NOT_RERUN = "not rerun"
# The parts of the study that each figure and table is drawn from.
ITEMS = {
    "Figure 1": ("figure1",),
    "Figure 4": ("starts",),
    "Figure 5": ("restarts", "pool"),
    "Table 2": ("table2",),
}
# A tolerance is this many standard deviations of the difference between two runs. With some
# thirty results, three would fail one honest run in twelve.
DEVIATIONS = 4
# Where shuffling moved nothing, a result must still be allowed its fourth digit.
FLOOR = 1e-3


class Line(NamedTuple):
    """One result of this run, beside the stored run's and the authors'."""

    item: str
    quantity: str
    new: float
    stored: float
    tolerance: float
    authors: float

    @property
    def agrees(self) -> bool:
        return abs(self.new - self.stored) <= self.tolerance


def results(summary: Summary) -> Iterator[tuple[str, str, float]]:
    """The numbers that stand for each figure and table: its item, a name and the value."""
    for setup in SETUPS:
        entry = summary["figure1"][setup]
        yield "Figure 1", f"mean NLL, {setup}", entry["nll"]
        yield "Figure 1", f"RMSE, {setup}", entry["rmse"]
        height = np.ptp(entry["quartiles"], axis=0).mean()
        yield "Figure 1", f"mean height of a box, {setup}", float(height)
    for name, label in LABELS.items():
        for start in STARTS:
            area = summary["figure4"][Scheme(start, name).name]["area"]
            yield "Figure 4", f"area, {label}, {start}", area
    for name, curve in summary["figure5"].items():
        for runs in (IMPROVED.runs, len(curve["area"])) if name != "gains" else ():
            yield "Figure 5", f"area after {runs} runs, {name}", curve["area"][runs - 1]
    for name, cell in summary["table2"].items():
        for key in ("mean", "deviation") if name.startswith(tuple(SETUPS)) else ():
            yield "Table 2", f"{key}, {name}", cell[key]


def measured() -> dict[str, Any]:
    """What `tolerances` stored: each result's `deviations`, and the `undecided` statements."""
    path = data_path("results", "tolerances.json")
    content = json.loads(path.read_text(encoding="utf-8"))
    if content.get("format") != FORMAT:
        raise ValueError(f"{path} has format {content.get('format')}; this gpcore reads {FORMAT}.")
    return dict(content)


def judge(runs: Mapping[str, Summary], computed: Collection[str]) -> list[Line]:
    """Compare the run "new" with "today", on each item that has a part among those computed."""
    deviations, lines = measured()["deviations"], []
    values = (results(runs[name]) for name in ("new", "today", "published"))
    for (item, name, new), (*_, stored), (*_, authors) in zip(*values, strict=True):
        if set(ITEMS[item]) & set(computed):
            tolerance = DEVIATIONS * math.sqrt(2) * deviations[item][name]
            lines.append(Line(item, name, new, stored, max(tolerance, FLOOR * stored), authors))
    return lines


def in_words(item: str, lines: Iterable[Line]) -> str:
    """The verdict on one figure or table."""
    agree = [line.agrees for line in lines if line.item == item]
    if not agree:
        return NOT_RERUN
    word = "agrees" if all(agree) else "DISAGREES"
    return f"{word}: {sum(agree)} of {len(agree)} results within their tolerance"
