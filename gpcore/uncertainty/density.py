"""The posterior density that `average` explores, for one kernel and one kind of noise."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from gpcore.estimation import trust
from gpcore.estimation.criteria import restricted_likelihood
from gpcore.estimation.objective import Objective, Point
from gpcore.estimation.options import Noise
from gpcore.estimation.priors import WeakPrior, log_density
from gpcore.estimation.space import Space
from gpcore.kernels import Kernel
from gpcore.model.fitted import FittedModel
from gpcore.numerics.arrays import Array
from gpcore.solvers import EXTENDED, SolverKind


class State(NamedTuple):
    x: Array
    value: float
    variance: float  # in standard units; the best one, if it is not in x
    solver: SolverKind


class Density:
    """The negative log posterior, as a function of all that the fit's options leave free.

    Integrating out the trend gives the restricted likelihood. Integrating out the variance, under a
    flat prior on its logarithm, gives that likelihood at its best variance, up to a constant.
    """

    def __init__(self, gp: FittedModel, kernel: Kernel, noise: Noise, *, extended: bool) -> None:
        options, design = gp.options, gp.posterior.solver.design
        bounds = dict(options.bounds)
        if gp.lower_bounds is not None:
            bounds["lengthscales"] = (gp.lower_bounds, np.full(design.d, inf))
        options = replace(options, kernel=kernel, noise=noise, bounds=bounds, start={})
        # The variance has that closed form only if the user has said nothing about it.
        closed_form = options.prior is None and "variance" not in bounds
        self.space = Space(design, options, profile=closed_form)
        self.weak = None if options.prior else WeakPrior(self.space)
        extended = extended and gp.solver_kind == EXTENDED
        self.objective = Objective(
            self.space, restricted_likelihood, options.prior, extended=extended
        )
        self.jitter = 0.0 if noise.free else gp.report.jitter

    def __call__(self, x: Array) -> Point | None:
        point = self.objective(x, self.jitter, trust.DOUBTFUL)
        if point is None or self.weak is None:
            return point
        value, gradient = self.weak(x)
        return point._replace(value=point.value + value, gradient=point.gradient + gradient)

    def state(self, x: Array) -> State | None:
        """Evaluate without the gradient. None outside the limits, or where rounding spoils it.

        A mode may lie on several bounds at once, where nearly every step would cross one. So the
        density is mirrored in them. A parameter that they leave no room is standard normal.
        """
        space, objective, value = self.space, self.objective, 0.0
        if space.options.bounds:
            inside, pinned = space.clip(x), space.lower == space.upper
            value = float(((x - inside)[pinned] ** 2).sum()) / 2
            x = np.where(pinned, inside, 2 * inside - x)
        if (x != space.clip(x)).any():
            return None
        correlation, variances = space.decode(x, self.jitter)
        found = objective.history.evaluate(
            space.design,
            correlation,
            restricted_likelihood,
            variances,
            trust.TRUSTED,
            extended=objective.extended,
        )
        if found is None:
            return None
        value += found.result.value
        if self.weak is not None:
            value += self.weak(x)[0]
        if objective.prior is not None:
            value -= log_density(objective.prior, space.parameters(x))
        return State(x, value, found.result.variance, found.solver.kind)
