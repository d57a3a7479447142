"""Ten test functions that played no part in the development of gpcore.

They were listed before any library was run on them, and none was dropped or changed afterwards.
One of them prompted the rule that ``calibrate`` never narrows an interpolant's intervals.
Keep it at that: a function that a choice in gpcore was tuned on belongs in ``emulation``.

The tests compare the formulas with values computed by UQTestFuns. Where that package gives an
input a bounded range, the box is that range. Otherwise it is about two standard deviations either
side of the centre, on the log scale for a lognormal input.
"""

from __future__ import annotations

import numpy as np

from gpbook.study.problems.emulation import Array, EmulationProblem, Function, sample

__all__ = ["FUNCTIONS", "problems"]

POINTS_PER_INPUT = 10


def _cheng_sandu(X: Array) -> Array:
    a, b = X.T
    return np.cos(a + b) * np.exp(a * b)


def _lim(X: Array) -> Array:
    a, b = X.T
    return ((30 + 5 * a * np.sin(5 * a)) * (4 + np.exp(-5 * b)) - 100) / 6


def _cantilever(X: Array) -> Array:
    load, depth = X.T
    span, modulus = 6000.0, 2.6e10
    return span / 325 - 1.5 * load * span**4 / (modulus * depth**3)


def _product_peak(X: Array) -> Array:
    return 1 / np.prod(0.04 + (X - 0.5) ** 2, axis=1)


def _corner_peak(X: Array) -> Array:
    return (1 + X @ np.array([0.1, 0.2, 0.3, 0.4])) ** -5


def _solar_cell(X: Array) -> Array:
    """The greatest power of a single-diode cell, found by bisection on the diode's voltage."""
    short_circuit, log_saturation, ideality, series, parallel = X.T
    saturation, thermal = np.exp(log_saturation), 0.02585 * ideality

    def lost(diode: Array) -> Array:
        return saturation * np.expm1(diode / thermal) + diode / parallel

    light = short_circuit + lost(short_circuit * series)
    low, high = np.zeros(len(X)), thermal * np.log1p(light / saturation)
    for _ in range(60):
        diode = (low + high) / 2
        current = light - lost(diode)
        conductance = saturation * np.exp(diode / thermal) / thermal + 1 / parallel
        rising = current > conductance * (diode - 2 * series * current)
        low, high = np.where(rising, diode, low), np.where(rising, high, diode)
    return current * (diode - series * current)


def _undamped_oscillator(X: Array) -> Array:
    mass, first, second, limit, force, duration = X.T
    stiffness = first + second
    swing = np.sin(duration / 2 * np.sqrt(stiffness / mass))
    return 3 * limit - 2 * np.abs(force * swing) / stiffness


def _damped_oscillator(X: Array) -> Array:
    mass1, mass2, spring1, spring2, damping1, damping2, intensity = X.T
    w1, w2 = np.sqrt(spring1 / mass1), np.sqrt(spring2 / mass2)
    w, damping = (w1 + w2) / 2, (damping1 + damping2) / 2
    detuning = (w1 - w2) / w
    coupling = damping1 * damping2 * (4 * damping**2 + detuning**2) + mass2 / mass1 * damping**2
    drive = np.pi * intensity * w1 * (damping1 * w1**3 + damping2 * w2**3)
    return np.sqrt(drive / (16 * w2**3 * w**4 * coupling))


def _flood(X: Array) -> Array:
    flow, friction, downstream, upstream, dyke, bank, length, width = X.T
    depth = (flow / (friction * width)) ** 0.6 * (length / (upstream - downstream)) ** 0.3
    return bank + dyke - downstream - depth


def _sulfur(X: Array) -> Array:
    """Radiative forcing by sulfate aerosols: a physical constant times all nine inputs."""
    return -1.5 * 1361 / (510 * 365) * X.prod(axis=1)


_UNIT = ((0.0, 1.0),)
# fmt: off
FUNCTIONS: dict[str, Function] = {
    "cheng_sandu": Function("Cheng-Sandu", "a cosine times an exponential", _cheng_sandu,
                            _UNIT * 2),
    "lim": Function("Lim", "a wave times a decay", _lim, _UNIT * 2),
    "cantilever": Function("Cantilever", "a ratio of powers", _cantilever,
                           ((600, 1400), (175, 325))),
    "product_peak": Function("Genz product peak", "one central peak", _product_peak, _UNIT * 3),
    "corner_peak": Function("Genz corner peak", "steep in one corner", _corner_peak, _UNIT * 4),
    "solar_cell": Function(
        "Solar cell", "the maximum of an implicit curve", _solar_cell,
        ((0.05989, 0.23958), (np.log(2.2e-11), np.log(2.2e-7)), (1, 2), (0.16625, 0.665),
         (93.75, 375)),
    ),
    "undamped": Function(
        "Undamped oscillator", "smooth physical model", _undamped_oscillator,
        ((0.9, 1.1), (0.8, 1.2), (0.08, 0.12), (0.4, 0.6), (0.6, 1.4), (0.6, 1.4)),
    ),
    "damped": Function(
        "Damped oscillator", "a ridge of resonance", _damped_oscillator,
        ((1.2, 1.8), (0.008, 0.012), (0.66, 1.46), (0.0066, 0.0146), (0.021, 0.1), (0.007, 0.046),
         (82, 121)),
    ),
    "flood": Function(
        "Flood", "powers and three linear inputs", _flood,
        ((500, 3000), (15, 46), (49, 51), (54, 56), (7, 9), (55, 56), (4990, 5010), (295, 305)),
    ),
    "sulfur": Function(
        "Sulfur", "a product of all inputs", _sulfur,
        ((54, 94), (0.22, 1.1), (2.4, 12), (2.6, 9.8), (0.18, 0.51), (1.2, 2.4), (0.3, 1.1),
         (0.32, 0.47), (0.5, 1)),
    ),
}
# fmt: on


def problems() -> list[EmulationProblem]:
    """One design of each function, with 10 runs per input, made like those of the suite."""
    return [sample(name, f, POINTS_PER_INPUT * f.d, 0) for name, f in FUNCTIONS.items()]
