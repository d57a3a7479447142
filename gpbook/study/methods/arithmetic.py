"""Does rounding noise stop the search? The same search, with the noise and without it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpbook.study.methods.cap import Cap
from gpbook.study.methods.estimate import Estimate
from gpbook.study.precision.accurate import Likelihood
from gpbook.study.problems import Problem
from gpbook.study.problems.functions import FUNCTIONS, Array

# An error below this is a thousandth of the least gain that the soft stopping rule can see.
NEGLIGIBLE_ERROR = 1e-10


@dataclass(frozen=True)
class Arithmetic(Cap):
    """A scheme that is scored by the accurate NLL at the parameters where it ends.

    accurate: give the optimiser that NLL and its gradient too, wherever GPy's own have more than
        a negligible error. The model, start, coordinates and optimiser stay GPy's.
    """

    accurate: bool = False

    @property
    def name(self) -> str:
        return f"{super().name}/arithmetic={'accurate' if self.accurate else 'gpy'}"

    def initial_model(self, X: ArrayLike, y: ArrayLike) -> Any:
        model = super().initial_model(X, y)
        if self.accurate:
            _make_accurate(model)
        return model

    def __call__(self, X: Array, y: Array, seed: int) -> Estimate:
        fit = super().__call__(X, y, seed)
        with np.errstate(all="ignore"):
            value = Likelihood(X, y)(fit.mean, fit.variance, np.asarray(fit.lengthscales))
        return replace(fit, nll=value.nll, trace=())


def _make_accurate(model: Any) -> None:
    """Replace the function that GPy hands to L-BFGS-B."""
    likelihood = Likelihood(np.asarray(model.X), np.asarray(model.Y)[:, 0])
    gpy_objective = model._objective_grads
    (of_variance,) = model.kern.variance.constraints.properties()
    (of_lengthscales,) = model.kern.lengthscale.constraints.properties()

    def objective(x: Array) -> tuple[float, Array]:
        variance, lengthscales = of_variance.f(x[1:2]), of_lengthscales.f(x[2:])
        parameters = x[0], variance.item(), lengthscales
        try:
            if likelihood.plain(*parameters).error < NEGLIGIBLE_ERROR:
                return gpy_objective(x)  # type: ignore[no-any-return]
        except np.linalg.LinAlgError:
            pass
        try:
            nll, gradient, _ = likelihood(*parameters)
        except np.linalg.LinAlgError:  # beyond the split too, so GPy's rescue jitter takes over
            return gpy_objective(x)  # type: ignore[no-any-return]
        gradient[1:2] = of_variance.gradfactor(variance, gradient[1:2])
        gradient[2:] = of_lengthscales.gradfactor(lengthscales, gradient[2:])
        return nll, gradient

    object.__setattr__(model, "_objective_grads", objective)


def branin_design(n: int, seed: int) -> Problem:
    """The first n points of one uniform design, which grows with n.

    Records are matched on every bit of their data, and a cosine's last bit differs between
    machines. So the outputs are rounded to 8 decimals, far below any error of interpolation.
    """
    X = np.random.RandomState(seed).uniform([-5, 0], [10, 15], (n, 2)).round(8)
    return Problem(f"branin_n{n}_{seed}/f_1", X, FUNCTIONS["branin"](X)[:, 0].round(8))


# Every search starts from the moments. The first two are in GPy's own coordinates.
SEARCHES = tuple(
    Arithmetic("moments", parameterisation, cap=cap, accurate=accurate)
    for parameterisation, cap in (("invsoftplus", "gpy"), ("log", "gpy"), ("log", "lifted"))
    for accurate in (False, True)
)
