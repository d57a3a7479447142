"""Properties that hold for every kernel, trend, noise and criterion."""

from itertools import product

import numpy as np
import pytest

import gpcore
from gpcore.estimation.criteria import CRITERIA
from gpcore.estimation.objective import Objective
from gpcore.estimation.options import Noise, Options
from gpcore.estimation.priors import default_prior
from gpcore.estimation.space import Space
from gpcore.kernels import Matern, PowerExponential, RationalQuadratic, SquaredExponential
from gpcore.numerics import pairs, trends
from gpcore.solvers import DIRECT, Correlation, Design, SolverKind, factorise

KERNELS = [
    Matern(0.5),
    Matern(1.5),
    Matern(2.5),
    Matern(3.5, isotropic=True),
    Matern(2.5, product=True),
    Matern(None),
    SquaredExponential(),
    RationalQuadratic(),
    RationalQuadratic(product=True),
    PowerExponential((None, None)),
    PowerExponential(product=False),
]
N = 16
RNG = np.random.default_rng(0)
X, NEW = RNG.random((N, 2)), RNG.random((4, 2))
Y = np.sin(6 * X[:, 0]) * np.cos(3 * X[:, 1]) + 0.05 * RNG.standard_normal(N)
NOISES = {
    "none": 0.0,
    "known": 0.003,
    "per point": RNG.uniform(0.001, 0.01, N),
    "estimate": "estimate",
    "auto": "auto",
}


def check_gradient(kernel, trend, noise, criterion):
    design = Design(X, Y, trends.DEGREES[trend])
    prior = default_prior(design) if criterion == "map" else None
    options = Options(kernel, trend, Noise.of(noise), criterion, np.full(2, np.nan))
    space = Space(design, options, profile=prior is None)
    objective = Objective(space, CRITERIA[criterion], prior)
    x = space.encode(-1.3, 0.01) - np.linspace(0.1, 0.3, len(space.names))
    steps = 1e-5 * np.eye(len(x))
    numeric = [(objective(x + step).value - objective(x - step).value) / 2e-5 for step in steps]
    np.testing.assert_allclose(objective(x).gradient, numeric, rtol=1e-4, atol=1e-4)


def check_fit(kernel, trend, noise, criterion):
    options = {"kernel": kernel, "trend": trend, "criterion": criterion, "n_starts": 0}
    # The same data in another order and in other units. A zero trend fixes the origin of y.
    order, shift = np.random.default_rng(1).permutation(N), np.array([300.0, -0.02])
    scale = np.array([50.0, 50.0 if kernel.isotropic else 1e-3])
    factor, offset = 1e4, 0 if trend == "zero" else -7e5
    X_other, Y_other = (X * scale + shift)[order], (Y * factor + offset)[order]
    noise_other = noise
    if not isinstance(noise, str):
        noise_other = factor**2 * (noise[order] if np.ndim(noise) else noise)
    gp = gpcore.fit(X, Y, noise=noise, **options)
    other = gpcore.fit(X_other, Y_other, noise=noise_other, **options)

    tolerance = 1e-3
    ran_off = [m for m in (gp, other) if m.report.status in ("precision_limit", "not_converged")]
    if criterion == "loo" and ran_off:
        # With the noise held too low, this criterion can run off to infinite length scales, and
        # rounding can decide which of the two fits does. Compare them with that way closed.
        assert all(m.report.noise != "estimated" and m.variance > 1e4 * m.y.var() for m in ran_off)
        gp = gp.refit(bounds={"lengthscales": (0, 2.0)})
        other = other.refit(bounds={"lengthscales": (0, 2.0 * scale)})
        tolerance = 3e-3  # rounding still limits how closely the optimum is found
    # REML and leave-one-out ignore the trend's block, so for a rough kernel they can level off.
    levels_off = criterion in ("reml", "loo") and gp.report.status == "no_maximum"
    assert levels_off or gp.report.status in ("converged", "at_bound")
    if gp.report.noise == "none":
        at_data = gp.predict(X)
        np.testing.assert_allclose(at_data.mean, Y, atol=1e-7)
        assert at_data.std.max() < 1e-4

    count = N - len(gp.trend_coefficients) * (criterion == "reml")
    assert other.criterion_value - count * np.log(factor) == pytest.approx(
        gp.criterion_value, abs=1e-5
    )
    here, there = gp.predict(NEW), other.predict(NEW * scale + shift)
    np.testing.assert_allclose((there.mean - offset) / factor, here.mean, atol=tolerance)
    np.testing.assert_allclose(there.std / factor, here.std, atol=tolerance)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_gradient_interpolation_and_invariance(kernel, criterion):
    for trend, noise in product(trends.DEGREES, NOISES):
        try:
            check_gradient(kernel, trend, NOISES[noise], criterion)
            check_fit(kernel, trend, NOISES[noise], criterion)
        except AssertionError as failure:
            failure.add_note(f"with trend={trend} and noise={noise}")
            raise


def everything(solver, criterion):
    result = CRITERIA[criterion](solver, (0.0, np.inf))
    gradient = solver.gradient(result.W, shape=False)
    new = np.vstack([NEW - 0.5, [[9.0, -7.0], [0.7, 0.1]]])  # one of them is far from the data
    return [
        result.value,
        gradient.log_lengthscales,
        gradient.nugget,
        solver.trend_coefficients(),
        solver.mean(new),
        solver.mean(new, gradient=True),
        *(solver.covariance(new, *flags) for flags in product((False, True), repeat=2)),
    ]


@pytest.mark.parametrize("criterion", ["ml", "reml", "loo"])
@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 3.5, None])
def test_both_solvers_agree_where_both_are_accurate(nu, criterion):
    kernel = Matern(nu) if nu else SquaredExponential()
    for trend_degree, nugget in product(range(-1, 3), (0.0, NOISES["per point"])):
        design = Design(X, Y, trend_degree)
        correlation = Correlation(kernel, np.array([2.0, 5.0]), nugget)
        expected = everything(factorise(design, correlation, DIRECT), criterion)
        for degree in range(max(trend_degree, 0), 4):
            found = everything(
                factorise(design, correlation, SolverKind("split", degree)), criterion
            )
            for a, b in zip(found, expected, strict=True):
                np.testing.assert_allclose(a, b, rtol=1e-5, atol=1e-6 * np.abs(b).max(initial=1))


@pytest.mark.parametrize(
    ("kernel", "kind"),
    [(Matern(), DIRECT), (Matern(), SolverKind("split", 2)), (Matern(product=True), DIRECT)],
)
def test_the_layout_for_large_designs_gives_the_same_values(kernel, kind):
    small, large = Design(X, Y, 0), Design(X, Y, 0)
    large.blocks = [pairs.Strip(large.X, start, min(start + 5, N)) for start in range(0, N, 5)]
    correlation = Correlation(kernel, np.array([2.0, 5.0]), 0.0)
    results = [everything(factorise(design, correlation, kind), "ml") for design in (small, large)]
    for a, b in zip(*results, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-7, atol=1e-9)
