"""Measure how far rounding moves each result: ``make tolerances``.

Shuffling the rows of a data set changes nothing but the rounding errors. We repeat the study in a
few orders. The fits of one problem do not depend on those of another, so picking an order at
random for each problem gives many more runs than were made, and each result's spread over them.
"""

import argparse
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpbook.site.notebook import data_path
from gpbook.study.methods.reordered import Reordered
from gpbook.study.replication import verdict
from gpbook.study.replication.fetch import fetch
from gpbook.study.running.plan import Study, stored_records
from gpbook.study.running.records import Record
from gpbook.study.running.runner import Task
from gpbook.study.scoring import analysis, authors, scorecard
from gpbook.study.scoring.summary import Records, Summary, summarise
from gpcore.files import write_whole

# Shuffled orders of each part, beside the stored one. The dear parts get fewer.
ORDERS = {
    "authors": {"starts": 5, "restarts": 5, "figure1": 2, "table2": 1, "pool": 1},
    "ours": {"starts": 5, "restarts": 5, "table2": 0, "pool": 0},
}
MIXTURES = 200


@dataclass
class _Shuffled(Study):
    """The study with its rows in another order. The records keep their schemes' usual names."""

    order: int = 0

    def _run(self, part: str, tasks: list[Task]) -> list[Record]:
        schemes: list[Any] = [task.method for task in tasks]
        shuffled = [
            task._replace(method=Reordered(**asdict(scheme), order=self.order))
            for task, scheme in zip(tasks, schemes, strict=True)
        ]
        records = super()._run(part, shuffled)
        return [replace(r, method=s.name) for r, s in zip(records, schemes, strict=True)]


def mixtures(orders: Mapping[str, Sequence[Sequence[Record]]], count: int) -> Iterator[Records]:
    """Runs in which each problem of each part takes all its records from one order."""
    rng = np.random.default_rng(0)
    grouped: dict[str, dict[str, list[list[Record]]]] = {part: {} for part in orders}
    for part, runs in orders.items():
        for k, run in enumerate(runs):
            for record in run:
                grouped[part].setdefault(record.problem, [[] for _ in runs])[k].append(record)
    for _ in range(count):
        yield {
            part: [r for choices in problems.values() for r in choices[rng.integers(len(choices))]]
            for part, problems in grouped.items()
        }


def deviation(values: Sequence[float], orders: int) -> float:
    """The standard deviation of one run. Draws from k orders vary less, by (k − 1) / k."""
    return float(np.std(values, ddof=1) * math.sqrt(orders / (orders - 1)))


def _undecided(summaries: Sequence[Summary]) -> list[str]:
    """The paper's statements whose mark is not the same in all these runs."""
    marks: dict[str, set[bool]] = {}
    for summary in summaries:
        scores = [*scorecard.conclusions(summary, by_share=True), *scorecard.figure4(summary)]
        for score in [*scores, *scorecard.figure5(summary)]:
            marks.setdefault(score.quantity, set()).add(bool(score.agrees))
    return sorted(quantity for quantity, seen in marks.items() if len(seen) > 1)


def _orders(origin: str, designs: Path | None, out: Path, workers: int) -> dict[str, Any]:
    """The stored records of each part, and then its shuffled ones."""
    study = _Shuffled("paper", designs, True, records=out / origin, workers=workers, progress=True)
    return {
        part: [stored_records(part, origin)]
        + [getattr(replace(study, order=order), part)() for order in range(count)]
        for part, count in ORDERS[origin].items()
    }


def measure(folder: Path, out: Path, workers: int) -> dict[str, Any]:
    """The content of the stored file, from the authors' checked files in `folder`."""
    theirs = _orders("authors", folder / "safergpy" / "datasets", out, workers)
    reference = authors.reference(folder)
    summaries = [summarise(run, reference) for run in mixtures(theirs, MIXTURES)]
    deviations: dict[str, dict[str, float]] = {item: {} for item in verdict.ITEMS}
    for same in zip(*map(verdict.results, summaries), strict=True):
        item, name, _ = same[0]
        part = "pool" if "multi-start" in name else verdict.ITEMS[item][0]
        spread = deviation([value for *_, value in same], len(theirs[part]))
        deviations[item][name] = float(f"{spread:.3g}")

    ours = list(mixtures(_orders("ours", None, out, workers), MIXTURES))
    regular = [{part: analysis.regular(fits) for part, fits in run.items()} for run in ours]
    undecided = {
        "today": _undecided(summaries),
        "new": _undecided([summarise(run) for run in ours]),
        "new, regular": _undecided([summarise(run) for run in regular]),
    }
    return {
        "format": verdict.FORMAT,
        "orders": ORDERS,
        "mixtures": MIXTURES,
        "deviations": deviations,
        "undecided": undecided,
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="make tolerances", description=__doc__)
    parser.add_argument("--authors", metavar="DIR_OR_URL", help="as for gpcore replicate")
    parser.add_argument("--out", type=Path, default="_build/shuffled", help="for the records")
    parser.add_argument("--workers", type=int, default=-1, help="default: one per core")
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)
    content = measure(fetch(args.authors, args.out), args.out, args.workers)
    path = data_path("results", "tolerances.json")
    write_whole(path, (json.dumps(content, indent=1) + "\n").encode())
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
