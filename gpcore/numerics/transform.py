"""Increasing changes of scale for the output and the inputs. The process lives on the new ones."""

from dataclasses import dataclass
from math import expm1

import numpy as np
from scipy import special

from gpcore.numerics.arrays import Array

_REACH = 10.0  # a warp keeps its formula until the ratio is this many times beyond the data's
_STRAIGHT = 1e-5  # a smaller bend than this would lose more to rounding than it changes


def one_sign(y: Array) -> bool:
    """Say whether the values are all positive or all negative."""
    return bool((y > 0).all() or (y < 0).all())


@dataclass(frozen=True)
class Warp:
    """z = shift + gain * (r^power - 1) / power at the ratio r = (v - origin) / unit.

    That is Box and Cox's family, and a logarithm for power 0. Outside `ratios` it goes on as a
    straight line, so that every value has an image and nothing overflows. The exception is an
    origin of 0, which it approaches as a logarithm, so that the inverse never changes sign.
    """

    origin: float
    unit: float  # negative, like the gain, if the origin lies above the data
    power: float
    shift: float
    gain: float
    ratios: tuple[float, float]

    def __call__(self, values: Array) -> Array:
        r = (values - self.origin) / self.unit
        edge = np.clip(r, *self.ratios)
        beyond = r / edge - 1
        if self.origin == 0:
            beyond = np.where(r < edge, np.log(r / edge), beyond)
        return self.shift + self.gain * (
            special.boxcox(edge, self.power) + edge**self.power * beyond
        )

    def inverse(self, z: Array) -> Array:
        t = (z - self.shift) / self.gain
        inside = np.clip(t, *special.boxcox(self.ratios, self.power))
        edge = special.inv_boxcox(inside, self.power)
        beyond = (t - inside) / edge**self.power
        factor = 1 + beyond
        if self.origin == 0:
            factor = np.where(beyond < 0, np.exp(np.clip(beyond, -200, 0)), factor)
        return self.origin + self.unit * edge * factor

    def slope(self, values: Array) -> Array:
        r = (values - self.origin) / self.unit
        edge = np.clip(r, *self.ratios)
        below = np.minimum(r, edge) if self.origin == 0 else edge
        return self.gain / self.unit * edge**self.power / below


def power_warp(y: Array, power: float, origin: float = 0.0) -> Warp:
    """Return a power of an output that lies on one side of the origin.

    The unit is the geometric mean, so the slopes at the data multiply to 1: the Jacobian is 1.
    """
    unit = float(np.sign(y[0] - origin) * np.exp(np.log(np.abs(y - origin)).mean()))
    r = (y - origin) / unit
    reach = _REACH ** (1 / max(1 - power, 1))  # the inverse of a negative power has a pole
    ratios = (float(r.min()) / _REACH, float(r.max()) * reach)
    return Warp(origin, unit, power, origin + unit, unit, ratios)


def shifted_log(values: Array, bend: float, output: bool = False) -> Warp | None:
    """Return a shifted logarithm, e^bend times as steep at the lowest value as at the highest.

    An input keeps its lowest and highest value. None stands for no change.
    """
    if abs(bend) < _STRAIGHT:
        return None
    low, high = float(values.min()), float(values.max())
    near, far = (low, high) if bend > 0 else (high, low)
    unit = (far - near) / expm1(abs(bend))
    origin = near - unit or -unit * 1e-16  # exactly 0 would promise that no value changes sign
    if output:
        return power_warp(values, 0.0, origin)
    ratios = (0.5, _REACH * (far - origin) / unit)
    return Warp(origin, unit, 0.0, near, (far - near) / abs(bend), ratios)


@dataclass(frozen=True)
class Transform:
    """A warp for the output and one for each input. None leaves a variable as it is."""

    output: Warp | None
    inputs: tuple[Warp | None, ...]

    @property
    def count(self) -> int:
        """The number of curves, each of which has one estimated parameter."""
        return sum(warp is not None for warp in (self.output, *self.inputs))

    def of_output(self, y: Array) -> Array:
        return y if self.output is None else self.output(y)

    def of_inputs(self, X: Array) -> Array:
        pairs = zip(self.inputs, X.T, strict=True)
        return np.column_stack([x if warp is None else warp(x) for warp, x in pairs])

    def input_slopes(self, X: Array) -> Array:
        pairs = zip(self.inputs, X.T, strict=True)
        return np.column_stack([np.ones(len(x)) if c is None else c.slope(x) for c, x in pairs])

    def log_jacobian(self, y: Array) -> float:
        """Return what the log density of y has over that of its image."""
        return 0.0 if self.output is None else float(np.log(self.output.slope(y)).sum())


Curve, Scales = Warp, Transform  # the names in older pickles
