"""Rounding noise in the likelihood, as in section 3 of Basak et al. (2021).

The NLL is computed here the way most libraries do it, from a plain Cholesky factor of the
Matérn 5/2 covariance matrix, because the noise of that computation is the object of study.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist

__all__ = [
    "Parameters",
    "condition_numbers",
    "covariance",
    "jitter_effect",
    "likelihood_terms",
    "residuals",
]

Array = NDArray[np.float64]

# Steps in the logarithm of the length scales. They are large enough to change how every entry of
# the matrix is rounded, and so small that a quadratic fits the true NLL to the last digit.
STEPS = np.linspace(-1e-6, 1e-6, 101)


@dataclass(frozen=True, eq=False)
class Parameters:
    """A constant mean, a variance and one length scale per input."""

    mean: float
    variance: float
    lengthscales: Array

    @classmethod
    def of(cls, model: Any) -> Parameters:
        """Where a GPy model of the study stands."""
        kernel = model.kern
        return cls(
            model.mean_function.C.item(), kernel.variance.item(), kernel.lengthscale.values.copy()
        )


def covariance(X: Array, at: Parameters, jitter: float = 0.0) -> Array:
    """The Matérn 5/2 covariance matrix, with a jitter relative to the variance."""
    scaled = X / at.lengthscales
    a = np.sqrt(5) * cdist(scaled, scaled)
    return at.variance * ((1 + a + a**2 / 3) * np.exp(-a) + jitter * np.eye(len(X)))


def likelihood_terms(K: Array, r: Array) -> tuple[float, float, float]:
    """The quadratic form rᵀK⁻¹r, log|K| and the NLL. All are NaN if K cannot be factorised."""
    try:
        factor = cholesky(K, lower=True)
    except np.linalg.LinAlgError:
        return np.nan, np.nan, np.nan
    white = solve_triangular(factor, r, lower=True)
    quadratic, logdet = float(white @ white), float(2 * np.log(np.diag(factor)).sum())
    return quadratic, logdet, (quadratic + logdet + len(r) * np.log(2 * np.pi)) / 2


def condition_numbers(K: Array) -> tuple[float, float]:
    """The condition number of K, and that of its log-determinant (the paper's equation 6).

    Above about 1e15 the smallest eigenvalue is itself rounding error, and so are both numbers.
    """
    eigenvalues = np.linalg.svd(K, compute_uv=False)  # positive, however they are rounded
    norms = np.linalg.norm(eigenvalues) * np.linalg.norm(1 / eigenvalues)
    return float(eigenvalues[0] / eigenvalues[-1]), float(norms / abs(np.log(eigenvalues).sum()))


def residuals(steps: Array, values: Array | Sequence[float], degree: int = 2) -> Array:
    """What a polynomial in ``steps`` leaves unexplained: on a short path, the rounding noise."""
    values = np.asarray(values, dtype=float)
    if not np.isfinite(values).all():
        return np.full(len(values), np.nan)
    changes = values - values[0]  # exact for close values, so the fit adds no noise of its own
    return np.asarray(changes - np.polynomial.Polynomial.fit(steps, changes, degree)(steps))


@dataclass(frozen=True, eq=False)
class JitterEffect:
    """One column of the paper's Table 4, and the NLL along the path on which it was measured."""

    jitter: float
    condition: float
    logdet_condition: float
    quadratic_noise: float  # standard deviation, relative to the value
    logdet_noise: float  # likewise
    nll_noise: float  # standard deviation, absolute
    nll: float
    interpolation_error: float  # root mean square at the data, over the standard deviation of y
    path: Array


def jitter_effect(X: Array, y: Array, at: Parameters, jitter: float = 0.0) -> JitterEffect:
    """Measure noise and interpolation error with this jitter, the parameters being held fixed."""
    r = y - at.mean
    moved = (Parameters(at.mean, at.variance, at.lengthscales * np.exp(step)) for step in STEPS)
    terms = np.array([likelihood_terms(covariance(X, point, jitter), r) for point in moved]).T
    noise = np.array([residuals(STEPS, values).std() for values in terms])
    K = covariance(X, at, jitter)
    quadratic, logdet, nll = likelihood_terms(K, r)
    error = np.nan
    if np.isfinite(nll):
        fitted = covariance(X, at) @ cho_solve((cholesky(K, lower=True), True), r)
        error = np.sqrt(np.mean((fitted - r) ** 2)) / y.std()
    relative = (noise[0] / quadratic, noise[1] / abs(logdet))
    return JitterEffect(jitter, *condition_numbers(K), *relative, noise[2], nll, error, terms[2])
