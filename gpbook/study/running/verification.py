"""Check stored records against this machine, in a way that rounding cannot upset.

A search that stalls in rounding noise ends elsewhere on another processor, so equality is too
much to ask. Two things can be asked on any machine:

1. A record's parameters give its NLL and its prediction, wherever the covariance matrix is well
   enough conditioned to say. This is cheap, so every record is checked.
2. A new fit ends where the record says, unless merely reordering the rows of the data, which
   changes nothing but the rounding, moves its end too. A seeded sample is checked.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from gpbook.study.methods.schemes import Scheme
from gpbook.study.precision import profiled
from gpbook.study.problems import Problem
from gpbook.study.running.records import Record
from gpbook.study.running.runner import Task, run

AGREEMENT = 0.01  # in NLL: far below any difference that matters
# A fit is called repeatable only after this many orders of its rows agree. The rare fit that has a
# second outcome is then very unlikely to be taken for a wrong record.
ORDERS = 40
MULTISTART_RUNS = 3  # of a multi-start fit, only the first runs are made again
SEED = 0


class Disagreement(RuntimeError):
    """A stored record is not what its data and method give."""

    def __init__(self, record: Record, finding: str) -> None:
        super().__init__(
            f"The stored record of {record.method} on {record.problem} (seed {record.seed}) is "
            f"wrong: {finding}. Either the record or the code has changed. Restore it, or "
            "recompute the records with `gpcore study run --profile paper --fresh`."
        )


@dataclass(frozen=True)
class Audit:
    """What the checks found. As text, it is a paragraph for the page."""

    records: int
    evaluated: int
    largest_error: float
    differences: tuple[float, ...]  # in NLL, between each new fit and its record

    def __str__(self) -> str:
        apart = [value for value in self.differences if value > AGREEMENT]
        count = len(self.differences)
        text = (
            f"**The {self.records:,} stored fits passed their check.** The parameters of the "
            f"{self.evaluated:,} well-conditioned ones give their NLLs to "
            f"{self.largest_error:.5f}. This run also made {count} fits again, and "
            f"{count - len(apart)} ended within {AGREEMENT} of the stored NLL."
        )
        if apart:
            text += (
                f" The other {len(apart)} depend on rounding, as expected: shuffling their rows "
                "moves them too. `gpcore replicate` judges a whole run, which moves far less."
            )
        return text


def check(pairs: Sequence[tuple[Task, Record]], sample: int) -> Audit:
    """Evaluate every record, and refit a sample. Raise `Disagreement` if one is wrong."""
    errors = [error for pair in pairs if (error := _evaluate(*pair)) is not None]
    chosen = np.random.default_rng(SEED).permutation(len(pairs))[:sample]
    differences = tuple(_refit(*pairs[index]) for index in chosen)
    return Audit(len(pairs), len(errors), max(errors, default=0.0), differences)


def _evaluate(task: Task, record: Record) -> float | None:
    """How far the record's NLL is from that of its parameters, or None if we cannot tell."""
    if record.failed or math.isnan(record.variance):
        return None
    if record.run_nlls and not math.isclose(min(record.run_nlls), record.nll, abs_tol=AGREEMENT):
        # Going back to the best run's parameters repeats its arithmetic, so noise is no excuse.
        raise Disagreement(record, f"its NLL is {record.nll}, and its best run's is not")
    problem, n = task.problem, len(task.problem.y)
    jitter = getattr(task.method, "jitter", 0.0) / record.variance
    R = profiled.matern(problem.X, problem.X, record.lengthscales) + jitter * np.eye(n)
    if (factor := profiled.trusted_factor(R)) is None:
        return None
    residuals = problem.y - record.mean
    weights = lapack.dpotrs(factor, residuals, lower=1)[0]
    nll = residuals @ weights / record.variance + n * math.log(2 * math.pi * record.variance)
    nll = nll / 2 + np.log(factor.diagonal()).sum()
    if not abs(nll - record.nll) <= AGREEMENT:
        raise Disagreement(record, f"its NLL is {record.nll}, and its parameters give {nll:.4f}")
    if problem.held_out is not None:
        x, observed = problem.held_out
        correlations = profiled.matern(x[None, :], problem.X, record.lengthscales)[0]
        error = record.mean + correlations @ weights - observed
        if not math.isclose(error, record.error, rel_tol=1e-3, abs_tol=1e-4 * record.y_std):
            finding = f"its error is {record.error}, and its parameters give {error:.5g}"
            raise Disagreement(record, finding)
    return float(abs(nll - record.nll))


def _refit(task: Task, record: Record) -> float:
    """How far a new fit ends from the record, having made sure that rounding can explain it."""
    stored, method = record.nll, task.method
    if isinstance(method, Scheme) and method.strategy == "multistart" and record.run_nlls:
        task = task._replace(method=replace(method, runs=min(method.runs, MULTISTART_RUNS)))
        stored = min(record.run_nlls[:MULTISTART_RUNS])

    def fit(rows: NDArray[np.integer]) -> float:
        problem = Problem(task.problem.name, task.problem.X[rows], task.problem.y[rows])
        return run([task._replace(problem=problem)], progress=False)[0].nll

    def apart(first: float, second: float) -> float:
        return 0.0 if first == second else abs(first - second)  # two failed fits agree

    n, rng = len(task.problem.y), np.random.default_rng(SEED)
    new = fit(np.arange(n))
    difference = apart(new, stored)
    # Half, since two ends that each lie within AGREEMENT of a third may be twice that apart.
    if difference > AGREEMENT and all(
        apart(fit(rng.permutation(n)), new) <= AGREEMENT / 2 for _ in range(ORDERS)
    ):
        finding = f"its NLL is {stored}, and new fits give {new} in {ORDERS + 1} orders of the rows"
        raise Disagreement(record, finding)
    return difference
