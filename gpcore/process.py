"""A fitted Gaussian process, and the two ways to get one: `fit` and `load`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np

from gpcore import fitting, updating
from gpcore.arguments import inputs, options
from gpcore.diagnostics import calibration, summary
from gpcore.estimation.priors import LogPrior
from gpcore.kernels import Kernel
from gpcore.model import saving, validation
from gpcore.model.posterior import Posterior, design_for, posterior_on
from gpcore.model.prediction import Prediction, WarpedPrediction
from gpcore.model.prior import Prior
from gpcore.model.report import Result
from gpcore.model.validation import CrossValidation
from gpcore.numerics import threads
from gpcore.numerics.arrays import Array, frozen
from gpcore.solvers import Correlation, SolverKind, factorise


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GaussianProcess(Result):
    """An immutable fitted model, in the units of the data. `fit` and `load` make one."""

    @property
    def prior(self) -> Prior:
        """The process with these parameters and this trend, before conditioning on the data."""
        self.require_plain("prior")
        prior = Prior(self.kernel, self.lengthscales, self.variance, self.posterior.trend)
        prior.input_names = self.input_names
        return prior

    def predict(
        self, X_new: Any, include_noise: bool = False, trend_uncertainty: bool = True
    ) -> Prediction:
        """Return the posterior of the function at new points, or that of new observations.

        X_new has shape (m, d). A vector is m points if the model has one input, and otherwise one
        point. Columns of a data frame are matched by name. With trend_uncertainty=False the
        variance treats the estimated trend as known, as in Sacks and Welch's plug-in formula.
        """
        if include_noise and np.ndim(self.noise_variance):
            raise ValueError(
                "include_noise needs one noise variance, but this model has one per training "
                "point. Add the noise variance of your new points to the prediction's variance."
            )
        X = self.checked_points(X_new)
        noise = self.noise_variance * self._factor**2 if include_noise else 0.0
        prediction = self.posterior.predict(X, noise, trend_uncertainty)
        normal = prediction.latent if isinstance(prediction, WarpedPrediction) else prediction
        normal.again = partial(self.predict, X, include_noise, trend_uncertainty)
        return prediction

    def predict_gradient(self, X_new: Any) -> Array:
        """Return the gradient of the posterior mean, with shape (m, d)."""
        return self.posterior.gradient(self.checked_points(X_new))

    def sample(self, X_new: Any, size: int = 1, seed: int = 0) -> Array:
        """Return joint posterior draws of the function, with shape (size, m)."""
        X = self.checked_points(X_new)
        inputs.check_size(len(X), "X_new")
        return self.predict(X).draw(size, seed)

    def loo(self) -> CrossValidation:
        """Leave out each point in turn, in closed form. Only the trend is re-estimated."""
        y = self.scales.of_output(self.y) if self.scales else self.y
        with threads.suited_to(len(y)):
            loo = validation.leave_one_out(self.posterior.solver, self.variance, y)
        return calibration.in_units(self, loo)

    def kfold(self, k: int = 10, seed: int = 0) -> CrossValidation:
        """Leave out each of k random folds in turn, repeating the whole fit without it."""
        return calibration.refitted(self, k, seed)

    def calibrate(
        self, k: int | None = None, seed: int = 0, progress: calibration.Progress | None = None
    ) -> "GaussianProcess":
        """Return this model with its deviations scaled so that 95% of `kfold`'s intervals hold.

        That takes k more fits: ten by default, and five from 80 points on. `progress` is called
        after each, with their count and k. Without it, a long run counts them on standard error.
        """
        return calibration.calibrated(self, k, seed, progress)

    def refit(self, X: Any = None, y: Any = None, **changes: Any) -> "GaussianProcess":
        """Repeat the call to `fit` that made this model, with other data or other options."""
        arguments = options.changed(self.options, changes)
        arguments.setdefault("output_name", self.output_name)
        if X is not None and self.input_names and inputs.column_names(X):
            X = self.checked_points(X, "X")
        if X is None or np.shape(X)[1:] in (self.X.shape[1:], ()):
            arguments.setdefault("input_names", self.input_names)
        return fit(self.X if X is None else X, self.y if y is None else y, **arguments)

    def condition(self, X_new: Any, y_new: Any, noise: Any = None) -> "GaussianProcess":
        """Return this model updated with more observations, keeping its covariance parameters.

        `noise` gives the variances of the new observations, if they differ from the model's.
        """
        return updating.conditioned(self, X_new, y_new, noise)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as versioned JSON. An existing file is replaced only when all is well."""
        saving.write(path, self.__getstate__())

    # The interface to a model's tools, with the field `options`. It is not for users.

    def checked_points(self, X: Any, argument: str = "X_new") -> Array:
        """Return new points with shape (m, d), or refuse them."""
        return inputs.new_points(X, self.X.shape[1], self.input_names, argument)

    def require_plain(self, what: str) -> None:
        if self.scales is not None:
            raise ValueError(f"{what} needs a model with no transform: gp.refit(transform=None).")

    @property
    def _factor(self) -> float:
        return self.calibration.factor if self.calibration else 1.0

    def amended(self, **changes: Any) -> "GaussianProcess":
        """Return a copy with another report or other options, which shares the factorisation."""
        copy = replace(self, **changes)
        vars(copy)["posterior"] = self.posterior
        return copy

    @cached_property
    def posterior(self) -> Posterior:
        """The factorised model, from which everything is predicted."""
        with threads.suited_to(len(self.y)):
            design = design_for(self.X, self.y, self.options, self.scales)
            nugget = self.noise_variance / self.variance + self.report.jitter
            correlation = Correlation(self.kernel, (design.scale / self.lengthscales) ** 2, nugget)
            solver = factorise(
                design,
                correlation,
                SolverKind(
                    *{None: ("direct",), -1: ("extended",)}.get(self.degree, ("split", self.degree))
                ),
            )
        return posterior_on(self.scales, solver, self.variance * self._factor**2, self.options)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factorisation, which is large and can be computed again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # release 1.0.0 wrote _options and _degree
            vars(self)[name.lstrip("_")] = frozen(value) if isinstance(value, np.ndarray) else value

    __repr__ = summary.text
    _repr_html_ = summary.html


def fit(
    X: Any,
    y: Any,
    *,
    kernel: str | Kernel = "matern52",
    trend: str = "constant",
    noise: Any = "auto",
    criterion: str = "ml",
    transform: str | None = None,
    lengthscales: Any = None,
    variance: float | None = None,
    trend_coefficients: Any = None,
    bounds: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | None = None,
    prior: LogPrior | None = None,
    n_starts: int | None = None,
    seed: int = 0,
    input_names: Sequence[str] | None = None,
    output_name: str | None = None,
    progress: Callable[[int, float], object] | None = None,
) -> GaussianProcess:
    """Estimate the parameters of a Gaussian process, and condition it on the data.

    Everything is in the units of the data. The same call always gives the same result.

    Args:
        X: Inputs with shape (n, d) or (n,): an array, a list or a data frame.
        y: Observations with shape (n,) or (n, 1).
        kernel: A name, an object from `gpcore.kernels`, or "auto" to compare several.
        trend: "zero", "constant", "linear" or "quadratic".
        noise: 0, a variance, one variance per point, "estimate", or "auto", which interpolates
            unless noise lowers the criterion by more than 3.
        criterion: "ml", "reml", "loo" or "map".
        transform: "output" or "inputs" to estimate new scales for them, or "auto" to keep those
            of both that earn their parameters. Predictions stay in the units of the data.
        lengthscales: One value or one per input, to hold fixed. Entries of None are estimated.
        variance: A variance of the process, to hold fixed.
        trend_coefficients: Coefficients of 1, x_0, x_1, ..., x_0^2, x_0 x_1, ..., to hold fixed.
        bounds: A pair (lower, upper) for any of "lengthscales", "variance", "noise_variance" and
            the kernel's shape parameter. None leaves a side at its default.
        start: Starting values, by the same names. They are tried beside the usual starts, or
            alone if n_starts=0.
        prior: For "map", a function from a dict of parameters to the log density of their
            logarithms. The default is log-normal, on the scale of the data.
        n_starts: The number of random starts beyond the grid. By default it falls as n grows,
            and from 600 points on, the search is made on a quarter of them and then refined.
        seed: Seeds those starts and that quarter.
        input_names: Names of the inputs, by default those of a data frame's columns.
        output_name: The name of y.
        progress: Called after each evaluation with their count and the best value so far.

    Raises:
        ValueError: If the data or options are unusable. The message says what to change.

    >>> gp = fit([0.0, 1.0, 2.0, 3.0, 4.0, 5.0], [0.0, 0.84, 0.91, 0.14, -0.76, -0.96])
    >>> gp.report.status, gp.predict(2.5).mean.round(1)
    ('converged', array([0.6]))
    """
    result, posterior = fitting.run(**locals())  # all the arguments, by name
    gp = GaussianProcess(**vars(result))
    vars(gp)["posterior"] = posterior  # saves factorising again at the first prediction
    return gp


def load(path: str | PathLike[str]) -> GaussianProcess:
    """Read a model that `GaussianProcess.save` wrote. No code in the file is ever run."""
    gp = GaussianProcess(**saving.read(path))
    try:
        gp.posterior  # noqa: B018 - factorise now, so that a fault shows here
    except (np.linalg.LinAlgError, ValueError) as error:
        raise ValueError(
            f"{path} holds a model that cannot be used ({error}). Fit it again."
        ) from None
    return gp
