"""The paper's model in GPy: Matérn 5/2, one length scale per input, no noise.

This file also runs under Python 3.7 and GPy 1.9.9: see `gpbook.study.vintage`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import GPy
import numpy as np
from paramz import transformations
from scipy.linalg import lapack, solve_triangular
from scipy.spatial.distance import cdist

if TYPE_CHECKING:
    from collections.abc import Callable

    from gpbook.study.problems.functions import Array

_ROOT5 = np.sqrt(5.0)


class ScaledSoftplus(transformations.Logexp):  # type: ignore[misc]
    """Table 5's invsoftplus(s), with one s per length scale. The model keeps the data's units."""

    def __new__(cls, *args: Any) -> ScaledSoftplus:
        return object.__new__(cls)  # paramz would share one instance, whatever the scales

    def __init__(self, scales: Array) -> None:
        self.scales = scales

    def f(self, x: Array) -> Array:
        return np.asarray(self.scales * super().f(x))

    def finv(self, f: Array) -> Array:
        return np.asarray(super().finv(f / self.scales))

    def gradfactor(self, f: Array, df: Array) -> Array:
        return np.asarray(super().gradfactor(f / self.scales, df * self.scales))


class Interpolator(GPy.models.GPRegression):  # type: ignore[misc]
    """GPy's regression model, whose optimiser skips the bookkeeping between evaluations.

    Most of an evaluation goes on notifying observers, keeping caches and forming arrays that are
    never used. While `optimize` runs, this class does GPy's arithmetic without them. It does so
    only after checking, before each run, that the NLL and gradient are GPy's to the last bit; a
    test checks that whole fits are identical. Set `shortcut = False` to go the long way.
    """

    shortcut = True
    _direct: _Direct | None = None

    def optimize(self, optimizer: Any = None, start: Any = None, *args: Any, **kwargs: Any) -> Any:
        if start is None:
            start = self.optimizer_array.copy()  # before the check, which evaluates the model
        try:
            self._direct = _Direct.checked(self) if self.shortcut else None
            return super().optimize(optimizer, start, *args, **kwargs)
        finally:
            self._direct = None

    def _objective_grads(self, x: Array) -> tuple[float, Array]:
        if self._direct is not None:
            try:
                return self._direct(x)
            except (np.linalg.LinAlgError, ZeroDivisionError, ValueError):
                # GPy answers a failure with the last gradient it had, so hand that back first.
                self.gradient[:] = self._direct.gradient
        return super()._objective_grads(x)  # type: ignore[no-any-return]


def _routines(kernel: Any) -> tuple[Callable[..., Array], Callable[..., Array]]:
    """How this version of GPy computes distances, and the sums in the length scales' gradient."""
    if hasattr(kernel, "_MAX_SCALED_R"):
        from GPy.kern.src.stationary_ops import lengthscale_grads_sqdiff

        return lambda Z: np.fmin(cdist(Z, Z), kernel._MAX_SCALED_R), lengthscale_grads_sqdiff
    from GPy.kern.src.stationary_cython import lengthscale_grads

    def weighted_squares(weights: Array, X: Array, Z: Array) -> Array:
        sums = np.zeros(X.shape[1])
        X, Z = np.ascontiguousarray(X), np.ascontiguousarray(Z)
        lengthscale_grads(len(X), len(Z), len(sums), weights, X, Z, sums)
        return sums

    return kernel._unscaled_dist, weighted_squares


class _Direct:
    """The NLL of a model and its gradient in the optimiser's coordinates, on plain arrays."""

    def __init__(self, model: Any) -> None:
        self.distances, self.weighted_squares = _routines(model.kern)
        self.model = model
        self.X, self.Y = np.asarray(model.kern._slice_X(model.X)), np.asarray(model.Y)
        self.values, self.gradient = model.param_array.copy(), model.gradient.copy()
        self.free = model._fixes_.copy()
        self.transforms = [(c, i) for c, i in model.constraints.items() if not isinstance(c, str)]
        self.transforms = [(c, i[self.free[i]]) for c, i in self.transforms]
        self.mean, self.variance, self.lengthscales, self.noise = (
            model._raveled_index_for(parameter)
            for parameter in (
                model.mean_function.C,
                model.kern.variance,
                model.kern.lengthscale,
                model.likelihood.variance,
            )
        )
        self.jitter = getattr(model.inference_method, "jitter", 1e-8)

    @classmethod
    def checked(cls, model: Any) -> _Direct | None:
        """The shortcut, or None if this version of GPy or this model computes anything else."""
        x = model.optimizer_array.copy()
        try:
            direct = cls(model)
            value, gradient = direct(x)
        except (ImportError, AttributeError, TypeError, ValueError, np.linalg.LinAlgError):
            return None
        expected = GPy.models.GPRegression._objective_grads(model, x)
        same = value == expected[0] and np.array_equal(gradient, expected[1])
        return direct if same and not direct.free[direct.noise].any() else None

    def __call__(self, x: Array) -> tuple[float, Array]:
        values, X = self.values, self.X
        values[self.free] = x
        for transform, index in self.transforms:
            values[index] = transform.f(values[index])
        variance, lengthscales = values[self.variance].item(), values[self.lengthscales]

        # The order of every operation below is GPy's. Tidying a formula would change its rounding.
        scaled, diagonal = X / lengthscales, np.diag_indices(len(X))
        h = self.distances(scaled)
        h[diagonal] = 0.0
        h2, decay = h * h, np.exp(-_ROOT5 * h)
        K = variance * (1.0 + _ROOT5 * h + 5.0 / 3.0 * h2) * decay
        noisy = K.copy()
        noisy[diagonal] += values[self.noise] + self.jitter
        factor = GPy.util.linalg.jitchol(noisy)
        residuals = self.Y - values[self.mean]
        weights = lapack.dpotrs(factor, residuals, lower=1)[0]
        logdet = 2.0 * np.log(factor.diagonal()).sum()
        nll = 0.5 * (len(X) * np.log(2 * np.pi) + logdet + (weights * residuals).sum())

        triangle = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        inverse = triangle + triangle.T
        inverse[diagonal] = triangle.diagonal()
        dL_dK = 0.5 * (weights * weights.T - inverse)
        dL_dh = variance * (10.0 / 3.0 * h - 5.0 * h - 5.0 * _ROOT5 / 3.0 * h2) * decay * dL_dK
        h[h == 0.0] = np.inf
        sums = self.weighted_squares(dL_dh * (1.0 / h), X, X)
        self.gradient[self.mean] = weights.sum(0)
        self.gradient[self.variance] = (K * dL_dK).sum() / variance
        self.gradient[self.lengthscales] = -sums / lengthscales**3

        gradient = -self.gradient
        for transform, index in self.transforms:
            gradient[index] = transform.gradfactor(values[index], gradient[index])
        self.model.__dict__["_fail_count"] = 0  # GPy gives up after ten failures in a row
        return float(nll), gradient[self.free]


def build(
    X: Array, y: Array, parameterisation: str, constant_mean: bool, jitter: float = 0.0
) -> Interpolator:
    """The model at GPy's own starting values: a mean of 0 and every other parameter at 1."""
    d = X.shape[1]
    kernel = GPy.kern.Matern52(d, ARD=True)  # GPy's own parameterisation is invsoftplus
    if parameterisation == "log":
        kernel.constrain(transformations.Exponent(), warning=False)
    elif parameterisation == "invsoftplus_std":
        kernel.lengthscale.constrain(ScaledSoftplus(X.std(axis=0)), warning=False)
    mean = GPy.mappings.Constant(d, 1, 0.0)
    model = Interpolator(X, y[:, None], kernel, noise_var=0.0, mean_function=mean)
    if hasattr(model.inference_method, "jitter"):
        model.inference_method.jitter = jitter
    else:  # GPy 1.9.9 always adds 1e-8 to the noise variance. A negative one cancels it exactly.
        model.likelihood.variance.unconstrain()
        model.likelihood.variance[:] = jitter - 1e-8
    model.likelihood.variance.fix(warning=False)
    if not constant_mean:
        mean.C.fix(warning=False)
    return model


def set_parameters(model: Any, mean: float, variance: float, lengthscales: Array) -> None:
    """Move the model, with one factorisation where three assignments would cost three."""
    values = model.param_array.copy()
    values[model._raveled_index_for(model.mean_function.C)] = mean
    values[model._raveled_index_for(model.kern.variance)] = variance
    values[model._raveled_index_for(model.kern.lengthscale)] = lengthscales
    model[:] = values


def set_profiled(model: Any, lengthscales: Array) -> None:
    """Set the length scales, with the best mean and variance for them (equations 11 and 12)."""
    X, y = np.asarray(model.X), np.asarray(model.Y)[:, 0]
    scaled = X / lengthscales
    h = _ROOT5 * cdist(scaled, scaled)
    factor = GPy.util.linalg.jitchol((1 + h + h**2 / 3) * np.exp(-h))
    ones, white = solve_triangular(factor, np.column_stack([np.ones_like(y), y]), lower=True).T
    mean = 0.0 if model.mean_function.C.is_fixed else ones @ white / (ones @ ones)
    set_parameters(model, mean, np.mean((white - mean * ones) ** 2), lengthscales)
