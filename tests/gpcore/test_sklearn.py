"""GPRegressor among scikit-learn's own tools."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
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


DAYS = np.datetime64("2024-01-01") + np.arange(24)
SECONDS = 1704067200 + 86400.0 * np.arange(24)


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_dates_are_seconds_in_any_unit(library):
    def frame(unit):
        return library.DataFrame({"day": DAYS.astype(f"datetime64[{unit}]"), "dose": X[:, 0]})

    options = {"lengthscales": [1e6, 0.3], "noise": 0.01}
    plain = np.column_stack([SECONDS, X[:, 0]])
    fitted = GPRegressor(**options).fit(frame("ns"), library.Series(Y))
    assert fitted.model_.input_names == ("day", "dose")
    expected = gpcore.fit(plain, Y, **options).predict(plain).mean
    assert_array_equal(fitted.predict(frame("us")), expected)
    with pytest.raises(ValueError, match="same order"):
        fitted.predict(frame("us")[["dose", "day"]])
    folds = [cross_val_predict(fitted, data, Y, cv=2) for data in (frame("ms"), plain)]
    assert_array_equal(*folds)


def test_arrays_of_dates_and_an_output_of_durations():
    waits = np.arange(24).astype("timedelta64[m]")
    fitted = GPRegressor(lengthscales=1e6, noise=0).fit(DAYS[:, None], waits)
    later = DAYS.astype("datetime64[ns]")[:, None]
    assert_allclose(fitted.predict(later), 60.0 * np.arange(24), atol=1e-6)
    assert fitted.score(later, waits) == pytest.approx(1)


def test_an_older_pickle_keeps_the_unit_of_its_dates():
    days = DAYS.astype("datetime64[ns]")[:, None]
    older = GPRegressor(lengthscales=1e14, noise=0).fit(days.astype(float), Y)
    del older._in_seconds
    assert_allclose(older.predict(days), Y, atol=1e-8)


@pytest.mark.parametrize("kernel", ["matern32", gpcore.kernels.Matern(1.5)], ids=["name", "object"])
def test_search_over_a_parameter_of_the_kernel(kernel):
    model = GPRegressor(kernel, n_starts=0, noise=0)
    nested = GridSearchCV(make_pipeline(model), {"gpregressor__kernel__nu": [0.5, 2.5]}, cv=2)
    named = GridSearchCV(model, {"kernel": ["matern12", "matern52"]}, cv=2)
    assert_array_equal(*(s.fit(X, Y).cv_results_["mean_test_score"] for s in (nested, named)))
    assert model.kernel is kernel


def test_nested_parameters_of_any_kernel():
    class Cauchy(gpcore.kernels.Kernel):
        def __init__(self, tail=1.0):
            self.tail = tail

        correlation = derivative = None

    assert clone(GPRegressor(Cauchy()).set_params(kernel__tail=3)).get_params()["kernel__tail"] == 3
    model = GPRegressor().set_params(kernel__alpha=2, kernel="rational_quadratic")
    model.set_params(kernel__isotropic=True)
    assert clone(model).kernel == gpcore.kernels.RationalQuadratic(2, isotropic=True)
    assert GPRegressor().set_params(**GPRegressor().get_params()).kernel == "matern52"


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"kernel__alpha": 1}, "parameters are kernel__isotropic, kernel__nu, kernel__product"),
        ({"kernel__nu": -1}, "nu must be in"),
        ({"kernel": "auto", "kernel__nu": 1.5}, "Name one"),
        ({"kernel": "matern", "kernel__nu": 1.5}, "not known"),
        ({"trend__degree": 1}, "only the kernel"),
        ({"nu": 1.5}, "Invalid parameter 'nu'"),
    ],
)
def test_a_wrong_parameter_is_explained(params, message):
    with pytest.raises(ValueError, match=message):
        GPRegressor().set_params(**params)
