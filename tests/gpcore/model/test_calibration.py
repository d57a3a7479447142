"""`calibrate`: error bars scaled by refitted folds."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import gpcore
from gpcore.diagnostics import progress
from gpcore.sklearn import GPRegressor

RNG = np.random.default_rng(0)
X, NEW = RNG.random((40, 2)), RNG.random((5, 2))
Y = np.exp(2 * np.sin(5 * X[:, 0]) + np.abs(X[:, 1] - 0.4))


@pytest.fixture(scope="module")
def gp():
    return gpcore.fit(X, Y, n_starts=0)


def test_the_factor_comes_from_fits_that_never_saw_their_points(gp):
    sizes = []
    for fold in np.array_split(np.random.default_rng(0).permutation(40), 10):
        p = gpcore.fit(np.delete(X, fold, 0), np.delete(Y, fold), n_starts=0).predict(X[fold])
        sizes += list(np.abs(Y[fold] - p.mean) / p.std)
    factor, honest = sorted(sizes)[38] / 1.959964, gp.calibrate()  # 0.95 * 41 rounds up to 39
    assert honest.calibration.factor == pytest.approx(factor, rel=1e-4)
    before, after = gp.predict(NEW), honest.predict(NEW)
    assert_allclose(after.mean, before.mean, rtol=1e-9)
    assert_allclose(after.covariance, factor**2 * before.covariance, rtol=1e-3)
    assert f"deviations times {factor:.3g}. In 10 refitted folds" in str(honest)
    assert gp.calibration is None and honest.refit().calibration is None
    assert honest.calibrate().calibration.factor == honest.calibration.factor
    updated = (model.condition(NEW[0], 1.0).predict(NEW[1:]).std for model in (honest, gp))
    assert_allclose(np.divide(*updated), factor, rtol=1e-4)


def test_intervals_hold_on_average_under_a_model_that_is_wrong():
    """The variance is fixed at a hundredth of the truth."""
    prior, covered = gpcore.Prior("matern32", 0.3), []
    for seed in range(30):
        x = np.random.default_rng(seed).random(140)
        y = prior.sample(x, seed=seed)[0]
        gp = gpcore.fit(x[:40], y[:40], kernel="matern32", lengthscales=0.3, variance=0.01, noise=0)
        intervals = (model.predict(x[40:]).interval() for model in (gp, gp.calibrate()))
        covered.append([np.mean((low < y[40:]) & (y[40:] < high)) for low, high in intervals])
    plain, calibrated = np.mean(covered, axis=0)
    assert plain < 0.3 and 0.92 < calibrated < 0.98


def test_an_interpolant_is_never_narrowed_but_a_fit_with_noise_or_a_given_variance_is():
    x = np.linspace(0, 1, 24)
    y = np.sin(9 * x)
    kept = gpcore.fit(x, y, noise=0).calibrate()
    assert np.abs(kept.calibration.folds.standardized).max() < 1.9
    assert kept.calibration.factor == 1 and "never narrowed" in kept.report.cautions[-1]
    assert (
        gpcore.fit(x, y, noise=0, lengthscales=0.3, variance=100).calibrate().calibration.factor < 1
    )
    assert gpcore.fit(x, y, noise=0.1).calibrate().calibration.factor < 1


def test_too_few_points_are_named():
    with pytest.raises(ValueError, match="too few points to calibrate: 4"):
        gpcore.fit(X[:4], Y[:4]).calibrate()
    few = gpcore.fit(X[:8], Y[:8], n_starts=0).calibrate()
    assert any("too few points" in c and "89%" in c for c in few.report.cautions)
    assert few.calibration.k == 8 and few.calibration.factor >= 1


@pytest.mark.parametrize("y", [np.ones(20), np.r_[5.0, np.ones(19)], X[:20].sum(axis=1)])
def test_data_without_a_maximum_get_a_finite_factor(y):
    assert 1 <= gpcore.fit(X[:20], y, n_starts=0).calibrate(k=4).calibration.factor < np.inf


def test_a_fold_that_rules_out_a_sign_is_reported():
    gp = gpcore.fit(X[:20], np.r_[-0.01, Y[1:20]], transform="output", n_starts=0).calibrate(k=4)
    assert any("ruled out 1 of the 20" in caution for caution in gp.report.cautions)
    assert np.isfinite(gp.predict(NEW).std).all()


def test_progress_is_shown_only_when_it_is_long(gp, capsys, monkeypatch):
    calls = []
    gp.calibrate(k=3, progress=lambda *arguments: calls.append(arguments))
    assert calls == [(1, 3), (2, 3), (3, 3)]
    for seconds, shown in ((np.inf, False), (-1, True)):
        monkeypatch.setattr(progress, "QUIET_SECONDS", seconds)
        gp.calibrate(k=2)
        assert ("fold 2 of 2" in capsys.readouterr().err) == shown


@pytest.mark.parametrize("transform", [None, "auto"])
def test_copies_keep_the_calibration(transform, tmp_path):
    gp = gpcore.fit(X, Y, transform=transform, n_starts=0).calibrate(k=3)
    gp.save(tmp_path / "model.json")
    for copy in (gpcore.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(gp))):
        assert_array_equal(copy.predict(NEW).interval(), gp.predict(NEW).interval())
        assert str(copy) == str(gp)


def test_a_file_of_version_2_opens():
    gp = gpcore.load(Path(__file__).parents[2] / "samples" / "model-v2.json")
    assert gp.scales.output and gp.calibration.k == 4
    assert_allclose(
        np.ravel(gp.predict([0.3, 0.6]).interval()), [0.80293843, 0.81551071], rtol=1e-6
    )


def test_the_estimator_offers_both_and_is_not_taken_for_a_transformer():
    regressor = clone(GPRegressor(n_starts=0, calibrate=True).set_params(transform="output"))
    assert not hasattr(make_pipeline(regressor), "transform")
    expected = gpcore.fit(X, Y, transform="output", n_starts=0).calibrate().predict(NEW)
    found = regressor.fit(X, Y).predict(NEW, return_std=True)
    assert_array_equal(found, [expected.mean, expected.std])
