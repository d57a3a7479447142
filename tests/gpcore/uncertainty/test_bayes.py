"""Posterior sampling, against quadrature and closed forms."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, stats

import gpcore
from gpcore import sample_parameters
from gpcore.kernels import PowerExponential
from gpcore.uncertainty.bayes import effective_size, r_hat

x = np.array([0.0, 0.7, 1.9, 2.5, 4.1, 5.0, 6.4, 7.0])
y = 100 + 20 * np.sin(x)
NEW = np.array([1.2, 3.3, 9.0])


def kriging(covariance, noise=0.0):
    """The log evidence, mean and variance, with a huge prior variance in place of the trend."""

    def k(a, b):
        return covariance(np.abs(a[:, None] - b)) + 1e9

    K = k(x, x) + noise * np.eye(len(x))
    weights = np.linalg.solve(K, k(x, NEW))
    evidence = -(y @ np.linalg.solve(K, y) + np.linalg.slogdet(K)[1]) / 2
    return evidence, y @ weights, np.diag(k(NEW, NEW) - k(NEW, x) @ weights)


def matern32(distance, rho):
    return (1 + 3**0.5 * distance / rho) * np.exp(-(3**0.5) * distance / rho)


CASES = {
    # The default prior, written out from its documentation.
    "lengthscales[0]": (
        {"kernel": "matern32", "variance": 400.0, "noise": 0},
        np.geomspace(0.01, 30, 400),
        lambda rho: kriging(lambda d: 400 * matern32(d, rho)),
        stats.norm(np.log(3.5), 1.5).logpdf,
    ),
    "noise_variance": (
        {"kernel": "matern32", "variance": 400.0, "lengthscales": 3.0, "noise": "estimate"},
        np.geomspace(1e-8, 1e4, 400),
        lambda noise: kriging(lambda d: 400 * matern32(d, 3.0), noise),
        stats.norm(np.log(0.01 * y.var()), 4).logpdf,
    ),
    "power[0]": (
        {"kernel": PowerExponential(), "variance": 400.0, "lengthscales": 1.5, "noise": 0},
        np.geomspace(0.5, 2, 801)[1::2],
        lambda power: kriging(lambda d: 400 * np.exp(-((d / 1.5) ** power))),
        np.zeros_like,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_draws_and_predictions_match_quadrature(name):
    arguments, grid, model, log_prior = CASES[name]
    evidence, means, variances = map(np.array, zip(*map(model, grid), strict=True))
    weights = np.exp(evidence - evidence.max() + log_prior(np.log(grid)))
    weights /= weights.sum()

    draws = sample_parameters(gpcore.fit(x, y, **arguments), n_steps=500)
    assert draws.cautions == () and draws.n_untrusted < 1e-3 * draws.n_evaluations
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    quantiles = np.quantile(draws.values[name], levels)
    reached = np.interp(quantiles, grid, np.cumsum(weights) - weights / 2)
    assert (np.abs(reached - levels) < 4 * np.sqrt(levels * (1 - levels) / draws.ess[name])).all()
    assert draws.interval(name) == pytest.approx(quantiles[[0, -1]])

    prediction, mean = draws.predict(NEW), weights @ means
    std = np.sqrt(weights @ (variances + (means - mean) ** 2))
    assert (np.abs(prediction.mean - mean) < 0.08 * std).all()
    assert prediction.std == pytest.approx(std, rel=0.1)
    for end, level in zip(prediction.interval(0.9), (0.05, 0.95), strict=True):
        assert weights @ stats.norm.cdf(end, means, variances**0.5) == pytest.approx(
            level, abs=0.015
        )


def test_an_unknown_variance_gives_students_t():
    gp = gpcore.fit(x, y, lengthscales=2.0, noise=0, trend="linear", criterion="reml")
    draws = sample_parameters(gp, prior=lambda parameters: 0.0, n_steps=500)
    plug_in, mixture = gp.predict(NEW), draws.predict(NEW, n_draws=1500)
    reach = (mixture.interval(0.99)[1] - plug_in.mean) / plug_in.std
    assert reach == pytest.approx(stats.t(len(x) - 2).ppf(0.995), rel=0.07)  # a Gaussian is 30% off


def test_separate_modes_get_their_weights():
    def two_peaks(parameters):
        t = np.log(parameters["lengthscales"][0])
        return np.logaddexp(np.log(3) - 200 * (t + 9) ** 2, -200 * (t + 6) ** 2)

    # At both peaks the points are uncorrelated, so the posterior is the prior.
    gp = gpcore.fit(x, y, variance=400.0, noise=0, criterion="map", prior=two_peaks)
    gp = gp.refit(start={"lengthscales": 1e-4}, n_starts=0)
    short = sample_parameters(gp, n_steps=400).values["lengthscales[0]"] < np.exp(-7.5)
    assert short.mean() == pytest.approx(0.75, abs=0.08)


@pytest.fixture(scope="module")
def gp():
    return gpcore.fit(x, y, noise="estimate", bounds={"lengthscales": (1, 4)})


@pytest.fixture(scope="module")
def short_run(gp):
    return sample_parameters(gp, n_steps=10)


def test_a_short_run_is_cautioned_and_keeps_the_bounds(short_run):
    assert "R-hat" in short_run.cautions[0] and "effective sample size" in repr(short_run)
    rho = short_run.values["lengthscales[0]"]
    assert rho.shape == (24, 10) and rho.min() >= 1 and rho.max() <= 4


def test_mixture_covariance_and_noise(short_run):
    latent, noisy = (short_run.predict(NEW, flag, n_draws=10**6) for flag in (False, True))
    assert np.diag(noisy.covariance) == pytest.approx(noisy.variance)
    added = short_run.values["noise_variance"].mean()
    assert noisy.covariance - latent.covariance == pytest.approx(added * np.eye(3), abs=1e-8)


def test_seeded_without_touching_the_global_state(gp, short_run):
    before = np.random.get_state()  # noqa: NPY002
    same, other = (sample_parameters(gp, n_steps=10, seed=seed) for seed in (0, 1))
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
    np.testing.assert_array_equal(same.values["variance"], short_run.values["variance"])
    assert not np.allclose(other.values["variance"], short_run.values["variance"])


def test_a_prior_may_rule_values_out(gp):
    draws = sample_parameters(gp, lambda p: 0.0 if p["lengthscales"][0] < 2 else -np.inf, 10)
    assert draws.values["lengthscales[0]"].max() < 2


def test_an_improper_posterior_is_cautioned():
    gp = gpcore.fit(x, y, lengthscales=2.0, variance=400.0, noise="estimate")
    draws = sample_parameters(gp, lambda parameters: 0.0, n_steps=60)
    assert any("confine noise_variance" in caution for caution in draws.cautions)


def test_untrusted_evaluations_are_counted():
    dense = np.linspace(0, 1, 25)
    gp = gpcore.fit(dense, np.sin(6 * dense), kernel="squared_exponential", noise=0)
    draws = sample_parameters(gp, n_steps=10)
    assert 0 < draws.n_untrusted < draws.n_evaluations
    assert any("Rounding spoilt" in caution for caution in draws.cautions)


def test_diagnostics_on_chains_with_known_properties():
    noise = np.random.default_rng(0).standard_normal((8, 4000))
    chains = signal.lfilter([1], [1, -0.8], noise)  # autocorrelation time (1 + 0.8) / (1 - 0.8)
    assert effective_size(chains) == pytest.approx(chains.size / 9, rel=0.15)
    assert r_hat(chains) < 1.01
    first = np.arange(8)[:, None] == 0
    for faulty in (chains + 3 * first, chains * (1 + 5 * first), chains + np.arange(4000) / 800):
        assert r_hat(faulty) > 1.05


def test_effective_size_is_not_flattered_by_short_or_separated_chains():
    noise = np.random.default_rng(0).standard_normal((400, 16, 220))
    short = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], noise)[..., -20:]  # of variance 1
    actual = 1 / short.mean(axis=(1, 2)).var()
    assert np.median([effective_size(chains) for chains in short]) == pytest.approx(actual, rel=0.3)
    two_modes = noise[0] + 10 * (np.arange(16)[:, None] % 2)
    assert effective_size(two_modes) < 2 * len(two_modes)


def test_prior_may_return_an_array_of_one_number(gp):
    def prior(parameters):
        return -(np.log(parameters["lengthscales"]) ** 2)

    from_array = sample_parameters(gp, prior, n_steps=10)
    from_float = sample_parameters(gp, lambda p: prior(p)[0], n_steps=10)
    assert np.array_equal(from_array.values["variance"], from_float.values["variance"])


def test_refusals_give_the_reason(gp):
    fixed = gpcore.fit(x, y, lengthscales=1.0, variance=1.0, noise=0)
    per_point = sample_parameters(gpcore.fit(x, y, noise=np.linspace(1, 2, 8)), n_steps=10)
    for call, reason in [
        (lambda: sample_parameters(fixed), "nothing to sample"),
        (lambda: sample_parameters(gp.refit(bounds={"variance": (2, 2)})), "one value"),
        (lambda: sample_parameters(gpcore.fit(x, 0 * x)), "no maximum"),
        (lambda: sample_parameters(gp, prior="flat"), "must be a function"),
        (lambda: sample_parameters(gp, prior=lambda p: np.nan), "one log density"),
        (lambda: sample_parameters(gp, prior=lambda p: -np.inf), "posterior is zero"),
        (lambda: sample_parameters(gp, n_steps=1), "n_steps"),
        (lambda: per_point.predict(NEW, include_noise=True), "one per training"),
        (lambda: per_point.interval("nu"), "not in this model"),
    ]:
        with pytest.raises(ValueError, match=reason):
            call()


def test_emcee_is_imported_only_when_needed():
    code = "import sys, gpcore; sys.exit('emcee' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
