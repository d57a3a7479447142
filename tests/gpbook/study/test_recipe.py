"""The recipe of the recommendations chapter, taken from its notebook as a reader pastes it."""

import json
from pathlib import Path

import GPy
import numpy as np
import pytest

import gpcore

NOTEBOOK = Path(__file__).parents[3] / "notebooks" / "recommendations.ipynb"
rng = np.random.default_rng(0)
X = rng.random((25, 2)) * [1000, 500]
y = 40 + 10 * np.sin(X[:, 0] / 150) * np.cos(X[:, 1] / 200) + 0.5 * rng.standard_normal(25)


@pytest.fixture(scope="module")
def improve():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    (source,) = (cell["source"] for cell in cells if "recipe" in cell["metadata"].get("tags", ()))
    namespace = {}
    exec("".join(source), namespace)
    return namespace["improve"]


@pytest.mark.parametrize("ard", [True, False])
@pytest.mark.parametrize("trend", ["zero", "constant"])
@pytest.mark.parametrize("noise", [0.0, 0.25, "estimate"])
def test_it_reaches_the_maximum_that_gpcore_finds(improve, ard, trend, noise):
    mean = GPy.mappings.Constant(2, 1) if trend == "constant" else None
    model = GPy.models.GPRegression(
        X, y[:, None], GPy.kern.Matern52(2, ARD=ard), mean_function=mean
    )
    if noise != "estimate":
        model.likelihood.variance.fix(noise)
    kernel = gpcore.kernels.Matern(nu=2.5, isotropic=not ard)
    expected = gpcore.fit(X, y, kernel=kernel, trend=trend, noise=noise).nll
    assert improve(model).objective_function() == pytest.approx(expected, abs=0.01)
    assert noise == "estimate" or model.likelihood.variance.item() == noise


def test_a_constant_input_and_a_normaliser_are_handled_and_the_nll_never_rises(improve):
    padded = np.column_stack([X, np.ones(25)])
    model = GPy.models.GPRegression(padded, y[:, None], GPy.kern.RBF(3, ARD=True), normalizer=True)
    first = improve(model).objective_function()
    assert np.std(model.predict(padded)[0][:, 0] - y) < 1
    assert improve(model, runs=1).objective_function() <= first + 1e-9


def test_models_it_cannot_handle_are_refused_untouched(improve):
    model = GPy.models.GPRegression(X, y[:, None], GPy.kern.RBF(2) + GPy.kern.Bias(2))
    with pytest.raises(ValueError, match="one stationary kernel"):
        improve(model)
    model = GPy.models.GPRegression(X, y[:, None])
    model.kern.lengthscale.fix(200.0)
    with pytest.raises(ValueError, match="unfix"):
        improve(model)
    assert model.kern.lengthscale.item() == 200
