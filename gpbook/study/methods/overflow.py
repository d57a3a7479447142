"""Schemes in which we, and not GPy, decide what a collapsed length scale does.

Under invsoftplus, one long step of L-BFGS-B can take a length scale to 1e-300, and the squared
distances then overflow. What the optimiser is told next depends on the software. Setting it by
hand tests whether that is why two versions of GPy end in different places.

This file also runs under Python 3.7: see `gpbook.study.vintage`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpbook.study.methods.schemes import Scheme

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from gpbook.study.problems.functions import Array


@dataclass(frozen=True)
class Overflow(Scheme):
    """A scheme with a set answer to an overflow.

    answer: "nan" gives NaN for the NLL and its gradient, as GPy 1.9.9 does when its LAPACK
        factorises a matrix of NaN without complaint. "inf" gives an infinite NLL and the last
        gradient, as every version does when a factorisation is refused.
    """

    answer: str = "nan"

    @property
    def name(self) -> str:
        return f"{super().name}/overflow={self.answer}"

    def initial_model(self, X: ArrayLike, y: ArrayLike) -> Any:
        model = super().initial_model(X, y)
        inputs, evaluate = np.asarray(model.X), model._objective_grads
        (transform,) = model.kern.lengthscale.constraints.properties()
        gradient = np.zeros_like(model.optimizer_array)

        def objective(x: Array) -> tuple[float, Array]:
            lengthscales = transform.f(x[-inputs.shape[1] :])  # they are the last free parameters
            if np.isfinite(np.square(inputs / lengthscales)).all():
                value, gradient[:] = evaluate(x)
                return value, gradient.copy()
            if self.answer == "nan":
                return math.nan, np.full(len(x), math.nan)
            return math.inf, gradient.copy()

        object.__setattr__(model, "_objective_grads", objective)
        return model
