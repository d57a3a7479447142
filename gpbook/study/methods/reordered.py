"""A scheme that sees the rows of its data in another order, which changes only the rounding."""

from dataclasses import dataclass

import numpy as np

from gpbook.study.methods.estimate import Estimate
from gpbook.study.methods.schemes import Scheme
from gpbook.study.problems.functions import Array


@dataclass(frozen=True)
class Reordered(Scheme):
    """`order` is the seed of the permutation."""

    order: int = 0

    @property
    def name(self) -> str:
        return f"{super().name}/order={self.order}"

    def __call__(self, X: Array, y: Array, seed: int) -> Estimate:
        rows = np.random.default_rng(self.order).permutation(len(y))
        return super().__call__(X[rows], y[rows], seed)
