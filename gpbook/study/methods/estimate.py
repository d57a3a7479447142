"""What a method of the study is given, and what it returns.

This file also runs under Python 3.7: see `gpbook.study.vintage`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from gpbook.study.problems.functions import Array


@dataclass(frozen=True)
class Estimate:
    """What a method returns. `predict` maps (m, d) inputs to m means, for held-out points."""

    nll: float
    lengthscales: Sequence[float] | Array = ()
    variance: float = math.nan
    mean: float = math.nan
    status: str = "converged"
    evaluations: int = 0
    trace: Sequence[tuple[float, float]] = ()
    predict: Callable[[Array], Array] | None = None


def check_data(name: str, X: Array, y: Array) -> None:
    """Refuse arrays that are not n finite inputs with their n outputs."""
    if X.ndim != 2 or y.shape != (len(X),):
        raise ValueError(
            f"{name}: X must have shape (n, d) and y (n,), not {X.shape} and {y.shape}."
        )
    bad = ~np.isfinite(np.column_stack([X, y])).all(axis=1)
    if bad.any():
        raise ValueError(f"{name}: row {bad.argmax()} has a missing or infinite value.")
