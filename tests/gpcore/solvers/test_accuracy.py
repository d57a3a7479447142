"""Accuracy where the matrix is nearly singular, judged by high-precision arithmetic."""

import numpy as np
import pytest

import gpcore
from gpbook.study import FUNCTIONS
from gpbook.study.precision.exact import exact_nll, exact_posterior
from gpcore.kernels import Matern, SquaredExponential


def branin(n):
    """Table 1's recipe with n training points, and a few test points."""
    rng = np.random.RandomState(0)
    X, new = (np.column_stack([rng.uniform(-5, 10, m), rng.uniform(0, 15, m)]) for m in (n, 6))
    return X, FUNCTIONS["branin"](X)[:, 0], new


@pytest.mark.parametrize(
    ("lengthscales", "expected"),  # computed separately in 400-bit arithmetic
    [((13, 43), 129.680028961), ((220, 1500), 111.599781296), ((2000, 15000), 118.863383407)],
)
def test_reference_values(lengthscales, expected):
    X, y, _ = branin(50)
    assert exact_nll(X, y, lengthscales) == pytest.approx(expected, abs=1e-8)
    gp = gpcore.fit(X, y, noise=0, lengthscales=lengthscales)
    assert gp.nll == pytest.approx(expected, abs=1e-6)
    assert gp.report.jitter == 0


@pytest.mark.parametrize(
    ("n", "most", "tolerance"), [(50, 111.5758, 1e-5), (100, 30.44, 1e-4), (200, -265.06, 1e-3)]
)
def test_finds_the_maximum_on_branin(n, most, tolerance):
    X, y, _ = branin(n)
    gp = gpcore.fit(X, y, noise=0)
    exact = exact_nll(X, y, gp.lengthscales)
    assert exact <= most
    assert gp.nll == pytest.approx(exact, abs=tolerance)
    assert (gp.report.status, gp.report.jitter) == ("converged", 0)


def test_reaches_far_down_at_400_points():
    X, y, _ = branin(400)
    gp = gpcore.fit(X, y, noise=0)
    assert gp.nll + gp.report.nll_error <= -1209
    assert gp.report.jitter == 0


@pytest.mark.parametrize("trend", ["zero", "constant", "quadratic"])
def test_predictions_are_as_accurate_as_the_likelihood(trend):
    X, y, new = branin(60)
    new = np.vstack([new, [[30.0, -20.0]]])
    rho = (2000, 15000)  # plain Cholesky fails here
    gp = gpcore.fit(X, y, noise=0, lengthscales=rho, trend=trend)
    mean, covariance = exact_posterior(X, y, new, rho, gp.variance, trend=trend)
    prediction, std = gp.predict(new), np.sqrt(covariance.diagonal())
    assert np.abs((prediction.mean - mean) / std).max() < 1e-5
    np.testing.assert_allclose(prediction.std, std, rtol=1e-5)
    assert np.abs((prediction.covariance - covariance) / np.outer(std, std)).max() < 1e-5

    loo = gp.loo()
    for row in (0, 17):
        others = np.delete(X, row, axis=0), np.delete(y, row)
        mean, variance = exact_posterior(*others, X[[row]], rho, gp.variance, trend=trend)
        assert loo.std[row] == pytest.approx(np.sqrt(variance[0, 0]), rel=1e-5)
        assert loo.mean[row] == pytest.approx(mean[0], abs=1e-5 * loo.std[row])

    draws = gp.sample(np.vstack([new[:6], X[:3]]), size=4000)
    np.testing.assert_allclose(draws[:, :6].std(axis=0), std[:6], rtol=0.06)
    assert np.abs(draws[:, 6:] - y[:3]).max() < 1e-4
    assert gp.predict(X).variance.min() >= 0


def test_an_unused_input_does_not_spoil_the_split():
    X, y, _ = branin(120)
    padded = np.column_stack([np.random.default_rng(0).random(120), X])
    gp = gpcore.fit(padded, y, noise=0)
    assert gp.nll <= gpcore.fit(X, y, noise=0).nll + 0.01
    assert gp.nll == pytest.approx(exact_nll(padded, y, gp.lengthscales), abs=0.01)


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.choice([8, 15, 30, 50]), rng.choice([1, 2, 3, 6])
    nu = rng.choice([0.5, 1.5, 2.5, 2.5, 3.5, 5.5, np.inf, 1.8])
    product = bool(rng.random() < 0.2)
    X = rng.random((min(n, 15) if nu == 1.8 else n, d))
    if rng.random() < 0.25:
        X[:4] = X[0] + 10 ** rng.uniform(-9, -2) * rng.standard_normal((4, d))
    y = [np.sin(3 * X).sum(axis=1), rng.random(len(X)), X[:, 0] * (1 + X[:, -1])][rng.integers(3)]
    rho = 10 ** (rng.uniform(-1.5, 5) + rng.choice([0, 1, 4]) * rng.random(d))
    trend = rng.choice(["zero", "constant", "constant", "linear"])
    kernel = SquaredExponential(product=product) if nu == np.inf else Matern(nu, product=product)
    gp = gpcore.fit(X, y, kernel=kernel, noise=0, lengthscales=rho, trend=trend)
    exact = exact_nll(X, y, rho, nu, product, trend, variance=gp.variance, jitter=gp.report.jitter)
    return gp, abs(gp.nll - exact)


def test_the_error_estimate_bounds_the_true_error():
    solvers = set()
    for seed in range(200):
        gp, error = random_case(seed)
        assert error <= 100 * gp.report.nll_error + 1e-8, seed
        assert gp.report.solver != "extended" or error <= gp.report.nll_error + 1e-10, seed
        assert gp.report.nll_error <= 0.02, seed
        solvers.add((gp.report.solver, gp.report.jitter > 0))
    assert len(solvers) == 6  # each solver was tried, with and without jitter


def test_jitter_is_the_smallest_that_restores_trust_and_is_reported():
    X, y, _ = branin(50)
    kernel, rho = Matern(2.6, product=True), (500, 500)  # beyond the extended solver
    gp = gpcore.fit(X, y, kernel=kernel, noise=0, lengthscales=rho)
    jitter = gp.report.jitter
    assert 0 < jitter <= 1e-11
    assert gp.report.status == "precision_limit"
    assert any("jitter" in caution for caution in gp.report.cautions)
    less = gp.refit(variance=gp.variance, noise=gp.variance * jitter / 10)
    assert less.report.jitter > 0
