"""Schemes that test the effect of GPy's cap: under log, no parameter can exceed e³⁶."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from paramz import transformations

from gpbook.study.methods import gpy_model
from gpbook.study.methods.reordered import Reordered
from gpbook.study.methods.schemes import Scheme
from gpbook.study.problems.functions import Array
from gpbook.study.running.records import Record

CAP = math.exp(36)
_LARGEST_EXPONENT = 200.0  # far above any variance that the study meets, and safe to square


def at_cap(record: Record) -> bool:
    """Whether a fit under log ended with its variance on the cap."""
    return math.isclose(record.variance, CAP, rel_tol=1e-3)


class _Uncapped(transformations.Exponent):  # type: ignore[misc]
    def __new__(cls) -> "_Uncapped":
        return object.__new__(cls)  # paramz would return its one shared Exponent

    def f(self, x: Array) -> Array:
        return np.asarray(np.exp(np.clip(x, -36, _LARGEST_EXPONENT)))


@dataclass(frozen=True)
class Cap(Scheme):
    """A scheme with a set treatment of the cap on the variance.

    cap: "gpy" leaves it as it is, and "lifted" removes it. "in_grid" applies it to each of the
        grid's candidates before they are compared, as the authors' code does.
    """

    cap: str = "gpy"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cap not in ("gpy", "lifted", "in_grid"):
            raise ValueError(f"cap must be one of gpy, lifted, in_grid, not {self.cap!r}.")
        if self.cap != "gpy" and self.parameterisation != "log":
            raise ValueError(f"Only log has a cap, so cap={self.cap!r} needs it.")

    @property
    def name(self) -> str:
        return super().name if self.cap == "gpy" else f"{super().name}/cap={self.cap}"

    def initial_model(self, X: ArrayLike, y: ArrayLike) -> Any:
        model = super().initial_model(X, y)
        if self.cap == "lifted":
            model.kern.variance.constrain(_Uncapped(), warning=False)
        return model

    def _try_on_grid(self, model: Any, lengthscales: Array) -> None:
        gpy_model.set_profiled(model, lengthscales)
        if self.cap == "in_grid":
            model.optimizer_array = model.optimizer_array.copy()  # through the transform and back


@dataclass(frozen=True)
class ReorderedCap(Reordered, Cap):
    """The same, with the rows of the data in another order."""
