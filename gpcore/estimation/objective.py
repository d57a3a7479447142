"""A criterion as a function of the vector of free parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf, isfinite, log
from typing import NamedTuple

import numpy as np

from gpcore.estimation import trust
from gpcore.estimation.criteria import Criterion, gaussian
from gpcore.estimation.priors import LogPrior, log_density
from gpcore.estimation.space import Space
from gpcore.numerics.arrays import Array
from gpcore.solvers import DIRECT, SolverKind, factorise

TOLERABLE = 1e-4  # an error small enough while exploring
STEEPEST = 1e4  # a steeper slope at the upper limit of a shape parameter is taken as zero
PRIOR_STEP = 1e-5  # of the central differences of a prior


class Point(NamedTuple):
    x: Array
    value: float
    gradient: Array
    error: float
    variance: float
    jitter: float
    solver: SolverKind
    by_nugget: float  # the derivative for a little more noise at every point


@dataclass(frozen=True)
class Objective:
    """Called with x, returns a `Point`, or None where rounding leaves no trustworthy value."""

    space: Space
    criterion: Criterion
    prior: LogPrior | None = None
    count: Callable[[float], None] = lambda value: None  # is told of every evaluation
    extended: bool = False  # whether the extended solver may be used
    history: trust.History = field(default_factory=trust.History)

    def in_32_digits(self) -> "Objective":
        """Return the same function, with permission to use the extended solver."""
        return replace(self, extended=True)

    def __call__(self, x: Array, jitter: float = 0.0, target: float = TOLERABLE) -> Point | None:
        space = self.space
        correlation, variances = space.decode(x, jitter)
        found = self.history.evaluate(
            space.design, correlation, self.criterion, variances, target, extended=self.extended
        )
        if found is None:
            self.count(inf)
            return None
        solver, (value, variance, by_log_variance, W), error, _ = found
        parts = solver.gradient(W, shape=space.shape.stop > 0)
        gradient = space.chain(x, parts, variance, by_log_variance)
        if self.extended:  # at a power of 2 the slope can be 1e20, which no step could follow
            gradient[space.shape] *= ((x < space.upper) | (abs(gradient) < STEEPEST))[space.shape]
        if self.prior is not None:
            value += self._penalty(x, variance)
            gradient += self._penalty_gradient(x, variance)
        self.count(value)
        if not isfinite(value + gradient.sum()):
            return None
        return Point(x, value, gradient, error, variance, jitter, solver.kind, parts.nugget.sum())

    def screen(self, x: Array, jitter: float) -> tuple[float, Array]:
        """Return a cheap, unchecked NLL for ranking starts, and x with a variance to suit it."""
        space = self.space
        try:
            for _ in range(1 if space.variance is None else 2):
                solver = factorise(space.design, space.decode(x, jitter)[0], DIRECT)
                value, variance, _ = gaussian(
                    space.design.n, solver.log_det, solver.quadratic, space.variances
                )
                del solver
                if space.variance is not None:
                    x = x.copy()
                    x[space.variance] = log(variance)
        except np.linalg.LinAlgError:
            return inf, x
        finally:
            self.count(inf)
        return value + (self._penalty(x, variance) if self.prior else 0.0), x

    def _penalty(self, x: Array, variance: float) -> float:
        assert self.prior is not None
        if self.space.variance is not None:
            variance = np.exp(x[self.space.variance])
        return -log_density(self.prior, self.space.parameters(x, variance))

    def _penalty_gradient(self, x: Array, variance: float) -> Array:
        """Central differences: a prior is cheap, and free of the likelihood's rounding noise."""
        gradient = np.zeros(len(x))
        for k, step in enumerate(PRIOR_STEP * np.eye(len(x))):
            up, down = self.space.clip(x + step), self.space.clip(x - step)
            if up[k] > down[k]:
                change = self._penalty(up, variance) - self._penalty(down, variance)
                gradient[k] = change / (up[k] - down[k])
        return gradient
