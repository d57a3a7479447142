"""Cross-validation: how well each observation is predicted without itself."""

from dataclasses import dataclass

import numpy as np

from gpcore.arguments.values import quantile
from gpcore.estimation.criteria import precision_at_points
from gpcore.numerics.arrays import Array
from gpcore.solvers import Solver


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Predictions of held-out observations. `std` is that of an observation, noise included."""

    observed: Array
    residuals: Array  # observed minus predicted
    std: Array
    # If the predictions are not normal: the standardised residuals on the scale of the process,
    # and the two ends of the 95% intervals.
    skewed: Array | None = None

    @property
    def mean(self) -> Array:
        """The predictions."""
        return self.observed - self.residuals

    @property
    def standardized(self) -> Array:
        """Residuals in units of their standard deviation, about N(0, 1) if the model is right."""
        if self.skewed is not None:
            return self.skewed[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.residuals == 0, 0.0, self.residuals / self.std)

    @property
    def rmse(self) -> float:
        """The root mean square of the residuals, which Sacks and Welch call CVRMSE."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def q2(self) -> float:
        """The share of the variance of y that is predicted. 1 is perfect, and 0 is no skill."""
        total = float(self.observed.var())
        return 1 - self.rmse**2 / total if np.ptp(self.observed) > 0 else float("nan")

    @property
    def band(self) -> Array:
        """The lower and upper ends of the 95% intervals."""
        if self.skewed is not None:
            return self.skewed[1:]
        return self.mean + np.outer([-1, 1], quantile(0.95) * self.std)

    def coverage(self, level: float = 0.95) -> float:
        """Return the share of observations that fall inside their intervals."""
        return float(np.mean(np.abs(self.standardized) <= quantile(level)))

    def __repr__(self) -> str:
        return (
            f"CrossValidation(n={len(self.observed)}, rmse={self.rmse:.3g}, q2={self.q2:.4f}, "
            f"95% coverage={self.coverage():.0%})"
        )


def fold_count(n: int) -> int:
    """Return how many folds to refit by default. With many points, a fifth can be spared."""
    return min(n, 10) if n < 80 else 5


def leave_one_out(solver: Solver, variance: float, y: Array) -> CrossValidation:
    """Leave out each point in closed form, re-estimating the trend but nothing else."""
    design = solver.design
    needed = np.flatnonzero((design.P**2).sum(axis=1) > 1 - 1e-10)
    if len(needed):
        raise ValueError(
            f"Leave-one-out is impossible: without row {needed[0]} the trend cannot be estimated. "
            "Use more points or a simpler trend."
        )
    _, a, b = precision_at_points(solver)
    return CrossValidation(y, design.y_scale * a / b, np.sqrt(variance / b))
