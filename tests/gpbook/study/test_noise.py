import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from gpbook.study import table1_data
from gpbook.study.precision.exact import exact_nll
from gpbook.study.precision.noise import (
    STEPS,
    Parameters,
    condition_numbers,
    covariance,
    jitter_effect,
    likelihood_terms,
    residuals,
)
from gpbook.study.scoring import branin

X, y = (part[:30] for part in table1_data()[:2])
SHORT = Parameters(50.0, 3000.0, np.array([3.0, 5.0]))
LONG = Parameters(50.0, 3e8, np.array([80.0, 400.0]))


def test_covariance_and_nll_match_scikit_learn_and_scipy():
    K = covariance(X, SHORT, jitter=1e-3)
    np.testing.assert_allclose(K, 3000 * (Matern([3.0, 5.0], nu=2.5)(X) + 1e-3 * np.eye(30)))
    expected = -multivariate_normal(np.full(30, 50.0), K).logpdf(y)
    assert likelihood_terms(K, y - 50)[2] == pytest.approx(expected)


def test_the_worst_perturbation_attains_the_condition_number_of_the_log_determinant():
    K = covariance(X, SHORT)
    H = 1e-5 * np.linalg.inv(K) / np.linalg.norm(np.linalg.inv(K))
    change = np.linalg.slogdet(K + H)[1] / np.linalg.slogdet(K)[1] - 1
    measured = abs(change) * np.linalg.norm(K) / np.linalg.norm(H)
    assert condition_numbers(K) == pytest.approx((np.linalg.cond(K), measured), rel=1e-3)


def test_residuals_recover_known_noise_under_a_large_smooth_signal():
    t, noise = STEPS / STEPS[-1], 1e-9 * np.random.default_rng(0).standard_normal(len(STEPS))
    assert residuals(STEPS, 100 + t + t**2 + noise).std() == pytest.approx(noise.std(), rel=0.05)


def test_measured_noise_is_the_size_of_the_true_error():
    effect = jitter_effect(X, y, LONG)
    exact = [
        exact_nll(X, y, LONG.lengthscales * np.exp(step), variance=LONG.variance, mean=LONG.mean)
        for step in STEPS[::4]
    ]
    assert 0.4 < effect.nll_noise / np.std(effect.path[::4] - exact) < 2.5


def test_interpolation_error_matches_its_closed_form():
    misfit = 1e-2 * SHORT.variance * np.linalg.solve(covariance(X, SHORT, 1e-2), y - 50)
    expected = np.sqrt(np.mean(misfit**2)) / y.std()
    assert jitter_effect(X, y, SHORT, 1e-2).interpolation_error == pytest.approx(expected)


def test_a_failed_factorisation_is_nan_not_an_error():
    effect = jitter_effect(X, y, Parameters(0.0, 1.0, np.array([1e6, 1e6])))
    assert np.isnan([effect.nll, effect.nll_noise, effect.interpolation_error]).all()


def test_both_profiles_of_figure_3_join_the_same_two_points():
    profiles = branin.figure3(constant_mean=True)
    for t, point in ((0, profiles.start), (1, profiles.optimum)):
        exact = exact_nll(X, y, point.lengthscales, variance=point.variance, mean=point.mean)
        for values in profiles.nll.values():
            assert values[profiles.t == t] == pytest.approx(exact, abs=1e-4)


def test_more_points_than_table_1_has_are_refused():
    with pytest.raises(ValueError, match="between 5 and 50"):
        branin.table4(n=51)
