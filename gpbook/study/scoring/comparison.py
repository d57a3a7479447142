"""The authors' results beside ours on their designs, all measured from their reference.

Their results are not ours to ship, so `gpcore study summarise` reduces them once, and the book
reads that file.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpbook.site.notebook import data_path
from gpbook.study.methods.cap import at_cap
from gpbook.study.methods.schemes import DEFAULT, IMPROVED, Scheme
from gpbook.study.problems.functions import FUNCTIONS
from gpbook.study.running import plan
from gpbook.study.running.plan import stored_records
from gpbook.study.running.records import Record
from gpbook.study.scoring import analysis
from gpbook.study.scoring.summary import Records, Scores, Summary, summarise

FORMAT = 1
_DRAWN = {"published", "2021", "today"}
_SCORED = ("starts", "figure1", "table2", "restarts", "pool")


def runs() -> dict[str, Records]:
    """Our stored runs on the authors' designs. In all but two, one supposed cause is removed."""
    today = {part: stored_records(part, "authors") for part in _SCORED}
    old = {part: stored_records(part, "2021") for part in _SCORED[:3]}
    extra = stored_records("causes", "authors") + stored_records("variants", "authors")
    extra_2021 = stored_records("causes", "2021")

    def instead(
        records: Sequence[Record], swaps: Mapping[Scheme, Scheme], among: Sequence[Record] = extra
    ) -> list[Record]:
        """The records, with those of some schemes replaced by those of their changed forms."""
        found = {(r.problem, r.method): r for r in among}
        names = {usual.name: changed.name for usual, changed in swaps.items()}
        return [
            replace(found[r.problem, names[r.method]], method=r.method) if r.method in names else r
            for r in records
        ]

    nan = {DEFAULT: plan.DEFAULT_WITH_NAN}
    refused = {Scheme(s.start, s.parameterisation): s for s in plan.STARTS_WITH_INF}
    profiled = {replace(s, reprofile=False): s for s in plan.RESTARTS_AS_CODED}
    jittered = {replace(s, jitter=0.0): s for s in plan.VARIANTS if s.jitter}
    under_log = [r for r in today["starts"] if r.method.startswith("log/")]
    log_grid = [r for r in under_log if r.method == Scheme().name]
    orders: dict[str, dict[Scheme, Scheme]] = {}
    for scheme in plan.REORDERED_STARTS:
        orders.setdefault(f"today, order {scheme.order}", {})[Scheme(scheme.start)] = scheme
    return {
        "2021": old,
        "today": today,
        "today, NaN restored": {part: instead(today[part], nan) for part in ("figure1", "table2")},
        "2021, NaN refused": {"starts": instead(old["starts"], refused, extra_2021)},
        "today, profiled": {
            "figure1": instead(today["figure1"], {IMPROVED: plan.IMPROVED_AS_CODED}),
            "restarts": instead(today["restarts"], profiled),
            "pool": today["pool"],
        },
        "today, with jitter": {"starts": instead(today["starts"], jittered)},
        **{name: {"starts": instead(under_log, swaps)} for name, swaps in orders.items()},
        "today, cap lifted": {"starts": instead(log_grid, {Scheme(): plan.CAP_LIFTED})},
    }


def _as_coded() -> dict[str, Records]:
    """The grid start and the restarts by the rules of the authors' code, in six orders of rows."""
    fits = analysis.by_method(stored_records("causes", "authors"))
    return {
        f"as coded {k}": {
            "starts": [replace(r, method=Scheme().name) for r in fits[grid.name]],
            "restarts": fits[chain.name],
        }
        for k, (grid, chain) in enumerate(
            zip(plan.GRID_AS_CODED, plan.CHAINS_AS_CODED, strict=True)
        )
    }


def make(folder: str | Path) -> str:
    """The text of the summary file, from a folder of the authors' results."""
    from gpbook.study.scoring import authors

    ours = runs()
    reference = authors.reference(Path(folder))
    theirs = authors.records(Path(folder), [r for part in ours["today"].values() for r in part])
    if missing := {record.problem for record in theirs["starts"]} - reference.keys():
        raise ValueError(f"best_known.csv has no row for {min(missing)}.")
    summaries = {"published": summarise(theirs, reference)}
    summaries |= {name: summarise(records, reference, theirs) for name, records in ours.items()}
    for name in summaries.keys() - _DRAWN:
        summaries[name] = _without_curves(summaries[name])
    content = {
        "format": FORMAT,
        "credit": authors.CREDIT,
        "records": digest(),
        "references": _references(ours["today"], theirs, reference),
        "losses": _losses(ours | _as_coded(), theirs, reference),
        "below the floor": sum(r.nll < _floor(r.problem) for r in theirs["starts"]),
        "runs": summaries,
    }
    return as_text(content)


def as_text(content: Mapping[str, Any]) -> str:
    """JSON with six digits to a number, and one line for each curve."""
    text = json.dumps(_rounded(content), indent=1)
    return re.sub(r"\[[^\[\]]*\]", lambda found: re.sub(r"\s+", "", found[0]), text) + "\n"


def _references(ours: Records, theirs: Records, reference: Scores) -> dict[str, float]:
    """What the choice of reference does to an area."""

    def best_of(pool: Iterable[Record], starts: int) -> Scores:
        return analysis.reference(replace(r, nll=min(r.run_nlls[:starts])) for r in pool)

    def area(nlls: Scores, lowest: Scores) -> float:
        return analysis.area([nlls[problem] - lowest[problem] for problem in nlls])

    size = analysis.pool_size(ours["pool"])
    our_pool, their_pool = analysis.reference(ours["pool"]), analysis.reference(theirs["pool"])
    our_first, their_first = (
        best_of(analysis.stopping(r["pool"], "soft"), 1) for r in (ours, theirs)
    )
    regular = {record.problem for record in analysis.regular(ours["pool"])}
    return {
        "their starts": analysis.pool_size(theirs["pool"]),
        "our starts": size,
        "their pool": area(their_pool, reference),
        "their pool, cut to our size": area(best_of(theirs["pool"], size), reference),
        "our pool": area(our_pool, reference),
        "our pool, regular problems": area({p: our_pool[p] for p in regular}, reference),
        "their first run, from their pool": area(their_first, their_pool),
        "our first run, from our pool": area(our_first, our_pool),
    }


def _losses(ours: Mapping[str, Records], theirs: Records, reference: Scores) -> dict[str, Any]:
    """The points of area lost on three kinds of problem, which add up to 100 less the area."""
    first = [r for r in ours["today"]["starts"] if r.method == Scheme().name]
    regular = {r.problem for r in analysis.regular(first)}
    capped = {r.problem for r in [*first, *ours["today"]["pool"]] if at_cap(r)}
    kinds = {"capped": capped, "regular": regular - capped}
    kinds["polynomial"] = {r.problem for r in first} - regular - capped

    def lost(records: Iterable[Record]) -> dict[str, float]:
        best = analysis.reference(records)
        each = {p: (100 - analysis.area([best[p] - reference[p]])) / len(best) for p in best}
        return {kind: sum(each[p] for p in sorted(some)) for kind, some in kinds.items()}

    losses = {"problems": {kind: len(some) for kind, some in kinds.items()}}
    entries: dict[str, Any] = {"their pool": lost(theirs["pool"])}
    for name, records in {"published": theirs, **ours}.items():
        if grid := [r for r in records.get("starts", ()) if r.method == Scheme().name]:
            entries[f"grid: {name}"] = lost(grid)
        if chains := analysis.stopping(records.get("restarts", ()), "soft"):
            entries[f"restarts: {name}"] = lost(chains)
    return losses | entries


def _floor(problem: str) -> float:
    """The lowest NLL that is possible on a problem if 1e-8 is added to the diagonal."""
    function, _, size = problem.partition("/")[0].partition("_")
    return int(size[:-1]) * FUNCTIONS[function].dimension / 2 * math.log(2 * math.pi * 1e-8)


def _without_curves(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    drawn_only = ("ecdf", "regular_ecdf", "errors", "differences", "whiskers")
    return {key: _without_curves(item) for key, item in entry.items() if key not in drawn_only}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def digest() -> str:
    """A fingerprint of the records of ours that the summary rests on."""
    folder = data_path("results")
    paths = [*folder.glob("2021/*.csv"), *folder.glob("authors/*.csv")]
    paths = sorted(path for path in paths if path.stem not in ("library", "judged", "rounding"))
    content = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(content).hexdigest()[:12]


def load(path: Path | None = None) -> dict[str, Any]:
    """The stored file. `runs` maps "published" and each name of `runs()` to its summary."""
    stored = path or data_path("results", "authors", "summary.json")
    content = json.loads(stored.read_text(encoding="utf-8"))
    if content.get("format") != FORMAT:
        raise ValueError(
            f"{stored} has format {content.get('format')}; this gpcore reads {FORMAT}."
        )
    if path is None and content["records"] != digest():
        raise ValueError(
            "The records on the authors' designs have changed since they were summarised. Restore "
            f"them, or run `gpcore study summarise` and put its output in {stored}."
        )
    return dict(content, runs={name: Summary(run) for name, run in content["runs"].items()})
