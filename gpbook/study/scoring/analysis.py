"""From records to the quantities that the paper plots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gpbook.study.problems import is_polynomial
from gpbook.study.problems.functions import Array
from gpbook.study.running.records import Record

LIMIT = 100.0  # the paper's NLL_max
_TAKEN = ("default", "improved", "grid", "moments", "profiled", "")  # by the paper's own curves


def by_method(records: Iterable[Record]) -> dict[str, list[Record]]:
    """The records of each method, in their order."""
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(record.method, []).append(record)
    return groups


def label(method: str) -> str:
    """A method's name in a figure or a table. A user's own goes by its function's name."""
    name = method.removeprefix("own/")
    if name == method:
        return method
    return f"your {name}" if name in _TAKEN else name.replace("_", " ")


def regular(records: Iterable[Record]) -> list[Record]:
    """The records of the problems that are not exact polynomials."""
    return [record for record in records if not is_polynomial(record.problem, record.y_std)]


def stopping(records: Iterable[Record], rule: str) -> list[Record]:
    """The records of the schemes with this stopping rule, "soft" or "strict"."""
    return [record for record in records if rule in record.method.split("/")]


def reference(records: Iterable[Record]) -> dict[str, float]:
    """The lowest NLL on each problem. Given the pool, this is the brute-force reference."""
    lowest: dict[str, float] = {}
    for record in records:
        lowest[record.problem] = min(record.nll, lowest.get(record.problem, math.inf))
    return lowest


def gaps(records: Iterable[Record], reference: Mapping[str, float]) -> Array:
    """How far each fit ends above the reference. A failed fit ends infinitely far above."""
    return np.array([math.inf if r.failed else r.nll - reference[r.problem] for r in records])


def area(gaps: ArrayLike, limit: float = LIMIT) -> float:
    """The area under the ECDF of the gaps between 0 and `limit`, where a perfect score is 100."""
    return float(np.mean(_own_areas(gaps, limit)))


def _own_areas(gaps: ArrayLike, limit: float) -> Array:
    """The area that each gap would score alone."""
    if not 0 < limit < math.inf:
        raise ValueError(f"limit must be a positive number, not {limit!r}.")
    gaps = np.nan_to_num(np.asarray(gaps, dtype=float), nan=math.inf)
    return np.asarray(100 * (1 - np.clip(gaps, 0, limit) / limit))


def areas(
    records: Iterable[Record], reference: Mapping[str, float], limit: float = LIMIT
) -> dict[str, float]:
    """The area of each method."""
    return {name: area(gaps(rs, reference), limit) for name, rs in by_method(records).items()}


def ecdf(values: ArrayLike, grid: ArrayLike) -> Array:
    """The share of the values that are at most each point of the grid."""
    ordered = np.sort(np.asarray(values, dtype=float))
    return np.searchsorted(ordered, np.asarray(grid), side="right") / len(ordered)


@dataclass(frozen=True, eq=False)
class Curve:
    """One line of Figure 5. Entry k is for N_opt = k + 1."""

    seconds: Array  # CPU time per problem
    area: Array
    deviation: Array  # standard deviation of the area over the repetitions
    by_problem: Mapping[str, Array] = field(default_factory=dict)  # `area` is the mean of these


def _runs(record: Record) -> Array:
    """One row of (NLL, seconds) per run. A fit that failed outright counts as one failed run."""
    if not record.run_nlls:
        return np.array([[record.nll, record.seconds]])
    return np.column_stack([record.run_nlls, record.run_seconds])


def _padded(runs: Array, length: int) -> Array:
    """Runs that were never made gain nothing and cost nothing."""
    return np.vstack([runs[:length], *[[math.inf, 0.0]] * (length - len(runs))])


def _curve(
    runs: Array, problems: Sequence[str], reference: Mapping[str, float], limit: float
) -> Curve:
    """Summarise an array of (NLL, seconds) indexed by repetition, problem and run."""
    lowest = np.array([reference[problem] for problem in problems])
    with np.errstate(invalid="ignore"):  # inf - inf, where even the reference failed
        above = np.minimum.accumulate(runs[..., 0], axis=2) - lowest[:, None]
    own = _own_areas(above, limit)
    scores, seconds = own.mean(axis=1), runs[..., 1].cumsum(axis=2).mean(axis=(0, 1))
    by_problem = dict(zip(problems, own.mean(axis=0), strict=True))
    return Curve(seconds, scores.mean(axis=0), scores.std(axis=0), by_problem)


def restart_curve(
    records: Sequence[Record], reference: Mapping[str, float], runs: int, limit: float = LIMIT
) -> Curve:
    """Area and time after 1 to `runs` runs, from one restart record per problem."""
    table = np.array([[_padded(_runs(record), runs) for record in records]])
    return _curve(table, [record.problem for record in records], reference, limit)


def multistart_curve(
    pool: Sequence[Record],
    reference: Mapping[str, float],
    runs: int,
    repetitions: int,
    seed: int = 0,
    limit: float = LIMIT,
) -> Curve:
    """Area and time of multi-start with 1 to `runs` runs, from the pool of one stopping rule.

    Each repetition takes the unperturbed run, then draws the others from the problem's perturbed
    runs without replacement.
    """
    if repetitions < 1:
        raise ValueError(f"repetitions must be at least 1, not {repetitions!r}.")
    rng = np.random.default_rng(seed)
    batches: dict[str, list[Array]] = {}
    for record in sorted(pool, key=lambda record: record.key):
        batches.setdefault(record.problem, []).append(_runs(record))
    table = np.empty((repetitions, len(batches), runs, 2))
    for j, group in enumerate(batches.values()):
        first, perturbed = group[0][:1].copy(), np.vstack([batch[1:] for batch in group])
        first[0, 1] = np.mean([batch[0, 1] for batch in group])  # every batch timed this run
        for i in range(repetitions):
            table[i, j] = _padded(np.vstack([first, rng.permutation(perturbed)]), runs)
    return _curve(table, list(batches), reference, limit)


def pool_size(pool: Sequence[Record]) -> int:
    """The fewest distinct starting points that any problem has in the pool."""
    sizes: dict[tuple[str, str], int] = {}
    for record in pool:
        key = record.problem, record.method
        sizes[key] = sizes.get(key, 1) + len(_runs(record)) - 1
    return min(sizes.values())


def folds(records: Iterable[Record], method: str) -> list[Record]:
    """One method's leave-one-out refits, whose problems are named data set/output/row."""
    refits = [r for r in records if r.method == method and r.problem.count("/") == 2]
    return sorted(refits, key=lambda r: (r.problem.split("/")[0], int(r.problem.split("/")[2])))


def errors(refits: Iterable[Record]) -> Array:
    """The absolute errors at the held-out points. A refit that made no prediction gets inf."""
    return np.array([math.inf if math.isnan(r.error) else abs(r.error) for r in refits])


def rmse(refits: Iterable[Record]) -> float:
    """The leave-one-out root mean square error."""
    return float(np.sqrt(np.mean(errors(refits) ** 2)))


def rmse_by_design(records: Iterable[Record], method: str, size: int) -> tuple[Array, Array]:
    """Table 2: each design's leave-one-out RMSE, and the same as a share of the spread of y."""
    designs: dict[str, list[Record]] = {}
    for record in folds(records, method):
        if record.problem.startswith(f"borehole_{size}d_"):
            designs.setdefault(record.problem.split("/")[0], []).append(record)
    scores = np.array([rmse(refits) for refits in designs.values()])
    return scores, scores / [np.mean([r.y_std for r in refits]) for refits in designs.values()]


def log_lengthscales(refits: Iterable[Record]) -> Array:
    """log10 of the length scales, one row per fit that did not fail."""
    return np.log10([record.lengthscales for record in refits if not record.failed])


def box_heights(refits: Iterable[Record]) -> Array:
    """Figure 1c: the interquartile range of each length scale, in decades."""
    low, high = np.percentile(log_lengthscales(refits), [25, 75], axis=0)
    return np.asarray(high - low)
