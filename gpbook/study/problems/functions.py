"""The six test functions of Basak et al. (2021, section 5.3), with all their outputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Function:
    """A function on a box. Calling it on an (n, d) array gives one column per output."""

    name: str
    box: tuple[tuple[float, float], ...]
    outputs: tuple[str, ...]
    formula: Callable[[Array], list[Array]]

    @property
    def dimension(self) -> int:
        return len(self.box)

    def __call__(self, X: ArrayLike) -> Array:
        points = np.asarray(X, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(
                f"{self.name} takes an array of shape (n, {self.dimension}), not {points.shape}."
            )
        return np.column_stack(self.formula(points.T))


def _branin(x: Array) -> list[Array]:
    x1, x2 = x
    valley = x2 - 5.1 / (4 * np.pi**2) * x1**2 + 5 / np.pi * x1 - 6
    return [valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 10]


def _borehole(x: Array) -> list[Array]:
    radius, reach, t_upper, h_upper, t_lower, h_lower, length, conductivity = x
    log_ratio = np.log(reach / radius)
    pipe = 2 * length * t_upper / (log_ratio * radius**2 * conductivity)
    return [2 * np.pi * t_upper * (h_upper - h_lower) / log_ratio / (1 + pipe + t_upper / t_lower)]


def _welded_beam(x: Array) -> list[Array]:
    h, length, t, b = x
    cost = 1.10471 * h**2 * length + 0.04811 * t * b * (14 + length)
    deflection = 2.1952 / (t**3 * b)
    arm = np.sqrt((length**2 + (h + t) ** 2) / 4)
    inertia = 2 * 0.707 * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    # The authors' data have both stresses at 1/1000 of the textbook's: a load of 6, not 6000.
    direct = 6 / (np.sqrt(2) * h * length)
    torsion = 6 * (14 + length / 2) * arm / inertia
    shear = np.sqrt(direct**2 + torsion**2 + length * direct * torsion / arm)
    bending = 504 / (t**2 * b)
    buckling = 64746.022 * (1 - 0.0282346 * t) * t * b**3
    return [cost, deflection, 13600 - shear, 30000 - bending, b - h, buckling - 6000]


def _g10(x: Array) -> list[Array]:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    return [
        x1 + x2 + x3,
        0.0025 * (x4 + x6) - 1,
        0.0025 * (x5 + x7 - x4) - 1,
        0.01 * (x8 - x5) - 1,
        100 * x1 - x1 * x6 + 833.33252 * x4 - 83333.333,
        x2 * x4 - x2 * x7 - 1250 * x4 + 1250 * x5,
        x3 * x5 - x3 * x8 - 2500 * x5 + 1250000,
    ]


def _g10mod(x: Array) -> list[Array]:
    return [np.sign(g) * np.log1p(np.abs(g)) for g in _g10(x)[4:]]


def _g10modmod(x: Array) -> list[Array]:
    return [g**7 for g in _g10mod(x)]


_BOREHOLE_BOX = (
    (0.05, 0.15),
    (100.0, 50000.0),
    (63070.0, 115600.0),
    (990.0, 1110.0),
    (63.1, 116.0),
    (700.0, 820.0),
    (1120.0, 1680.0),
    (9855.0, 12045.0),
)
_BEAM_BOX = ((0.125, 5.0), (0.1, 10.0), (0.1, 10.0), (0.125, 5.0))
_G10_BOX = ((1e2, 1e4), (1e3, 1e4), (1e3, 1e4)) + ((10.0, 1e3),) * 5
_CONSTRAINTS = ("g_1", "g_2", "g_3", "g_4", "g_5", "g_6")

# Functions and outputs are named as in the authors' files, so that either set can be read.
FUNCTIONS = {
    function.name: function
    for function in (
        Function("branin", ((-5.0, 10.0), (0.0, 15.0)), ("f_1",), _branin),
        Function("borehole", _BOREHOLE_BOX, ("f_1",), _borehole),
        Function("weldedbeamdesign", _BEAM_BOX, ("f_1", "f_2", *_CONSTRAINTS[:4]), _welded_beam),
        Function("g10", _G10_BOX, ("f_1", *_CONSTRAINTS), _g10),
        Function("g10mod", _G10_BOX, _CONSTRAINTS[3:], _g10mod),
        Function("g10modmod", _G10_BOX, _CONSTRAINTS[3:], _g10modmod),
    )
}


def table1_data() -> tuple[Array, Array, Array, Array]:
    """The paper's own Branin points: X (50, 2), y (50,), X_test (500, 2) and y_test (500,)."""
    state = np.random.RandomState(0)
    branin = FUNCTIONS["branin"]
    X, X_test = (
        np.column_stack([state.uniform(low, high, n) for low, high in branin.box])
        for n in (50, 500)
    )
    return X, branin(X)[:, 0], X_test, branin(X_test)[:, 0]
