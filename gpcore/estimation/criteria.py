"""Estimation criteria, each a function to be minimised.

A criterion takes a factorised C = R + diag(nugget) and an interval for the variance sigma^2. It
picks the best variance in that interval, which has a closed form (a fixed variance is an interval
of one point), and returns its value and derivatives.
"""

from collections.abc import Callable
from math import log, pi
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from gpcore.numerics.arrays import Array
from gpcore.solvers import Solver

Interval = tuple[float, float]


class Value(NamedTuple):
    value: float
    variance: float
    by_log_variance: float  # the derivative, with C held fixed
    W: Array  # d value = trace(W dC) / 2; the lower triangle, in the solver's basis


Criterion = Callable[[Solver, Interval], Value]


def maximum_likelihood(solver: Solver, variances: Interval) -> Value:
    """NLL = [n log(2 pi sigma^2) + log det C + e^T C^-1 e / sigma^2] / 2, for e = y - trend."""
    value = gaussian(solver.design.n, solver.log_det, solver.quadratic, variances)
    return Value(*value, _minus_outer(solver.precision(restricted=False), solver.alpha, value[1]))


def restricted_likelihood(solver: Solver, variances: Interval) -> Value:
    """The NLL of n - q orthonormal contrasts of y, which do not depend on the trend."""
    count = solver.design.n - solver.design.q
    value = gaussian(count, solver.restricted_log_det(), solver.quadratic, variances)
    return Value(*value, _minus_outer(solver.precision(restricted=True), solver.alpha, value[1]))


def leave_one_out(solver: Solver, variances: Interval) -> Value:
    """The sum of -log p(y_i | other y): Gaussians with error a_i / b_i and variance sigma^2 / b_i.

    Here B is the restricted precision, b its diagonal and a = B y. The derivative follows from
    dB = -B dC B.
    """
    half, a = _half_converted(solver), solver.to_points(solver.alpha)
    b = solver.to_points(half.T).diagonal().copy()
    if not (b > 0).all():
        raise np.linalg.LinAlgError("a point cannot be predicted from the others")
    value = gaussian(len(b), -float(np.log(b).sum()), float(a**2 @ (1 / b)), variances)
    variance = value[1]
    cross = (a / (b * variance)) @ half
    half *= np.sqrt(1 / b + (a / b) ** 2 / variance)[:, None]
    W = blas.dsyrk(1.0, half.T, lower=1)
    return Value(*value, blas.dsyr2(-1.0, cross, solver.alpha, a=W, lower=1, overwrite_a=1))


def gaussian(
    count: int, log_det: float, quadratic: float, variances: Interval
) -> tuple[float, float, float]:
    """Return a Gaussian NLL at its best variance, that variance, and the derivative in its log."""
    variance = min(max(quadratic / count, variances[0]), variances[1])
    value = count * log(2 * pi * variance) + log_det + quadratic / variance
    return value / 2, variance, (count - quadratic / variance) / 2


def precision_at_points(solver: Solver) -> tuple[Array, Array]:
    """Return the restricted precision B between the design points, and the vector a = B y."""
    return solver.to_points(_half_converted(solver).T), solver.to_points(solver.alpha)


def _half_converted(solver: Solver) -> Array:
    """Return B with its rows at the design points, and its columns in the solver's basis."""
    B = solver.precision(restricted=True)
    B += np.tril(B, -1).T
    return solver.to_points(B)


def _minus_outer(precision: Array, alpha: Array, variance: float) -> Array:
    return blas.dsyr(-1 / variance, alpha, a=precision, lower=1, overwrite_a=1)


CRITERIA: dict[str, Criterion] = {
    "ml": maximum_likelihood,
    "reml": restricted_likelihood,
    "loo": leave_one_out,
    "map": maximum_likelihood,  # plus the prior, which the objective adds
}
