"""GPRegressor among scikit-learn's own tools."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    estimator_checks_generator,
)

import gpcore
from gpcore.sklearn import GPRegressor

RNG = np.random.default_rng(0)
X, NEW = RNG.uniform(size=(24, 2)), RNG.uniform(size=(5, 2))
Y = np.sin(5 * X[:, 0]) + X[:, 1] ** 2

# The random starts only cost time here: the checks are about the interface.
CHECKS = [check for _, check in estimator_checks_generator(GPRegressor(n_starts=0))]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.func.__name__)
def test_estimator_checks(check):
    check(GPRegressor(n_starts=0))


def test_data_frames_follow_scikit_learns_rules():
    check_dataframe_column_names_consistency("GPRegressor", GPRegressor(lengthscales=1.0, noise=0))
    fitted = GPRegressor().fit(pd.DataFrame(X, columns=["a", "b"]), Y)
    assert fitted.model_.input_names == ("a", "b")


def test_it_is_gpcores_fit():
    options = {"kernel": "matern32", "trend": "linear", "noise": 1e-3, "criterion": "reml"}
    regressor, gp = (
        GPRegressor(**options, random_state=4).fit(X, Y),
        gpcore.fit(X, Y, **options, seed=4),
    )
    expected = gp.predict(NEW, include_noise=True)
    mean, std = regressor.predict(NEW, return_std=True, include_noise=True)
    assert_array_equal([mean, std], [expected.mean, expected.std])
    assert_array_equal(regressor.sample_y(NEW, 3, random_state=1), gp.sample(NEW, 3, seed=1).T)
    with pytest.raises(ValueError, match="not both"):
        regressor.predict(NEW, return_std=True, return_cov=True)


def test_it_agrees_with_scikit_learns_process_at_fixed_parameters():
    ours = GPRegressor(trend="zero", lengthscales=[0.3, 0.8], variance=1.0, noise=0.01)
    theirs = GaussianProcessRegressor(Matern([0.3, 0.8], nu=2.5), alpha=0.01, optimizer=None)
    results = (model.fit(X, Y).predict(NEW, return_cov=True) for model in (ours, theirs))
    for a, b in zip(*results, strict=True):
        assert_allclose(a, b, atol=1e-10)


def test_pipelines_cross_validation_and_search():
    scaled = make_pipeline(StandardScaler(), GPRegressor(n_starts=0))
    folds = KFold(3)
    plain = cross_val_predict(GPRegressor(n_starts=0), X, Y, cv=folds)
    assert_allclose(cross_val_predict(scaled, X, Y, cv=folds), plain, atol=1e-3)
    search = GridSearchCV(scaled, {"gpregressor__kernel": ["matern12", "matern52"]}, cv=folds)
    assert search.fit(X, Y).best_params_ == {"gpregressor__kernel": "matern52"}
    assert search.best_score_ > 0.95
