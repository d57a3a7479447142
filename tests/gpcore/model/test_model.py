"""The fitted model against GPy, scikit-learn, brute force and finite differences."""

import dataclasses

import numpy as np
import pytest
from scipy import linalg, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

import gpcore
from gpbook.study.precision.exact import exact_posterior
from gpcore.kernels import Matern, PowerExponential

RNG = np.random.default_rng(0)
X, NEW = RNG.uniform(1, 4, (20, 2)), RNG.uniform(0, 5, (6, 2))
Y = np.sin(2 * X[:, 0]) + X[:, 1] + 0.1 * RNG.standard_normal(20)
PER_POINT = RNG.uniform(0.005, 0.05, 20)
FIXED = {"lengthscales": [0.8, 2.0], "variance": 1.7}
TRENDS = ["zero", "constant", "linear", "quadratic"]


@pytest.mark.parametrize("noise", [0.0, 0.02, PER_POINT])
@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 1.2])
def test_agrees_with_scikit_learn(nu, noise):
    gp = gpcore.fit(X, Y, kernel=Matern(nu), trend="zero", noise=noise, **FIXED)
    kernel = 1.7 * sk.Matern([0.8, 2.0], nu=nu)
    peer = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(X, Y)
    mean, covariance = peer.predict(NEW, return_cov=True)
    assert gp.nll == pytest.approx(-peer.log_marginal_likelihood_value_, rel=1e-9)
    np.testing.assert_allclose(gp.predict(NEW).mean, mean, atol=1e-9)
    np.testing.assert_allclose(gp.predict(NEW).covariance, covariance, atol=1e-9)
    np.testing.assert_allclose(gp.predict(NEW).variance, covariance.diagonal(), atol=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("matern52", "Matern52"), ("squared_exponential", "RBF")]
)
def test_agrees_with_gpy(ours, theirs):
    import GPy

    gp = gpcore.fit(X, Y, kernel=ours, noise=0.02, **FIXED)
    kernel = getattr(GPy.kern, theirs)(2, 1.7, [0.8, 2.0], ARD=True)
    trend = GPy.mappings.Constant(2, 1, gp.trend_coefficients[0])
    peer = GPy.models.GPRegression(X, Y[:, None], kernel, noise_var=0.02, mean_function=trend)
    mean, variance = peer.predict(NEW)
    prediction = gp.predict(NEW, include_noise=True, trend_uncertainty=False)
    assert gp.nll == pytest.approx(peer.objective_function(), abs=1e-5)
    assert abs(trend.gradient[0]) < 1e-5  # our mean is GPy's optimum too
    np.testing.assert_allclose(prediction.mean, mean[:, 0], atol=1e-6)
    np.testing.assert_allclose(prediction.variance, variance[:, 0], atol=1e-6)


def monomials(points, trend):
    a, b = points.T
    return np.column_stack([a**0, a, b, a * a, a * b, b * b])[
        :, : [0, 1, 3, 6][TRENDS.index(trend)]
    ]


@pytest.mark.parametrize("trend", TRENDS[1:])
def test_trends_follow_generalised_least_squares(trend):
    gp = gpcore.fit(X, Y, trend=trend, noise=0.02, criterion="reml", **FIXED)
    K, P = 1.7 * gp.kernel(X, X, gp.lengthscales) + 0.02 * np.eye(20), monomials(X, trend)
    beta = np.linalg.solve(P.T @ np.linalg.solve(K, P), P.T @ np.linalg.solve(K, Y))
    np.testing.assert_allclose(gp.trend_coefficients, beta, atol=1e-9)
    assert gp.nll == pytest.approx(-stats.multivariate_normal(P @ beta, K).logpdf(Y))
    N = linalg.null_space(P.T)
    assert gp.criterion_value == pytest.approx(
        -stats.multivariate_normal(cov=N.T @ K @ N).logpdf(Y @ N)
    )
    np.testing.assert_allclose(gp.prior.predict(NEW).mean, monomials(NEW, trend) @ beta, atol=1e-9)

    mean, covariance = exact_posterior(X, Y, NEW, [0.8, 2], 1.7, trend=trend, noise_variance=0.02)
    np.testing.assert_allclose(gp.predict(NEW).mean, mean, atol=1e-9)
    np.testing.assert_allclose(gp.predict(NEW).covariance, covariance, atol=1e-9)
    known = gp.refit(trend_coefficients=beta).predict(NEW)
    np.testing.assert_allclose(known.mean, mean, atol=1e-9)
    np.testing.assert_allclose(known.std, gp.predict(NEW, trend_uncertainty=False).std)


@pytest.mark.parametrize("noise", [0.0, PER_POINT])
@pytest.mark.parametrize("trend", TRENDS)
def test_closed_form_leave_one_out_equals_refitting(trend, noise):
    gp = gpcore.fit(X, Y, trend=trend, noise=noise, criterion="loo", **FIXED)
    fast, slow = gp.loo(), gp.kfold(20)
    np.testing.assert_allclose(fast.mean, slow.mean, atol=1e-9)
    np.testing.assert_allclose(fast.std, slow.std, rtol=1e-8)
    assert gp.criterion_value == pytest.approx(-stats.norm(slow.mean, slow.std).logpdf(Y).sum())
    assert fast.q2 == pytest.approx(1 - ((Y - slow.mean) ** 2).sum() / ((Y - Y.mean()) ** 2).sum())
    assert fast.coverage(0.5) == np.mean(np.abs(Y - slow.mean) <= stats.norm.ppf(0.75) * slow.std)


def test_kfold_estimates_the_parameters_again():
    gp = gpcore.fit(X, Y, noise="estimate")
    slow = gp.kfold(20)
    expected = gpcore.fit(X[1:], Y[1:], noise="estimate").predict(X[0], include_noise=True)
    assert (slow.mean[0], slow.std[0]) == pytest.approx((expected.mean[0], expected.std[0]))


@pytest.mark.parametrize("lengthscales", [[0.8, 2.0], [300.0, 500.0]])
@pytest.mark.parametrize("kernel", [Matern(), Matern(1.5, product=True), PowerExponential(1.8)])
def test_gradient_of_the_mean(kernel, lengthscales):
    gp = gpcore.fit(X, Y, kernel=kernel, trend="quadratic", noise=0, lengthscales=lengthscales)
    steps = 1e-3 * np.eye(2)
    numeric = [(gp.predict(NEW + h).mean - gp.predict(NEW - h).mean) / 2e-3 for h in steps]
    np.testing.assert_allclose(
        gp.predict_gradient(NEW), np.transpose(numeric), rtol=5e-3, atol=5e-3
    )


def test_conditioning_keeps_the_parameters_and_is_bayes_rule():
    gp = gpcore.fit(X[:17], Y[:17], noise=0.02, kernel=Matern(None))
    updated = gp.condition(X[17:], Y[17:])
    assert (updated.kernel, updated.variance) == (gp.kernel, gp.variance)
    np.testing.assert_array_equal(updated.lengthscales, gp.lengthscales)
    joint = gp.predict(np.vstack([X[17:], NEW]))
    gain = np.linalg.solve(joint.covariance[:3, :3] + 0.02 * np.eye(3), joint.covariance[:3, 3:])
    expected = joint.mean[3:] + (Y[17:] - joint.mean[:3]) @ gain
    np.testing.assert_allclose(updated.predict(NEW).mean, expected, atol=1e-7)
    assert updated.refit().nll == gpcore.fit(X, Y, noise=0.02, kernel=Matern(None)).nll
    assert len(gp.condition(X[19], Y[19], noise=0.5).noise_variance) == 18


def test_samples_have_the_stated_moments():
    gp = gpcore.fit(X, Y, noise=0.02, **FIXED)
    for process in (gp, gp.prior):
        draws, prediction = process.sample(NEW, size=20_000, seed=1), process.predict(NEW)
        np.testing.assert_allclose(draws.mean(axis=0), prediction.mean, atol=0.04)
        np.testing.assert_allclose(np.cov(draws.T), prediction.covariance, atol=0.06)
        low, high = prediction.interval(0.8)
        assert np.mean((low < draws) & (draws < high)) == pytest.approx(0.8, abs=0.01)
    np.testing.assert_array_equal(gp.sample(NEW, 2, seed=3), gp.sample(NEW, 2, seed=3))


def test_the_mean_does_not_pay_for_the_variance(monkeypatch):
    gp, points = gpcore.fit(X, Y), NEW.copy()
    expected = gp.predict(points).std
    with monkeypatch.context() as patch:
        patch.setattr(type(gp.posterior.solver), "covariance", None)
        prediction = gp.predict(points)
    points += 1
    np.testing.assert_array_equal(prediction.std, expected)


def test_a_model_is_immutable():
    gp = gpcore.fit(X, Y)
    with pytest.raises(dataclasses.FrozenInstanceError):
        gp.variance = 1.0
    for array in (gp.X, gp.y, gp.lengthscales, gp.trend_coefficients):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1.0


def test_display_shows_parameters_and_cautions_with_names_escaped():
    gp = gpcore.fit(X, Y, noise=0, bounds={"variance": (0, 0.01)}, input_names=["<a>", "b"])
    assert f"<a>: {gp.lengthscales[0]:.3g}" in str(gp)
    assert "variance ended on its upper bound" in str(gp)
    assert "&lt;a&gt;" in gp._repr_html_() and "<a>" not in gp._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "matern"}, "matern52"),
        ({"trend": "cubic"}, "zero, constant, linear, quadratic"),
        ({"criterion": "mle"}, "ml, reml, loo, map"),
        ({"noise": "yes"}, "'estimate' or 'auto'"),
        ({"noise": -1}, "noise is -1"),
        ({"noise": [0.1] * 3}, "one value or 20"),
        ({"lengthscales": [1, 2, 3]}, "one value or 2"),
        ({"lengthscales": 0}, "positive"),
        ({"variance": np.inf}, "finite"),
        ({"kernel": Matern(isotropic=True), "lengthscales": [1, 2]}, "isotropic"),
        ({"kernel": PowerExponential((1, 1, 1))}, "3 values of power"),
        ({"kernel": PowerExponential(), "bounds": {"power": (1, 3)}}, "cannot exceed 2"),
        ({"bounds": {"nu": (1, 3)}}, "fixed"),
        ({"bounds": {"rho": (1, 3)}}, "does not have"),
        ({"bounds": {"variance": (3, 1)}}, "lower <= upper"),
        ({"bounds": {"variance": 3}}, "pair"),
        ({"noise": 0, "start": {"noise_variance": 1}}, "fixed"),
        ({"bounds": {"variance": (1, 3)}, "start": {"variance": 5}}, "outside"),
        ({"prior": lambda parameters: 0.0}, "criterion='map'"),
        ({"prior": lambda p: -p["lengthscales"], "criterion": "map"}, "one log density"),
        ({"trend_coefficients": [1, 2]}, "1 finite number"),
        ({"n_starts": -1}, "n_starts"),
        ({"seed": None}, "seed"),
    ],
)
def test_senseless_options_are_refused_with_the_reason(options, message):
    with pytest.raises(ValueError, match=message):
        gpcore.fit(X, Y, **options)


def test_a_trend_that_the_points_cannot_determine_is_refused():
    with pytest.raises(ValueError, match="6 coefficients"):
        gpcore.fit(X[:5], Y[:5], trend="quadratic")
    with pytest.raises(ValueError, match="linearly dependent"):
        gpcore.fit(X[:, [0, 0]], Y, trend="linear")
