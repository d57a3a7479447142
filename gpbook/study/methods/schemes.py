"""The optimisation schemes of Basak et al. (2021, sections 4 and 5.2), run on GPy.

This file also runs under Python 3.7: see `gpbook.study.vintage`.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpbook.study.methods import gpy_model
from gpbook.study.methods.estimate import Estimate, check_data

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from gpbook.study.problems.functions import Array

STARTS = ("moments", "profiled", "grid")
PARAMETERISATIONS = ("invsoftplus", "invsoftplus_std", "log")
# GPy's names for what SciPy calls factr and pgtol.
STOPPING = {
    "soft": {"bfgs_factor": 1e7, "gtol": 1e-5},
    "strict": {"bfgs_factor": 10.0, "gtol": 1e-20},
}
SPREAD = math.log10(5) / 1.96  # 95% of the perturbed length scales lie within a factor of 5
_GRID = np.geomspace(1 / 50, 2, 5)
_NUMERICAL = (np.linalg.LinAlgError, ZeroDivisionError, ValueError)


@dataclass(frozen=True)
class Scheme:
    """One way to maximise the likelihood with GPy.

    start: "moments" (equations 8 to 10), "profiled" (11 and 12) or "grid".
    parameterisation: "log", "invsoftplus", or "invsoftplus_std" for standardised inputs.
    stopping: "soft", which is GPy's default, or "strict".
    runs: the paper's N_opt, the most runs of L-BFGS-B, counting the first.
    strategy: where each later run begins. "restart" goes on from the best point, and stops once
        a run brings no gain. "multistart" perturbs the first run's length scales at random.
    spread: the standard deviation of that perturbation, in log10.
    sqrt_d: multiply the length scales of equation 10 by sqrt(d), as the authors' code does.
    reprofile: after each run, try the profiled mean and variance, as the authors' code can.
    constant_mean: estimate a constant mean; otherwise the mean is zero.
    jitter: a variance always added to the diagonal. GPy on its own adds 1e-8; the paper's study
        adds none. Either way, GPy adds more whenever a factorisation fails.
    """

    start: str = "grid"
    parameterisation: str = "log"
    stopping: str = "soft"
    runs: int = 1
    strategy: str = "restart"
    spread: float = SPREAD
    sqrt_d: bool = True
    reprofile: bool = False
    constant_mean: bool = True
    jitter: float = 0.0

    # Raise this with any change that alters a fit: stored records are then no longer reused.
    version: ClassVar[str] = "1"

    def __post_init__(self) -> None:
        for field, choices in (
            ("start", STARTS),
            ("parameterisation", PARAMETERISATIONS),
            ("stopping", tuple(STOPPING)),
            ("strategy", ("restart", "multistart")),
        ):
            value = getattr(self, field)
            if value not in choices:
                raise ValueError(f"{field} must be one of {', '.join(choices)}, not {value!r}.")
        if not isinstance(self.runs, Integral) or self.runs < 1:
            raise ValueError(f"runs must be a whole number, at least 1, not {self.runs!r}.")
        if not 0 < self.spread < math.inf:
            raise ValueError(f"spread must be a positive number, not {self.spread!r}.")
        if not 0 <= self.jitter < math.inf:
            raise ValueError(f"jitter must be a number, at least 0, not {self.jitter!r}.")

    @property
    def name(self) -> str:
        """Every setting that affects the fit, such as "log/grid/soft/restart5"."""
        parts = [self.parameterisation, self.start, self.stopping]
        if self.runs > 1:
            parts.append(f"{self.strategy}{self.runs}")
            if self.strategy == "multistart" and self.spread != SPREAD:
                parts.append(f"spread={float(self.spread)!r}")
        if not self.sqrt_d and self.start != "grid":
            parts.append("no_sqrt_d")
        if self.reprofile:
            parts.append("reprofile")
        if not self.constant_mean:
            parts.append("zero_mean")
        if self.jitter:
            parts.append(f"jitter={float(self.jitter)!r}")
        return "/".join(parts)

    def initial_model(self, X: ArrayLike, y: ArrayLike) -> Any:
        """The GPy model at this scheme's starting point, not yet optimised."""
        X, y = _checked(X, y)
        d = X.shape[1]
        moments = X.std(axis=0) * (math.sqrt(d) if self.sqrt_d else 1.0)
        with np.errstate(all="ignore"):  # GPy's transforms overflow in branches they discard
            model = gpy_model.build(X, y, self.parameterisation, self.constant_mean, self.jitter)
            if self.start == "moments":
                mean = y.mean() if self.constant_mean else 0.0
                gpy_model.set_parameters(model, mean, y.var(), moments)
            elif self.start == "profiled":
                gpy_model.set_profiled(model, moments)
            else:
                candidates = []
                for factor in _GRID:
                    self._try_on_grid(model, factor * math.sqrt(d) * np.ptp(X, axis=0))
                    candidates.append((model.objective_function(), model.param_array.copy()))
                model[:] = min(candidates, key=lambda candidate: candidate[0])[1]
        return model

    def _try_on_grid(self, model: Any, lengthscales: Array) -> None:
        """Move the model to one of the grid's candidates."""
        gpy_model.set_profiled(model, lengthscales)

    def fit(self, X: ArrayLike, y: ArrayLike, seed: int = 0) -> Any:
        """Apply the scheme and return the GPy model. Its NLL is `objective_function()`."""
        return self._search(X, y, seed)[0]

    def __call__(self, X: Array, y: Array, seed: int) -> Estimate:
        """Apply the scheme and summarise the fit. This is what the runner calls."""
        model, status, trace = self._search(X, y, seed)
        return Estimate(
            nll=model.objective_function(),
            lengthscales=model.kern.lengthscale.values,
            variance=model.kern.variance.item(),
            mean=model.mean_function.C.item(),
            status=status,
            evaluations=sum(run.funct_eval for run in model.optimization_runs),
            trace=trace if self.runs > 1 else (),
            predict=lambda X_new: model.predict(X_new)[0][:, 0],
        )

    def _search(
        self, X: ArrayLike, y: ArrayLike, seed: int
    ) -> tuple[Any, str, list[tuple[float, float]]]:
        """The fitted model, why its best run stopped, and each run's NLL and CPU seconds."""
        clock = time.process_time()
        model = self.initial_model(X, y)
        centre = model.kern.lengthscale.values.copy()
        rng = np.random.default_rng(seed)
        best, best_values, best_status = math.inf, None, ""
        trace = []
        with np.errstate(all="ignore"):
            for run in range(self.runs):
                try:
                    if run and self.strategy == "multistart":
                        shift = rng.normal(0.0, self.spread, len(centre))
                        gpy_model.set_profiled(model, centre * 10**shift)
                    nll, status = self._descend(model)
                except _NUMERICAL as error:
                    nll, status = math.inf, str(error)  # the other runs may still succeed
                now = time.process_time()
                trace.append((nll, now - clock))
                clock = now
                if nll < best:
                    best, best_values, best_status = nll, model.param_array.copy(), status
                elif self.strategy == "restart":
                    break
            if best_values is None:
                raise np.linalg.LinAlgError(f"no run gave a finite NLL ({status})")
            if self.runs > 1:
                model[:] = best_values
        return model, best_status, trace

    def _descend(self, model: Any) -> tuple[float, str]:
        """One run of L-BFGS-B from where the model stands."""
        message = model.optimize("lbfgsb", max_iters=1000, **STOPPING[self.stopping]).status
        nll = model.objective_function()
        if self.reprofile:
            reached = model.param_array.copy()
            gpy_model.set_profiled(model, model.kern.lengthscale.values.copy())
            model.optimizer_array = model.optimizer_array.copy()  # respect the transform's limits
            if not model.objective_function() < nll:
                model[:] = reached
            nll = model.objective_function()
        statuses = {"Converged": "converged", "Maximum": "budget_spent"}
        status = statuses.get(message.split()[0], "line_search_failed")
        return (nll if math.isfinite(nll) else math.inf), status


def _checked(X: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    X, y = np.array(X, dtype=float, order="C"), np.array(y, dtype=float)
    X, y = X[:, None] if X.ndim == 1 else X, y[:, 0] if y.shape[1:] == (1,) else y
    check_data("data", X, y)
    constant = np.ptp(X, axis=0) == 0
    if constant.any():
        raise ValueError(f"Column {constant.argmax()} of X is constant: remove it.")
    if np.ptp(y) == 0:
        raise ValueError("y is constant, so the likelihood has no maximum.")
    return X, y


# The two setups of Figure 1 and Table 2.
DEFAULT = Scheme("moments", "invsoftplus")
IMPROVED = Scheme("grid", "log", runs=5)
