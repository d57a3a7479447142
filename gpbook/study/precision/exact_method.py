"""The exact NLL at the length scales that another method found, as a method of the study.

With 160 points one such value can take a second, so they are kept as records like any other.
"""

import hashlib
from dataclasses import dataclass
from typing import ClassVar

from gpbook.study.methods.estimate import Estimate
from gpbook.study.precision.exact import exact_nll
from gpbook.study.problems.functions import Array


@dataclass(frozen=True)
class ExactNLL:
    """High-precision arithmetic, with the best mean and variance for these length scales."""

    lengthscales: tuple[float, ...]
    version: ClassVar[str] = "1"

    @property
    def name(self) -> str:
        return f"exact/{hashlib.sha256(repr(self.lengthscales).encode()).hexdigest()[:12]}"

    def __call__(self, X: Array, y: Array, seed: int) -> Estimate:
        if not self.lengthscales:
            raise ValueError("the fit to be scored had failed")
        return Estimate(exact_nll(X, y, self.lengthscales), self.lengthscales)


Judge = ExactNLL  # its released name
