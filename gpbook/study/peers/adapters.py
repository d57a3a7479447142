"""One function per library: fit a Gaussian process the way that library's manual does.

This file runs as a script inside each library's own environment, where gpcore is not installed,
so it imports only numpy until a fit is asked for. It reads one job per line of standard input
and answers each with one line of JSON. It must also run on Python 3.7, for the software of 2021.

Length scales are converted to the book's convention, h = distance / length scale with the Matérn
5/2 correlation (1 + a + a²/3) exp(-a) at a = √5 h.
"""

from __future__ import annotations

import json
import math
import os
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

Array = Any  # the environments hold numpy 1 as well as numpy 2


@dataclass
class Fit:
    """A fitted model: how to predict with it, and what the library says it found."""

    predict: Callable[[Array], tuple[Array, Array]]  # mean and variance of the latent function
    lengthscales: Array
    variance: float
    noise_variance: float = 0.0
    mean: float | None = None
    nll: float | None = None  # None where the library's criterion is not the plain likelihood
    details: dict[str, Any] = field(default_factory=dict)
    # For a prediction that is not normal: a function that takes the place of `at`.
    quantiles: Callable[[Array, Array, bool], Array] | None = None

    def at(self, Z: Array, normal: Array, include_noise: bool = False) -> Array:
        """The predictive quantiles that match some standard normal ones, in a row for each."""
        if self.quantiles is not None:
            return self.quantiles(Z, normal, include_noise)
        mean, variance = (np.ravel(part) for part in self.predict(Z))
        noise = self.noise_variance if include_noise else 0.0
        return mean + normal * np.sqrt(np.maximum(variance, 0) + noise)


# `paper=True` is the set-up of the script behind Table 1 of Basak et al. (2021): a zero mean, and
# this noise variance, which scikit-learn and OpenTURNS keep and from which GPy and GPflow start.
# The script's GPyTorch model has three more features, each with an argument of its own below.
PAPER_NOISE = 1e-4
# Where a search for the noise begins, as a share of the variance, if a library must be told.
NOISE_START = 0.01

# `nu` is the smoothness of the Matérn kernel, and None stands for the squared exponential.
# `product=True` asks for one kernel per input, multiplied, in place of the radial form.
# `noisy=True` asks a library that interpolates by default to estimate a noise variance.


def scikit_learn(
    X: Array, y: Array, paper: bool = False, nu: float | None = 2.5, noisy: bool = False
) -> Fit:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

    ones = np.ones(X.shape[1])
    kernel = ConstantKernel() * (RBF(ones) if nu is None else Matern(ones, nu=nu))
    options = {"alpha": PAPER_NOISE} if paper else {}
    model = GaussianProcessRegressor(kernel + WhiteKernel() if noisy else kernel, **options)
    model.fit(X, y)
    found = model.kernel_.k1 if noisy else model.kernel_
    white = model.kernel_.k2.noise_level if noisy else 0.0

    def predict(Z: Array) -> tuple[Array, Array]:
        mean, std = model.predict(Z, return_std=True)
        return mean, std**2 - white  # its variance includes the noise

    noise, nll = model.alpha + white, -model.log_marginal_likelihood_value_
    return Fit(predict, found.k2.length_scale, found.k1.constant_value, noise, 0.0, nll)


def gpy(
    X: Array,
    y: Array,
    paper: bool = False,
    nu: float | None = 2.5,
    product: bool = False,
    log: bool = False,
    patient: bool = False,
) -> Fit:
    """``log`` searches the kernel's logarithms, and ``patient`` sets the tolerances near zero."""
    import GPy

    d = X.shape[1]
    family = {1.5: GPy.kern.Matern32, 2.5: GPy.kern.Matern52, None: GPy.kern.RBF}[nu]
    parts = [family(1, active_dims=[k]) for k in range(d)] if product else [family(d, ARD=True)]
    for part in parts[1:]:
        part.variance.fix()  # a product needs only one
    kernel = GPy.kern.Prod(parts) if product else parts[0]
    parts = kernel.parts if product else parts  # a product holds copies
    options = {"noise_var": PAPER_NOISE} if paper else {}
    model = GPy.models.GPRegression(X, y[:, None], kernel, **options)
    if log:
        kernel.constrain(GPy.constraints.Exponent(), warning=False)
    run = model.optimize(**({"bfgs_factor": 1e-20, "gtol": 1e-20} if patient else {}))
    noise = model.likelihood.variance[0] + 1e-8  # GPy adds 1e-8 to every diagonal
    nll = -model.log_likelihood()
    lengthscales = np.concatenate([part.lengthscale.values for part in parts])
    details = {"status": str(run.status), "evaluations": int(run.funct_eval)} if paper else {}
    return Fit(
        model.predict_noiseless, lengthscales, parts[0].variance[0], noise, 0.0, nll, details
    )


def gpflow(
    X: Array, y: Array, paper: bool = False, nu: float | None = 2.5, product: bool = False
) -> Fit:
    import gpflow

    d, kernels = X.shape[1], gpflow.kernels
    family = {1.5: kernels.Matern32, 2.5: kernels.Matern52, None: kernels.SquaredExponential}[nu]
    if product:
        parts = [family(active_dims=[k]) for k in range(d)]
        for part in parts[1:]:
            gpflow.set_trainable(part.variance, False)  # a product needs only one
        kernel = kernels.Product(parts)
    else:
        kernel = family(lengthscales=np.ones(d))
        parts = [kernel]
    options = {"noise_variance": PAPER_NOISE} if paper else {}
    model = gpflow.models.GPR((X, y[:, None]), kernel, **options)
    gpflow.optimizers.Scipy().minimize(model.training_loss, model.trainable_variables)
    lengthscales = [part.lengthscales.numpy() for part in parts]
    variance, noise = parts[0].variance.numpy(), model.likelihood.variance.numpy()
    return Fit(model.predict_f, lengthscales, variance, noise, 0.0, float(model.training_loss()))


def gpflow_2021(X: Array, y: Array, paper: bool = False) -> Fit:
    """GPflow 1, whose interface GPflow 2 replaced."""
    import gpflow

    gpflow.reset_default_graph_and_session()
    kernel = gpflow.kernels.Matern52(X.shape[1], ARD=True)
    model = gpflow.models.GPR(X, y[:, None], kernel)
    if paper:
        model.likelihood.variance = PAPER_NOISE
    gpflow.train.ScipyOptimizer().minimize(model)
    found = (p.read_value() for p in (kernel.lengthscales, kernel.variance))
    lengthscales, variance = found
    noise, nll = model.likelihood.variance.read_value(), -model.compute_log_likelihood()
    return Fit(model.predict_f, lengthscales, variance, noise, 0.0, nll)


def gpytorch(
    X: Array,
    y: Array,
    paper: bool = False,
    steps: int = 1000,
    sines: bool = False,
    start: tuple[float, float] | None = None,
    nu: float | None = 2.5,
    product: bool = False,
    single: bool = False,
    grid: bool = False,
    floor: bool = False,
    log: bool = False,
    memory: float = 0.999,
    last_losses: int = 0,
) -> Fit:
    """GPyTorch leaves the loop to its user. Its tutorial runs Adam at a rate of 0.1.

    The script behind Table 1 computes in ``single`` precision, interpolates the kernel from a
    ``grid``, and starts the kernel's parameters at 1 and the noise on its ``floor`` of 1e-4.
    ``log`` searches the kernel's logarithms. ``memory`` is Adam's β₂, the weight that it keeps on
    past gradients. The range of the ``last_losses`` goes into the details.
    """
    import gpytorch
    import torch

    kernels, means, d = gpytorch.kernels, gpytorch.means, X.shape[1]
    precision = torch.float32 if single else torch.float64
    inputs, outputs = (torch.tensor(part, dtype=precision) for part in (X, y))

    def positive() -> Any:
        return gpytorch.constraints.Positive(torch.exp, torch.log) if log else None

    # A product is a batch of one-dimensional kernels, one for each input.
    shape = {"batch_shape": torch.Size([d])} if product else {"ard_num_dims": d}
    family = kernels.RBFKernel if sines or nu is None else partial(kernels.MaternKernel, nu)
    base = family(lengthscale_constraint=positive(), **shape)
    scaled = kernels.ScaleKernel(base, outputscale_constraint=positive())
    if product:
        scaled.raw_outputscale = torch.nn.Parameter(torch.zeros(()))  # one, not one per input

    class Model(gpytorch.models.ExactGP):  # type: ignore[name-defined]
        def __init__(self) -> None:
            super().__init__(inputs, outputs, gpytorch.likelihoods.GaussianLikelihood())
            self.trend = means.ZeroMean() if paper or sines else means.ConstantMean()
            self.kernel = scaled
            if grid:
                size = gpytorch.utils.grid.choose_grid_size(inputs)
                self.kernel = kernels.GridInterpolationKernel(scaled, size, num_dims=d)

        def forward(self, x: Array) -> Any:
            if product:
                K = scaled.outputscale * base(x.T[..., None]).to_dense().prod(dim=0)
                return gpytorch.distributions.MultivariateNormal(self.trend(x), lazy(K))
            return gpytorch.distributions.MultivariateNormal(self.trend(x), self.kernel(x))

    if product:
        from linear_operator import to_linear_operator as lazy
    model = Model().to(precision)
    if start:
        base.lengthscale, model.likelihood.noise = start
    if floor:
        base.lengthscale, scaled.outputscale = 1.0, 1.0
        model.likelihood.noise = model.likelihood.noise_covar.raw_noise_constraint.lower_bound
    per_point = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.1, betas=(0.9, memory))
    losses = []
    for _ in range(steps):
        optimiser.zero_grad()
        loss = -per_point(model(inputs), outputs)
        loss.backward()
        losses.append(loss.item())
        optimiser.step()
    nll = -len(y) * per_point(model(inputs), outputs).item()
    model.eval()

    def predict(Z: Array) -> tuple[Array, Array]:
        with torch.no_grad():
            posterior = model(torch.tensor(Z, dtype=precision))
            return posterior.mean.numpy(), posterior.variance.numpy()

    variance, noise = scaled.outputscale.item(), model.likelihood.noise.item()
    mean = model.trend(inputs)[0].item()
    last = losses[-last_losses:]
    details = {"losses": [min(last), max(last)]} if last_losses else {}
    return Fit(predict, base.lengthscale.detach().numpy(), variance, noise, mean, nll, details)


def _openturns_bounds(ot: Any, fitter: Any, upper: float | None) -> dict[str, Any]:
    """Give every parameter this upper bound, if there is one, and say what the bounds are."""
    lower = fitter.getOptimizationBounds().getLowerBound()
    if upper:
        fitter.setOptimizationBounds(ot.Interval(lower, [upper] * len(lower)))
    return {"upper_bounds": list(fitter.getOptimizationBounds().getUpperBound())}


def openturns(
    X: Array,
    y: Array,
    paper: bool = False,
    nu: float | None = 2.5,
    product: bool = False,
    noise: float = 0.0,
    upper: float | None = None,
    resume: bool = False,
    noisy: bool = False,
    step: float | None = None,
) -> Fit:
    """``upper`` bounds the length scales, and ``resume`` starts where the default bounds stop.

    ``step`` is the first step of COBYLA, as a share of the range between the bounds.
    """
    import openturns as ot

    d = X.shape[1]
    start = list(openturns(X, y, paper, noise=noise).lengthscales) if resume else [1.0] * d
    basis = ot.Basis() if paper else ot.ConstantBasisFactory(d).build()
    if nu is None:
        kernel = ot.SquaredExponential([1.0] * d)
    elif product:
        kernel = ot.ProductCovarianceModel([ot.MaternModel([1.0], nu) for _ in range(d)])
    else:
        kernel = ot.MaternModel(start, nu)
    if noisy:
        kernel.activateNuggetFactor(True)
    fitter = ot.GaussianProcessFitter(X, y[:, None], kernel, basis)
    if noisy:
        fitter.setOptimizationAlgorithm(ot.TNC())  # with a nugget, COBYLA stops far short
    if step:
        cobyla = ot.Cobyla()
        cobyla.setRhoBeg(step)
        cobyla.setCheckStatus(False)  # keep the best point when the budget is spent
        fitter.setOptimizationAlgorithm(cobyla)
    if noise:
        fitter.setNoise([noise] * len(y))
    details = _openturns_bounds(ot, fitter, upper) if paper else {}
    fitter.run()
    found = fitter.getResult()
    regression = ot.GaussianProcessRegression(found)
    regression.run()
    posterior = ot.GaussianProcessConditionalCovariance(regression.getResult())
    kernel = found.getCovarianceModel()
    variance = kernel.getAmplitude()[0] ** 2
    white = variance * kernel.getNuggetFactor() if noisy else 0.0

    def predict(Z: Array) -> tuple[Array, Array]:
        Z = ot.Sample(Z)
        with_noise = np.ravel(posterior.getConditionalMarginalVariance(Z))
        return posterior.getConditionalMean(Z), with_noise - white

    mean = 0.0 if paper else found.getTrendCoefficients()[0]
    # It adds the noise to the correlation matrix, so the variance multiplies the noise too.
    nugget, nll = variance * (noise + kernel.getNuggetFactor()), -found.getOptimalLogLikelihood()
    return Fit(predict, kernel.getScale(), variance, nugget, mean, nll, details)


def openturns_2021(
    X: Array,
    y: Array,
    paper: bool = True,
    noise: float = 0.0,
    upper: float | None = None,
    resume: bool = False,
    step: float | None = None,
) -> Fit:
    """KrigingAlgorithm, the class that OpenTURNS had in 2021, with the paper's zero mean.

    ``step`` is that of the finite differences from which it takes its gradient.
    """
    import openturns as ot

    start = list(openturns_2021(X, y, noise=noise).lengthscales) if resume else [1.0] * X.shape[1]
    ot.ResourceMap.SetAsScalar("NonCenteredFiniteDifferenceGradient-DefaultEpsilon", step or 1e-7)
    kernel = ot.MaternModel(start, 2.5)
    fitter = ot.KrigingAlgorithm(ot.Sample(X), ot.Sample(y[:, None]), kernel, ot.Basis())
    if noise:
        fitter.setNoise([noise] * len(y))
    details = _openturns_bounds(ot, fitter, upper)
    fitter.run()
    found = fitter.getResult()

    def predict(Z: Array) -> tuple[Array, Array]:
        Z = ot.Sample(Z)
        return found.getConditionalMean(Z), found.getConditionalMarginalVariance(Z)

    kernel = found.getCovarianceModel()
    likelihood = fitter.getReducedLogLikelihoodFunction()
    nll = -likelihood(list(kernel.getParameter())[: likelihood.getInputDimension()])[0]
    variance = kernel.getAmplitude()[0] ** 2
    nugget = variance * (noise + kernel.getNuggetFactor())
    return Fit(predict, kernel.getScale(), variance, nugget, 0.0, nll, details)


def libkriging(
    X: Array,
    y: Array,
    nu: float | None = 2.5,
    warping: str = "",
    rate: float | None = None,
    noisy: bool = False,
) -> Fit:
    """``warping`` names a warp of every input for WarpKriging, and ``rate`` is that of its Adam."""
    import pylibkriging

    kernel = {1.5: "matern3_2", 2.5: "matern5_2", None: "gauss"}[nu]
    if warping:
        tuning = {"parameters": {"adam_lr": str(rate)}} if rate else {}
        warps = [warping] * X.shape[1]
        model = pylibkriging.WarpKriging(y, X, warping=warps, kernel=kernel, **tuning)
    else:
        model = pylibkriging.Kriging(y, X, kernel, noise="nugget" if noisy else None)
    noise = model.nugget() if noisy else 0.0

    def predict(Z: Array) -> tuple[Array, Array]:
        mean, std = model.predict(Z)[:2]
        return mean, std**2 - noise  # its variance includes the noise

    mean = np.ravel(model.beta())[0]
    return Fit(predict, model.theta(), model.sigma2(), noise, mean, -model.logLikelihood())


def smt(X: Array, y: Array, nu: float | None = 2.5, noisy: bool = False) -> Fit:
    from smt.surrogate_models import KRG

    kernel = {1.5: "matern32", 2.5: "matern52", None: "squar_exp"}[nu]
    options = {"eval_noise": True, "noise0": [NOISE_START]} if noisy else {}
    model = KRG(corr=kernel, print_global=False, **options)
    model.set_training_values(X, y)
    model.train()
    theta = model.optimal_theta  # it multiplies standardised distances, or their squares
    variance = np.ravel(model.optimal_par["sigma2"])[0]
    return Fit(
        lambda Z: (model.predict_values(Z), model.predict_variances(Z)),
        model.X_scale / (np.sqrt(2 * theta) if nu is None else theta),
        variance,
        variance * np.ravel(model.optimal_noise)[0],
        details={"criterion": -float(model.optimal_rlf_value)},
    )


def egobox(
    X: Array, y: Array, choose: bool = False, nu: float | None = 2.5, noisy: bool = False
) -> Fit:
    """``choose`` lets egobox pick among three kernels, which it does by cross-validation."""
    import egobox

    if noisy:
        return _egobox_sparse(X, y, nu)
    kernels = egobox.CorrelationSpec
    spec = kernels.MATERN52
    if choose:
        spec = spec | kernels.MATERN32 | kernels.SQUARED_EXPONENTIAL
    model = egobox.Gpx.builder(corr_spec=spec, seed=0).fit(X, y)
    details: dict[str, Any] = {"criterion": -float(model.likelihoods[0])}
    if choose:
        names = ("Matern32", "Matern52", "SquaredExponential")
        details["kernel"] = next(name for name in names if name in str(model))
    return Fit(
        lambda Z: (model.predict(Z), model.predict_var(Z)),
        X.std(axis=0, ddof=1) / model.thetas[0],
        model.variances[0],
        details=details,
    )


def _egobox_sparse(X: Array, y: Array, nu: float | None) -> Fit:
    """Only egobox's sparse model has noise. With every point as an inducing point, it is exact."""
    import egobox

    kernels = egobox.CorrelationSpec
    spec = {1.5: kernels.MATERN32, 2.5: kernels.MATERN52, None: kernels.SQUARED_EXPONENTIAL}[nu]
    model = egobox.SparseGpx.builder(corr_spec=spec, inducing=X, seed=0).fit(X, y)
    noise = json.loads(repr(model))["experts"][0]["noise"]
    return Fit(
        lambda Z: (model.predict(Z), model.predict_var(Z) - noise),
        1 / model.thetas[0],
        model.variances[0],
        noise,
        0.0,
        details={"criterion": -float(model.likelihoods[0])},
    )


def gpmp(X: Array, y: Array, nu: float | None = 2.5, noisy: bool = False) -> Fit:
    """Its user writes the covariance. With noise, the last parameter is the noise's logarithm."""
    import gpmp

    def latent(x: Array, z: Array, parameters: Array, pairwise: bool = False) -> Array:
        if nu is None:
            return gpmp.kernel.squared_exponential_covariance(x, z, parameters, pairwise)
        return gpmp.kernel.maternp_covariance(x, z, int(nu), parameters, pairwise)

    def with_noise(x: Array, z: Array, parameters: Array, pairwise: bool = False) -> Array:
        K = latent(x, z, parameters[:-1], pairwise)
        among_observations = not pairwise and (z is x or z is None)
        return K + np.exp(parameters[-1]) * np.eye(len(x)) if among_observations else K

    model = gpmp.Model(lambda x, _: gpmp.num.ones((x.shape[0], 1)), with_noise if noisy else latent)
    start = np.log([y.var(), *1 / np.ptp(X, axis=0), NOISE_START * y.var()]) if noisy else None
    select = gpmp.kernel.select_parameters_sigma2_rho_with_reml
    model, _ = select(model, X, y, covparam0=start, info=True)
    found = np.asarray(model.covparam)
    # Its Matérn takes 2√ν h where ours has √(2ν) h.
    lengthscales = np.exp(-found[1 : 1 + X.shape[1]]) / np.sqrt(2)
    variance, noise = np.exp(found[0]), np.exp(found[-1]) if noisy else 0.0
    details = {"criterion": float(model.negative_log_restricted_likelihood(found, X, y))}
    return Fit(lambda Z: model.predict(X, y, Z), lengthscales, variance, noise, details=details)


def hetgpy(X: Array, y: Array, nu: float | None = 2.5) -> Fit:
    """homGP, its model for a noise variance that is the same everywhere."""
    from hetgpy import homGP

    kernel = {1.5: "Matern3_2", 2.5: "Matern5_2", None: "Gaussian"}[nu]
    model = homGP()
    model.mle(X, y, covtype=kernel, known={}, init={})  # its defaults are shared between calls

    def predict(Z: Array) -> tuple[Array, Array]:
        prediction = model.predict(Z)
        return prediction["mean"], prediction["sd2"]

    lengthscales = np.sqrt(model.theta / 2) if nu is None else model.theta
    return Fit(predict, lengthscales, model.nu_hat, model.nu_hat * model.g, model.beta0, -model.ll)


def gpcore(
    X: Array, y: Array, calibrate: bool = False, average: bool = False, **options: Any
) -> Fit:
    """After ``average``, the parameters that it reports are still those of the plug-in fit."""
    import gpcore
    from gpcore.diagnostics.summary import describe

    fitted = gpcore.fit(X, y, **options)
    details: dict[str, Any] = {"kernel": describe(fitted.kernel), "status": fitted.report.status}
    model: Any = fitted
    if calibrate:
        model = fitted.calibrate(progress=lambda done, total: None)
        details["factor"] = model.calibration.factor
    if average:
        model = fitted.average(progress=lambda done, total: None)

    def predict(Z: Array) -> tuple[Array, Array]:
        prediction = model.predict(Z)
        return prediction.mean, prediction.std**2

    def quantiles(Z: Array, normal: Array, include_noise: bool) -> Array:
        prediction = model.predict(Z, include_noise=include_noise)
        signed = np.round(normal.ravel(), 9)  # so that z and -z share one interval
        ends = {z: prediction.interval(math.erf(z / 2**0.5)) for z in set(abs(signed)) - {0}}
        return np.array([ends[abs(z)][int(z > 0)] if z else prediction.median for z in signed])

    noise = float(fitted.noise_variance) + fitted.report.jitter * fitted.variance
    mean = float(fitted.trend_coefficients[0])
    found = fitted.lengthscales, fitted.variance, noise, mean, fitted.nll
    return Fit(predict, *found, details, quantiles)


ADAPTERS: dict[str, Callable[..., Fit]] = {
    adapter.__name__: adapter
    for adapter in (
        *(scikit_learn, gpy, gpflow, gpytorch, openturns),
        *(libkriging, smt, egobox, gpmp, hetgpy, gpcore),
        *(gpflow_2021, openturns_2021),
    )
}


def on_log_y(adapter: Callable[..., Fit], X: Array, y: Array, **options: Any) -> Fit:
    """Fit the standardised logarithm of an output of one sign, and predict in its own units."""
    sign, logs = np.sign(y[0]), np.log(np.abs(y))
    inner = adapter(X, (logs - logs.mean()) / logs.std(), **options)

    def quantiles(Z: Array, normal: Array, include_noise: bool) -> Array:
        return sign * np.exp(logs.mean() + logs.std() * inner.at(Z, sign * normal, include_noise))

    return replace(inner, quantiles=quantiles)


def _normal_quantile(level: float) -> float:
    """By Newton's method, since some environments have neither scipy nor Python 3.8."""
    z = 0.0
    for _ in range(12):
        z -= (math.erfc(-z / 2**0.5) / 2 - level) * (2 * math.pi) ** 0.5 * math.exp(z * z / 2)
    return z


def scores(fit: Fit, X: Array, y: Array, f: Array | None = None) -> dict[str, float]:
    """Score the median, the 95% interval and the whole predictive distribution at test points.

    If ``y`` is noisy, ``f`` holds the function's own values. The RMSE is then measured from ``f``,
    and the other scores judge the prediction of a new observation.
    """
    levels = (np.arange(200)[:, None] + 0.5) / 200
    normal = np.array([0.0, -1.959964, 1.959964, *map(_normal_quantile, levels.ravel())])
    quantiles = fit.at(X, normal[:, None], include_noise=f is not None)
    if not np.isfinite(quantiles).all():
        raise FloatingPointError("the predictions are not all finite")
    (median, low, high), gaps = quantiles[:3], y - quantiles[3:]
    missed = np.maximum(low - y, 0) + np.maximum(y - high, 0)
    return {
        "rmse": float(np.sqrt(np.mean((median - (y if f is None else f)) ** 2))),
        "coverage": float(np.mean(missed == 0)),
        "interval_score": float(np.mean(high - low + 40 * missed)),
        "crps": float(2 * np.mean(gaps * (levels - (gaps < 0)))),
    }


def measure(adapter: str, data: dict[str, Array], options: dict[str, Any]) -> dict[str, Any]:
    """Fit once and score the fit. A library that raises gives a failed result, not an error."""
    X, y, X_test, y_test = (np.array(data[key]) for key in ("X", "y", "X_test", "y_test"))
    f_test = np.array(data["f_test"]) if "f_test" in data else None
    options, function = dict(options), ADAPTERS[adapter]
    options.pop("log_x", None)  # the inputs arrive as logarithms already
    if options.pop("log_y", False):
        function = partial(on_log_y, function)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            began = time.process_time()
            fit = function(X, y, **options)
            seconds = time.process_time() - began
            scored = scores(fit, X_test, y_test, f_test)
        except ImportError:
            raise  # a broken environment says nothing about the library
        except Exception as error:
            return {"status": "failed", "message": f"{type(error).__name__}: {error}"[:200]}
    return {
        "status": "ok",
        **scored,
        "cpu_seconds": round(seconds, 5),
        "nll": None if fit.nll is None else float(fit.nll),
        "lengthscales": np.ravel(fit.lengthscales).tolist(),
        "variance": float(fit.variance),
        "noise_variance": float(fit.noise_variance),
        "mean": None if fit.mean is None else float(fit.mean),
        "warnings": sorted({warning.category.__name__ for warning in caught}),
        "details": fit.details,
    }


def _versions(packages: list[str]) -> dict[str, str]:
    try:
        from importlib.metadata import distributions

        installed = {d.metadata["Name"].lower(): d.version for d in distributions()}
    except ImportError:  # Python 3.7
        installed = {d.key: d.version for d in __import__("pkg_resources").working_set}
    names = [name.lower() for name in (*packages, "numpy", "scipy")]
    versions = {name: installed[name] for name in names if name in installed}
    return {**versions, "python": ".".join(map(str, sys.version_info[:3]))}


def serve(adapter: str, packages: list[str]) -> None:
    """Answer jobs until the input closes."""
    # Libraries print, some from compiled code. Keep the real output for answers alone.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    X = np.random.default_rng(0).random((12, 2))
    y = np.sin(3 * X).sum(axis=1)
    measure(adapter, {"X": X, "y": y, "X_test": X, "y_test": y}, {})  # imports are not fit time
    print(json.dumps(_versions(packages)), file=answers, flush=True)
    for line in sys.stdin:
        job = json.loads(line)
        print(json.dumps(measure(adapter, job["data"], job["options"])), file=answers, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1], sys.argv[2:])
