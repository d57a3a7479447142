"""Profiles and their intervals, against brute force on a textbook likelihood."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

import gpcore
from gpcore import profile_interval, profile_likelihood
from gpcore.kernels import Matern, PowerExponential

rng = np.random.default_rng(0)
x = np.sort(rng.uniform(0, 10, 30))
y = np.sin(0.6 * x) + 0.4 * np.sin(3 * x) + 0.2 * rng.standard_normal(30)
X = rng.random((18, 2))
DISTANCES = np.abs(x[:, None] - x)
NAMES = ["lengthscales[0]", "variance", "noise_variance"]


def textbook_nll(R, variance, noise):
    L = np.linalg.cholesky(variance * R + noise * np.eye(len(y)))
    ones, white = np.linalg.solve(L, np.column_stack([np.ones(len(y)), y])).T
    residual = white - ones * (ones @ white) / (ones @ ones)
    return residual @ residual / 2 + np.log(np.diag(L)).sum() + len(y) / 2 * np.log(2 * np.pi)


def brute_force(k, value):
    """The squared-exponential profile: a grid over the other two parameters, then a polish."""

    def nll(others):
        rho, variance, noise = np.insert(np.exp(np.clip(others, -14, 8)), k, value)
        return textbook_nll(np.exp(-((DISTANCES / rho) ** 2) / 2), variance, noise)

    start = min(itertools.product(np.arange(-6, 3, 0.75), repeat=2), key=nll)
    return optimize.minimize(nll, start, method="Nelder-Mead", options={"fatol": 1e-8}).fun


@pytest.fixture(scope="module")
def gp():
    return gpcore.fit(x, y, kernel="squared_exponential", noise="estimate")


@pytest.mark.parametrize(
    ("k", "values"), [(0, [3.0, 0.3, 1.2]), (1, [0.1, 5.0, 0.6]), (2, [0.003, 0.12, 0.4])]
)
def test_profile_equals_brute_force_even_where_another_valley_takes_over(gp, k, values):
    expected = [brute_force(k, value) for value in values]
    assert profile_likelihood(gp, NAMES[k], values) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("k", "level"), [(0, 0.95), (1, 0.8), (2, 0.99)])
def test_interval_ends_where_the_brute_force_profile_crosses_the_threshold(gp, k, level):
    found = profile_interval(gp, NAMES[k], level)
    assert found.lower < found.estimate < found.upper and found.open == (False, False)
    for end in (found.lower, found.upper):
        assert 2 * (brute_force(k, end) - gp.nll) == pytest.approx(stats.chi2(1).ppf(level), 1e-3)


def test_variance_interval_has_its_closed_form_when_the_length_scale_is_fixed():
    gp = gpcore.fit(x, y, kernel="matern12", lengthscales=1.0, noise=0)
    # n (u - log u - 1) = chi^2, where u is the estimate over the variance.
    argument = -np.exp(-1 - stats.chi2(1).ppf(0.95) / len(y))
    ends = [gp.variance / -special.lambertw(argument, branch).real for branch in (-1, 0)]
    found = profile_interval(gp, "variance")
    assert [found.lower, found.upper] == pytest.approx(ends, rel=1e-4)


@pytest.mark.parametrize("criterion", ["ml", "reml", "loo", "map"])
def test_profile_touches_the_criterion_at_the_estimate(criterion):
    gp = gpcore.fit(x, 1e3 * y, kernel="matern32", noise="estimate", criterion=criterion)
    for name, estimate in zip(NAMES, gp.parameters.values(), strict=False):
        below, at, above = profile_likelihood(gp, name, estimate * np.array([0.8, 1, 1.25]))
        assert at == pytest.approx(gp.criterion_value, abs=1e-4) and below > at < above


@pytest.mark.parametrize(
    ("kernel", "name", "value", "held"),
    [
        (Matern(None), "nu", 1.5, {"kernel": Matern(1.5)}),
        (PowerExponential(), "power[1]", 1.2, {"kernel": PowerExponential((None, 1.2))}),
        (Matern(1.5), "lengthscales[1]", 0.7, {"lengthscales": [None, 0.7]}),
        (Matern(1.5, isotropic=True), "lengthscales", 0.7, {"lengthscales": 0.7}),
    ],
)
def test_profile_equals_a_refit_with_the_parameter_fixed(kernel, name, value, held):
    gp = gpcore.fit(X, np.sin(5 * X[:, 0]) + np.abs(X[:, 1] - 0.5), kernel=kernel, noise=0)
    assert profile_likelihood(gp, name, value) == pytest.approx(gp.refit(**held).nll, abs=1e-3)


def test_profile_leaves_the_plateau_of_no_noise():
    gp = gpcore.fit(x, np.sin(x), kernel="matern32", noise="estimate", bounds={"variance": (0, 1)})
    assert gp.noise_variance < 1e-12
    held = gp.refit(lengthscales=100.0)
    assert held.noise_variance > 0.01
    assert profile_likelihood(gp, "lengthscales", 100.0) == pytest.approx(held.nll, abs=1e-4)


def test_open_sides_are_reported():
    gp = gpcore.fit(X, np.sin(5 * X[:, 0]), kernel="matern32", noise="estimate")
    unused = profile_interval(gp, "lengthscales[1]")
    assert (unused.upper, unused.open) == (np.inf, (False, True))
    assert "no upper limit" in repr(unused)
    assert gp.refit(lengthscales=[None, unused.lower]).nll - gp.nll == pytest.approx(1.92, abs=0.01)
    noise = profile_interval(gp, "noise_variance")
    assert (noise.lower, noise.open) == (0, (True, False))


def test_a_bound_is_an_open_side(gp):
    found = profile_interval(gp.refit(bounds={"lengthscales": (None, 0.65)}), "lengthscales")
    assert (found.upper, found.open) == (0.65, (False, True))
    smoothness = profile_interval(gp.refit(kernel=Matern(None)), "nu")
    assert smoothness.upper == pytest.approx(20) and smoothness.open[1]


def test_an_interval_in_two_pieces_says_so(gp):
    barrier, second = profile_likelihood(gp, "lengthscales", [1.2, 2.6]) - gp.nll
    assert barrier > second
    found = profile_interval(gp, "lengthscales", stats.chi2(1).cdf(barrier + second))
    assert found.upper > 2.6 and "gap" in found.cautions[0]


def test_a_fit_in_a_false_optimum_is_exposed(gp):
    stuck = gp.refit(start={"lengthscales": 2.7, "noise_variance": 0.1}, n_starts=0)
    assert stuck.nll > gp.nll + 1
    found, right = (profile_interval(model, "lengthscales") for model in (stuck, gp))
    assert "not at the maximum" in found.cautions[0]
    assert (found.lower, found.upper) == pytest.approx((right.lower, right.upper), rel=1e-3)


def test_rounding_gives_nan_and_not_a_number_that_looks_right():
    gp = gpcore.fit(x, y, kernel="squared_exponential", noise="estimate")
    gp = gp.refit(lengthscales=5.0, variance=1.0)
    assert np.isnan(profile_likelihood(gp, "noise_variance", [0.1, 1e-35])).tolist() == [0, 1]


def test_refusals_give_the_reason(gp):
    exact = gpcore.fit(X, X[:, 0] ** 3 + np.sin(3 * X[:, 1]), noise=0, variance=1.0)
    for call, reason in [
        (lambda: profile_interval(gp.refit(criterion="loo"), "variance"), "needs a likelihood"),
        (lambda: profile_interval(gp.refit(criterion="map"), "variance"), "needs a likelihood"),
        (lambda: profile_interval(gp, "variance", 95), "level"),
        (lambda: profile_interval(gpcore.fit(x, 0 * x), "variance"), "no maximum"),
        (lambda: profile_interval(exact, "variance"), "is fixed"),
        (lambda: profile_interval(exact, "noise_variance"), "has no noise"),
        (lambda: profile_interval(exact, "lengthscales"), "needs an index"),
        (lambda: profile_likelihood(gp, "nu", 1.0), r"estimated lengthscales\[0\], variance"),
        (lambda: profile_likelihood(gp, "variance", [1, -1]), "positive"),
        (lambda: profile_likelihood(gp, "variance", "big"), "numbers"),
    ]:
        with pytest.raises(ValueError, match=reason):
            call()
