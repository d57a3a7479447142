"""A whole Gaussian process, in numpy and scipy: a constant mean, Matérn 5/2, and no noise.

X has one row for each point and one column for each input, and rho has one length scale for each
input. The chapter "Your own method" explains every function.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

Array = NDArray[np.float64]

JITTER = 1e-10  # always added to the diagonal of R, so that its Cholesky factor exists
SHORTEST, LONGEST = 0.01, 10_000  # the bounds on a length scale, in ranges of its input
N_STARTS = 5


def scaled_squares(X: Array, Z: Array, rho: Array) -> Array:
    """Entry (i, j, k) is the square of the scaled distance from X[i] to Z[j] along input k."""
    return ((X[:, None, :] - Z[None, :, :]) / rho) ** 2


def matern(X: Array, Z: Array, rho: Array) -> Array:
    """The correlation between each row of X and each row of Z."""
    a = np.sqrt(5 * scaled_squares(X, Z, rho).sum(axis=2))
    return (1 + a + a**2 / 3) * np.exp(-a)


class Model(NamedTuple):
    """The data and the length scales, with all that follows from them."""

    X: Array
    rho: Array
    mean: float
    variance: float
    factor: tuple[Array, bool]  # of R, as cho_solve takes it
    weights: Array  # R⁻¹ (y − mean)
    unit_weights: Array  # R⁻¹ 1
    nll: float


def condition(X: Array, y: Array, rho: Array) -> Model:
    """The model with these length scales, and the best mean and variance for them."""
    n = len(y)
    factor = cho_factor(matern(X, X, rho) + JITTER * np.eye(n))
    unit_weights = cho_solve(factor, np.ones(n))
    mean = unit_weights @ y / unit_weights.sum()
    weights = cho_solve(factor, y - mean)
    variance = (y - mean) @ weights / n
    log_det = 2 * np.log(np.diag(factor[0])).sum()
    nll = (n + n * np.log(2 * np.pi * variance) + log_det) / 2
    return Model(X, rho, mean, variance, factor, weights, unit_weights, nll)


def nll_and_gradient(log_rho: Array, X: Array, y: Array) -> tuple[float, Array]:
    """The profiled NLL, and its slope in the logarithm of each length scale."""
    model = condition(X, y, np.exp(log_rho))
    inverse = cho_solve(model.factor, np.eye(len(y)))
    W = inverse - np.outer(model.weights, model.weights) / model.variance

    # The slope of R in log rho[k] is `common` times the scaled squares along input k.
    squares = scaled_squares(X, X, model.rho)
    a = np.sqrt(5 * squares.sum(axis=2))
    common = 5 / 3 * (1 + a) * np.exp(-a)
    gradient = np.einsum("ij,ijk->k", W * common, squares) / 2
    return model.nll, gradient


def fit_scratch(X: Array, y: Array, seed: int) -> Array:
    """The length scales with the lowest NLL that a grid and several starts can find."""
    ranges = np.ptp(X, axis=0)
    low, high = np.log(SHORTEST * ranges), np.log(LONGEST * ranges)

    # First the grid: every length scale is the same multiple of its input's range.
    grid = [multiple * ranges for multiple in np.geomspace(0.05, 20, 9)]
    centre = np.log(min(grid, key=lambda rho: condition(X, y, rho).nll))

    # Then a descent from the best of the grid, and from random points around it.
    rng = np.random.default_rng(seed)
    starts = [centre] + [centre + rng.normal(size=len(centre)) for _ in range(N_STARTS - 1)]
    ends = []
    for start in starts:
        end = minimize(
            nll_and_gradient,
            np.clip(start, low, high),
            args=(X, y),
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(low, high, strict=True)),
        )
        ends.append(end)
    best = min(ends, key=lambda end: end.fun)
    return np.exp(best.x)


def predict(model: Model, Z: Array) -> tuple[Array, Array]:
    """The posterior mean and standard deviation of the function at each row of Z."""
    r = matern(model.X, Z, model.rho)
    mean = model.mean + r.T @ model.weights
    explained = (r * cho_solve(model.factor, r)).sum(axis=0)
    # The mean was estimated too, and its error adds to the variance.
    from_the_mean = (1 - model.unit_weights @ r) ** 2 / model.unit_weights.sum()
    variance = model.variance * (1 - explained + from_the_mean)
    return mean, np.sqrt(np.maximum(variance, 0))


def leave_one_out(model: Model) -> tuple[Array, Array]:
    """Each observation less its prediction from the others, and that prediction's deviation."""
    inverse = cho_solve(model.factor, np.eye(len(model.X)))
    diagonal = np.diag(inverse) - model.unit_weights**2 / model.unit_weights.sum()
    return model.weights / diagonal, np.sqrt(model.variance / diagonal)
