"""The conversions of book/reference/conversions.md, against the libraries themselves."""

import GPy
import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

import gpcore
from gpcore import kernels

X = np.random.default_rng(0).uniform(size=(12, 2))
Y = np.sin(4 * X[:, 0]) + X[:, 1]
RHO, VARIANCE, NOISE, MEAN, ALPHA = np.array([0.4, 0.7]), 2.5, 0.03, 0.5, 3.0
RATIONAL = kernels.RationalQuadratic(ALPHA)


def ours(kernel, X=X, y=Y, **changes):
    given = {"variance": VARIANCE, "noise": NOISE, "trend_coefficients": [MEAN]}
    return gpcore.fit(X, y, kernel=kernel, **{"lengthscales": RHO} | given | changes)


@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [
        ("squared_exponential", sk.RBF(RHO)),
        ("matern12", sk.Matern(RHO, nu=0.5)),
        ("matern32", sk.Matern(RHO, nu=1.5)),
        ("matern52", sk.Matern(RHO, nu=2.5)),
        (RATIONAL, sk.RationalQuadratic(0.4, ALPHA)),
    ],
)
def test_scikit_learn(kernel, theirs):
    covariance = sk.ConstantKernel(VARIANCE) * theirs + sk.WhiteKernel(NOISE)
    model = GaussianProcessRegressor(covariance, optimizer=None).fit(X, Y - MEAN)
    gp = ours(kernel, lengthscales=theirs.length_scale)
    assert gp.nll == pytest.approx(-model.log_marginal_likelihood(), abs=1e-7)
    mean, std = model.predict(X + 0.1, return_std=True)
    prediction = gp.predict(X + 0.1, include_noise=True, trend_uncertainty=False)
    np.testing.assert_allclose([prediction.mean, prediction.std], [mean + MEAN, std], atol=1e-7)


def test_standardised_outputs_and_rescaled_inputs():
    covariance = sk.ConstantKernel(VARIANCE) * sk.Matern(RHO, nu=2.5)
    model = GaussianProcessRegressor(covariance, alpha=NOISE, optimizer=None, normalize_y=True)
    model.fit(X, Y)
    s, units = Y.std(), np.array([10.0, 1000.0])
    scaled = {"variance": VARIANCE * s**2, "noise": NOISE * s**2, "lengthscales": RHO * units}
    gp = ours("matern52", X * units, trend_coefficients=[Y.mean()], **scaled)
    assert gp.nll == pytest.approx(-model.log_marginal_likelihood() + len(Y) * np.log(s))


@pytest.mark.parametrize(
    ("kernel", "name", "changes"),
    [
        ("squared_exponential", "RBF", {}),
        ("matern12", "Exponential", {}),
        ("matern32", "Matern32", {}),
        ("matern52", "Matern52", {}),
        (RATIONAL, "RatQuad", {"power": ALPHA, "lengthscale": RHO * np.sqrt(ALPHA)}),
    ],
)
def test_gpy(kernel, name, changes):
    theirs = getattr(GPy.kern, name)(2, VARIANCE, ARD=True, **{"lengthscale": RHO} | changes)
    mean = GPy.mappings.Constant(2, 1, MEAN)
    model = GPy.models.GPRegression(X, Y[:, None], theirs, noise_var=NOISE, mean_function=mean)
    gp = ours(kernel, noise=NOISE + 1e-8)
    assert gp.nll == pytest.approx(-model.log_likelihood(), abs=1e-9)
    variance = gp.predict(X + 0.1, include_noise=True, trend_uncertainty=False).variance
    np.testing.assert_allclose(variance, model.predict(X + 0.1)[1].ravel(), atol=1e-7)


# GPyTorch is too large to install for one test. These are the values of its
# ExactMarginalLogLikelihood (version 1.15.2, float64) with `lengthscale`, `outputscale`, `noise`,
# `constant` and `alpha` set to the values above.
@pytest.mark.parametrize(
    ("kernel", "recorded"),
    [
        ("squared_exponential", -0.399586179647639),
        ("matern12", -1.103604823470876),
        ("matern32", -0.7401192609632607),
        ("matern52", -0.6037355099499456),
        (RATIONAL, -0.43747544442237896),
    ],
)
def test_gpytorch(kernel, recorded):
    assert ours(kernel).nll == pytest.approx(-len(Y) * recorded, abs=1e-6)


def test_sacks_and_welch():
    theta, distances = np.array([3.0, 0.2]), np.abs(X[:, None] - X)
    power = np.array([1.3, 1.9])
    theirs = np.exp(-(theta * distances**power).sum(axis=-1))
    ours = kernels.PowerExponential(tuple(power))(X, X, theta ** (-1 / power))
    np.testing.assert_allclose(ours, theirs)
    theirs = np.exp(-(theta * distances**2).sum(axis=-1))
    np.testing.assert_allclose(kernels.SquaredExponential()(X, X, (2 * theta) ** -0.5), theirs)


def test_gaussian_kernel_without_the_half():
    x, ell = X[:, 0], 0.3
    theirs = np.exp(-(((x[:, None] - x) / ell) ** 2))
    np.testing.assert_allclose(kernels.SquaredExponential()(x, x, ell / np.sqrt(2)), theirs)
    np.testing.assert_allclose(kernels.PowerExponential(2.0)(x, x, ell), theirs)
