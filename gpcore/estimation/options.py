"""What a fit was asked for, once it has been checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from gpcore.kernels import Kernel
from gpcore.numerics.arrays import Array, frozen
from gpcore.numerics.transform import Transform
from gpcore.solvers import Design

LogPrior = Callable[[Mapping[str, Any]], float]


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of a model. "auto" is yet to become "none" or "estimated"."""

    kind: Literal["none", "known", "estimated", "auto"]
    variance: float | Array = 0.0  # one number, or one for each point

    @staticmethod
    def of(argument: str | float | Array) -> "Noise":
        if isinstance(argument, str):
            return Noise("auto" if argument == "auto" else "estimated")
        return Noise("known" if np.any(argument) else "none", argument)

    @property
    def argument(self) -> str | float | Array:
        """What to pass to `fit` for this noise."""
        return {"auto": "auto", "estimated": "estimate"}.get(self.kind, self.variance)

    @property
    def free(self) -> bool:
        return self.kind in ("estimated", "auto")

    def at(self, rows: Array) -> "Noise":
        """Return the noise of some of the points."""
        variance = self.variance
        return Noise.of(frozen(variance[rows])) if isinstance(variance, np.ndarray) else self


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `fit` in standard form, still in the user's units."""

    kernel: Kernel | str  # the only string left is "auto"
    trend: str
    noise: Noise
    criterion: str
    lengthscales: Array  # NaN where estimated
    variance: float | None = None
    trend_coefficients: Array | None = None
    bounds: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)  # open: 0 or infinity
    start: Mapping[str, Array] = field(default_factory=dict)  # NaN where not given
    prior: LogPrior | None = None
    n_starts: int | None = None
    seed: int = 0
    transform: str | Transform | None = None  # one that is given is held fixed

    @property
    def only_start(self) -> bool:
        return bool(self.start) and self.n_starts == 0

    def lengthscale_count(self, design: Design, kernel: Kernel) -> int:
        """Count the length scales that are estimated."""
        free = int((np.isnan(self.lengthscales) & design.varying).sum())
        return min(free, 1) if kernel.isotropic else free

    def offset(self, design: Design) -> float:
        """Return what takes the criterion from standard units to those of the design's y."""
        count = design.n - design.q * (self.criterion == "reml")
        return count * float(np.log(design.y_scale))

    def arguments(self) -> dict[str, Any]:
        """Return the options as `fit` takes them, which is also how they are saved and pickled."""
        return vars(self) | {"noise": self.noise.argument}

    __getstate__ = arguments

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, noise=Noise.of(state["noise"]))
