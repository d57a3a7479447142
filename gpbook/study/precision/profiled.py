"""One rule by which to score any method: the NLL at its length scales, whatever it reports.

The model is the paper's, with the best mean and variance for those length scales, and no jitter.
A Cholesky factor serves where it can be trusted, and high precision everywhere else.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve, lapack
from scipy.spatial.distance import cdist

from gpbook.study.methods.estimate import Estimate
from gpbook.study.precision.exact import exact_nll, exact_posterior
from gpbook.study.precision.exact_method import ExactNLL
from gpbook.study.problems.functions import Array

# Above this condition number, rounding alone can move an NLL by more than 0.01.
CONDITION = 1e13


def matern(X: Array, Z: Array, lengthscales: ArrayLike) -> Array:
    """The Matérn 5/2 correlations, even at length scales that have all but collapsed."""
    rho = np.maximum(lengthscales, 1e-100)
    # Far from the origin, dividing first would lose the digits in which two points differ.
    a = math.sqrt(5) * np.fmin(cdist((X - Z[0]) / rho, (Z - Z[0]) / rho), 1e8)
    return np.asarray((1 + a + a**2 / 3) * np.exp(-a))


def trusted_factor(R: Array) -> Array | None:
    """The lower Cholesky factor of R, or None if R is too ill conditioned to give an NLL."""
    factor, failure = lapack.dpotrf(R, lower=1)
    if failure or not lapack.dpocon(factor, R.sum(axis=0).max(), uplo="L")[0] > 1 / CONDITION:
        return None
    return np.asarray(factor)


def score(X: Array, y: Array, lengthscales: ArrayLike) -> Estimate:
    """The NLL and the predictor at these length scales."""
    rho = np.asarray(lengthscales, dtype=float)
    if rho.shape != X.shape[1:]:
        raise ValueError(f"it gave {rho.size} length scale(s) for {X.shape[1]} input(s)")
    if (rho < 0).any():
        raise ValueError("it gave a negative length scale (is that its logarithm?)")
    if not (rho > 0).all() or not np.isfinite(rho).all():
        raise ValueError("it gave a length scale that is not a positive, finite number")
    if (factor := trusted_factor(matern(X, X, rho))) is None:
        nll = exact_nll(X, y, rho)
        return Estimate(nll, rho, predict=lambda Z: exact_posterior(X, y, Z, rho, 1.0)[0])
    ones = cho_solve((factor, True), np.ones(len(y)))
    mean = y.mean() + ones @ (y - y.mean()) / ones.sum()
    weights = cho_solve((factor, True), y - mean)
    variance = (y - mean) @ weights / len(y)
    nll = len(y) / 2 * math.log(2 * math.pi * math.e * variance) + np.log(factor.diagonal()).sum()
    return Estimate(nll, rho, variance, mean, predict=lambda Z: mean + matern(Z, X, rho) @ weights)


@dataclass(frozen=True)
class ProfiledNLL(ExactNLL):
    """That rule as a method of the study, so that its slow values are kept as records."""

    version: ClassVar[str] = "1"

    @property
    def name(self) -> str:
        return super().name.replace("exact/", "scored/")

    def __call__(self, X: Array, y: Array, seed: int) -> Estimate:
        return Estimate(score(X, y, self.lengthscales).nll)
