"""The comparison of libraries: each one's choice of kernel, and ratios with intervals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpbook.site.notebook import formatted
from gpbook.study.peers import records
from gpbook.study.peers.jobs import REMEDIES
from gpbook.study.peers.libraries import NOISY_PEERS, PEERS
from gpbook.study.peers.records import Record
from gpbook.study.problems.emulation import Array

__all__ = [
    "Median",
    "Ratio",
    "best_peer",
    "bootstrap",
    "choose",
    "compare",
    "defaults",
    "median_ratio",
    "noisy",
    "remedies",
    "rivals",
    "tuned",
]

Fits = dict[str, dict[str, Record]]  # by library, then by problem

RESAMPLES = 10_000
LEVEL = 0.9


def defaults(task: str, seed: int = 0, folder: Path | None = None) -> Fits:
    """Every library's Matérn 5/2 fit to each problem of ``"unseen"`` or ``"suite"``."""
    fits: Fits = defaultdict(dict)
    for record in records.load(task, folder):
        if record["seed"] == seed and record["library"] != "gpcore-auto":
            fits[record["library"]][record["problem"]] = record
    return dict(fits)


def choose(candidates: list[Record]) -> Record:
    """The fit that a library itself prefers. The test error plays no part.

    That is the fit with the lowest value of the criterion that it minimised. If it has a built-in
    selection of the kernel, only the results of that count. Fits that failed are passed over.
    """
    usable = [record for record in candidates if record["status"] == "ok"]
    usable = [record for record in usable if record["options"].get("choose")] or usable
    if not usable:
        return candidates[0]

    def criterion(record: Record) -> float:
        value = record["details"].get("criterion", record["nll"])
        return np.inf if value is None or not np.isfinite(value) else float(value)

    return min(usable, key=criterion) | {"total_seconds": sum(r["cpu_seconds"] for r in usable)}


def tuned(task: str, seed: int = 0, folder: Path | None = None) -> Fits:
    """Every library's chosen fit, on those problems of a task where other kernels were tried.

    Each record gains ``total_seconds``, the time of all the fits that the choice needed.
    """
    own = [record for record in records.load(task, folder) if record["seed"] == seed]
    others: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records.load("kernels", folder):
        if record["seed"] == seed:
            others[record["library"], record["problem"]].append(record)
    tried = {problem for _, problem in others}
    fits: Fits = defaultdict(dict)
    for record in own:
        library, problem = record["library"], record["problem"]
        if problem in tried and library == "gpcore-auto":
            fits["gpcore"][problem] = record | {"total_seconds": record.get("cpu_seconds")}
        elif problem in tried and library in PEERS:
            if len(others[library, problem]) != len(PEERS[library].kernels):
                raise _unfinished(library, problem)
            fits[library][problem] = choose([record, *others[library, problem]])
    return dict(fits)


def noisy(folder: Path | None = None) -> Fits:
    """Every peer's chosen fit to each unseen function with noise, with ``total_seconds``."""
    tried: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records.load("noisy", folder):
        if record["library"] in NOISY_PEERS:
            tried[record["library"], record["problem"]].append(record)
    fits: Fits = defaultdict(dict)
    for (library, problem), candidates in tried.items():
        if len(candidates) != 1 + len(NOISY_PEERS[library].kernels):
            raise _unfinished(library, problem)
        fits[library][problem] = choose(candidates)
    return dict(fits)


def _unfinished(library: str, problem: str) -> ValueError:
    return ValueError(f"{library} has not tried all its kernels on {problem}. Run `make peers`.")


def remedies(folder: Path | None = None, task: str = "scales") -> Fits:
    """gpcore's stored fits to the unseen functions, under their names in ``jobs.REMEDIES``.

    The task "scales" has exact data, and the task "noisy" has noise.
    """
    own = [record for record in records.load(task, folder) if record["library"] == "gpcore"]
    fits = {
        name: {record["problem"]: record for record in own if record["options"] == options}
        for name, options in REMEDIES.items()
    }
    return {name: found for name, found in fits.items() if found}


def rivals(folder: Path | None = None) -> dict[str, Record]:
    """On each unseen function, the peers' entry with the lowest test error, with any transform.

    A library enters once for y and once for log y, and libKriging again for each warping and
    rate. Each entry chooses its kernel, and whether to take the logarithms of the inputs, by its
    own criterion. The test error then picks among the entries, which no user could do.
    """
    untransformed = [
        record
        for library, fits in tuned("unseen", folder=folder).items()
        if library in PEERS
        for record in fits.values()
    ]
    entries: dict[tuple[object, ...], list[Record]] = defaultdict(list)
    for record in untransformed + records.load("scales", folder):
        if record["library"] in PEERS:
            transform = (record["options"].get(name) for name in ("log_y", "warping", "rate"))
            entries[record["library"], record["problem"], *transform].append(record)
    best: dict[str, Record] = {}
    for record in map(choose, entries.values()):
        best[record["problem"]] = min(best.get(record["problem"], record), record, key=_error)
    return best


def best_peer(fits: Fits, score: str = "rmse") -> dict[str, Record]:
    """On each problem, the fit of whichever other library has the lowest test ``score``."""
    others = [own for name, own in fits.items() if name in NOISY_PEERS]
    return {
        problem: min((own[problem] for own in others), key=lambda fit: _error(fit, score))
        for problem in fits.get("gpcore", others[0])
    }


def _error(record: Record, score: str = "rmse") -> float:
    return float(record[score]) if record["status"] == "ok" else np.inf


@dataclass(frozen=True)
class Ratio:
    """One library's test errors divided by another's, over a set of problems."""

    mean: float  # geometric
    low: float  # the ends of a 90% interval for that mean
    high: float
    median: float
    wins: int  # problems on which the ratio is below 1
    count: int

    def __str__(self) -> str:
        return f"{self.mean:.2f} ({self.low:.2f} to {self.high:.2f})"


@dataclass(frozen=True)
class Median:
    """The median over functions of one library's score divided by another's."""

    value: float
    low: float  # the ends of a 90% interval for it
    high: float
    wins: int  # functions on which the ratio is below 1
    count: int

    def __str__(self) -> str:
        template = "{median:.2f} ({low:.2f} to {high:.2f})"
        return formatted(template, median=self.value, low=self.low, high=self.high)


def bootstrap(values: Array, statistic: Callable[..., Array] = np.mean) -> Array:
    """The ends of a 90% interval for the mean, or another statistic, of one value per function."""
    draws = statistic(np.random.default_rng(0).choice(values, (RESAMPLES, len(values))), axis=1)
    return np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])


def _log_ratios(
    ours: Mapping[str, Record],
    theirs: Mapping[str, Record],
    score: str,
    without: str = "",
    floor: float = 0.0,
) -> list[list[float]]:
    """The logarithm of the ratio on each problem, in one list for each function."""
    by_function: dict[str, list[float]] = defaultdict(list)
    for problem, record in ours.items():
        if "failed" in (record["status"], theirs[problem]["status"]):
            raise ValueError(f"A fit to {problem} failed, so it has no ratio of errors.")
        if (function := problem.rpartition("_")[0]) != without:
            by_function[function].append(np.log(max(record[score] / theirs[problem][score], floor)))
    return [by_function[name] for name in sorted(by_function)]


def median_ratio(
    ours: Mapping[str, Record], theirs: Mapping[str, Record], score: str = "rmse"
) -> Median:
    """The median ratio of our ``score`` to theirs, with a percentile bootstrap over functions.

    A function with several problems counts once, by the geometric mean of its ratios.
    """
    logs = np.array([np.mean(group) for group in _log_ratios(ours, theirs, score)])
    low, high = np.exp(bootstrap(logs, np.median))
    return Median(np.exp(np.median(logs)), low, high, int((logs < 0).sum()), len(logs))


def compare(
    ours: Mapping[str, Record],
    theirs: Mapping[str, Record],
    without: str = "",
    score: str = "rmse",
    floor: float = 0.0,
) -> Ratio:
    """The ratio of our errors to theirs, leaving out the function ``without`` if it is named.

    ``score`` may also be "interval_score" or "crps", for records that have them. A ratio below
    ``floor`` counts as ``floor``, so that one function which is fitted exactly cannot decide.

    The interval is a percentile bootstrap over functions: the problems of one function are
    alike, so they are drawn together.
    """
    groups = _log_ratios(ours, theirs, score, without, floor)
    logs, means = np.concatenate(groups), np.array([np.mean(group) for group in groups])
    low, high = np.exp(bootstrap(means))
    mean, median = np.exp([means.mean(), np.median(logs)])
    return Ratio(mean, low, high, median, int((logs < 0).sum()), len(logs))
