"""The results that Basak et al. (2021) draw from one data set: Tables 1 and 4, Figures 2 and 3.

The points behind their Figures 2 and 3 and Table 4 are not published, so all four are computed
here on the Branin points of Table 1. The chapters and the scorecard both call these functions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import gpcore
from gpbook.study.methods import gpy_model
from gpbook.study.methods.schemes import DEFAULT, IMPROVED, Scheme
from gpbook.study.peers.adapters import measure
from gpbook.study.precision.exact import exact_nll
from gpbook.study.precision.noise import (
    JitterEffect,
    Parameters,
    condition_numbers,
    covariance,
    jitter_effect,
    residuals,
)
from gpbook.study.problems.functions import Array, table1_data
from gpbook.study.scoring.published import FIGURE3_FLAT, TABLE4_JITTERS

__all__ = ["along_valley", "figure2", "figure3", "figure3_paper", "optimum", "table1", "table4"]


def table1(X: Array, y: Array, X_test: Array, y_test: Array) -> dict[str, dict[str, Any]]:
    """Fit now with scikit-learn, GPy, GPy improved and gpcore. Rows are like the peers' records."""
    data = {"X": X, "y": y, "X_test": X_test, "y_test": y_test}
    improved = IMPROVED(X, y, 0)
    assert improved.predict is not None
    rows = {
        "scikit-learn": measure("scikit_learn", data, {"paper": True}),
        "GPy": measure("gpy", data, {"paper": True}),
        "GPy improved": {
            "status": "ok",
            "rmse": float(np.sqrt(np.mean((improved.predict(X_test) - y_test) ** 2))),
            "nll": improved.nll,
            "lengthscales": list(improved.lengthscales),
            "variance": improved.variance,
            "noise_variance": 0.0,
            "mean": improved.mean,
        },
        "gpcore": measure("gpcore", data, {}),
    }
    for name, row in rows.items():
        if row["status"] != "ok":
            raise RuntimeError(f"{name} failed with {row['message']}")
    return rows


def optimum(X: Array, y: Array, constant_mean: bool = True) -> Parameters:
    """The maximum-likelihood parameters of the paper's model, found by gpcore."""
    gp = gpcore.fit(X, y, trend="constant" if constant_mean else "zero", noise=0)
    mean = float(gp.trend_coefficients[0]) if constant_mean else 0.0
    return Parameters(mean, gp.variance, np.array(gp.lengthscales))


def along_valley(start: Parameters, end: Parameters, t: float) -> Parameters:
    """The way from start (t = 0) to end (t = 1), straight in log σ², log ρ and mean / σ."""
    variance = start.variance ** (1 - t) * end.variance**t
    relative = (1 - t) * start.mean / start.variance**0.5 + t * end.mean / end.variance**0.5
    lengthscales = start.lengthscales ** (1 - t) * end.lengthscales**t
    return Parameters(relative * variance**0.5, variance, lengthscales)


def _move(model: Any, to: Parameters) -> Any:
    gpy_model.set_parameters(model, to.mean, to.variance, to.lengthscales)
    return model


def _profile(model: Any, start: Parameters, end: Parameters, t: Array) -> Array:
    """GPy's NLL on the line from start (t = 0) to end (t = 1) in the model's own coordinates."""
    with np.errstate(all="ignore"):  # GPy's transforms overflow in branches they discard
        first, last = (_move(model, point).optimizer_array.copy() for point in (start, end))
        return np.array([model._objective((1 - s) * first + s * last) for s in t])


@dataclass(frozen=True, eq=False)
class Stall:
    """Where GPy stopped, and its NLL on the way from there (t = 0) to the optimum (t = 1)."""

    stopped: Parameters
    optimum: Parameters
    message: str  # why L-BFGS-B stopped
    condition: float
    logdet_condition: float
    t: Array
    nll: Array
    t_near: Array
    nll_near: Array
    slope: float  # of the straight line fitted near t = 0
    noise: float  # standard deviation around a quadratic there
    exact_near: tuple[float, ...] = ()  # the exact NLL at a few evenly spaced points of `t_near`


def figure2(n: int = 50, scheme: Scheme = DEFAULT, width: float = 1e-3) -> Stall:
    """Run a scheme on the first n points of Table 1, and look closely at where it stops."""
    X, y = _first(n)
    model = scheme.fit(X, y)
    stopped, best = Parameters.of(model), optimum(X, y)
    t, t_near = np.linspace(-0.2, 1.0, 61), np.linspace(-width, width, 201)
    message = model.optimization_runs[-1].status
    with np.errstate(all="ignore"):
        nll, near = (
            np.array(
                [_move(model, along_valley(stopped, best, s)).objective_function() for s in steps]
            )
            for steps in (t, t_near)
        )
    slope, noise = float(np.polyfit(t_near, near, 1)[0]), float(residuals(t_near, near).std())
    conditions = condition_numbers(covariance(X, stopped))
    few = (along_valley(stopped, best, s) for s in np.linspace(-width, width, 5))
    exact = tuple(exact_nll(X, y, p.lengthscales, variance=p.variance, mean=p.mean) for p in few)
    return Stall(stopped, best, message, *conditions, t, nll, t_near, near, slope, noise, exact)


def table4(
    n: int = 50, jitters: Sequence[float] = TABLE4_JITTERS, scheme: Scheme = DEFAULT
) -> list[JitterEffect]:
    """The effect of each jitter, with the parameters held where the scheme of Figure 2 stops."""
    X, y = _first(n)
    stopped = Parameters.of(scheme.fit(X, y))
    return [jitter_effect(X, y, stopped, jitter) for jitter in jitters]


@dataclass(frozen=True, eq=False)
class Profiles:
    """The NLL from a start (t = 0) to the optimum (t = 1), by parameterisation."""

    start: Parameters
    optimum: Parameters
    t: Array
    nll: dict[str, Array]

    def barrier(self, parameterisation: str) -> float:
        """How far the NLL climbs above its starting value on the way to the optimum."""
        values = self.nll[parameterisation][(self.t > -1e-12) & (self.t <= 1)]
        return float(values.max() - values[0])

    def flat_share(self, parameterisation: str) -> float:
        """The share of the way on which nearly all of the descent has already been made."""
        nll = np.interp(np.linspace(0, 1, 1001), self.t, self.nll[parameterisation])
        return float(np.mean(nll - nll[-1] <= FIGURE3_FLAT * (nll[0] - nll[-1])))


def figure3(n: int = 30, beyond: float = 0.25, constant_mean: bool = False) -> Profiles:
    """Our version of Figure 3, in which the variance moves in a straight line too.

    It uses the first n points of Table 1, and goes on past the optimum to 1 + beyond. The mean is
    zero unless asked for, so that the two maps act on every parameter that moves.
    """
    X, y = _first(n)
    start = Parameters.of(Scheme("profiled", constant_mean=constant_mean).initial_model(X, y))
    best = optimum(X, y, constant_mean)
    # Closely spaced near 0, where invsoftplus multiplies the variance many times over.
    t = np.concatenate([np.linspace(0, 1, 81) ** 2, 1 + np.linspace(0, beyond, 26)[1:]])
    nll = {
        name: _profile(gpy_model.build(X, y, name, constant_mean), start, best, t)
        for name in ("invsoftplus", "log")
    }
    return Profiles(start, best, t, nll)


def figure3_paper(n: int = 30) -> Profiles:
    """Figure 3 as the authors' code draws it, on the first n points of Table 1.

    Only the length scales move, from the standard deviations of the inputs to the optimum. The
    mean and the variance take their best values at every step.
    """
    X, y = _first(n)
    start = Parameters.of(Scheme("profiled", sqrt_d=False).initial_model(X, y))
    best, t, nll = optimum(X, y), np.linspace(-0.3, 1.5, 91), {}
    for name in ("invsoftplus", "log"):
        model, values = gpy_model.build(X, y, name, constant_mean=True), []
        (tau,) = model.kern.lengthscale.constraints.properties()
        with np.errstate(all="ignore"):
            first, last = tau.finv(start.lengthscales), tau.finv(best.lengthscales)
            for s in t:
                # Long before this floor, R is the identity. Below it, distances would overflow.
                lengthscales = np.maximum(tau.f((1 - s) * first + s * last), 1e-50)
                gpy_model.set_profiled(model, lengthscales)
                values.append(model.objective_function())
        nll[name] = np.array(values)
    return Profiles(start, best, t, nll)


def _first(n: int) -> tuple[Array, Array]:
    X, y, _, _ = table1_data()
    if not 5 <= n <= len(y):
        raise ValueError(
            f"n must be between 5 and {len(y)}, the size of Table 1's design: got {n}."
        )
    return X[:n], y[:n]
