"""Factorial designs, whose few levels leave the length scales almost free.

An output that changes sign between two levels is most likely if they are uncorrelated. The length
scale then collapses, and the predictor ignores that input between its levels. At the levels
themselves a long length scale usually predicts as well, and between them it draws a straight line.
"""

from dataclasses import replace

import numpy as np

from gpcore.estimation.estimator import Estimator
from gpcore.selection.choice import Choice
from gpcore.selection.kernel import first_kernel

# All length scales here are in ranges of the input.
COLLAPSED = {2: 8.0, 3: 0.5}  # by the number of levels, a length scale too short for a line
LOWER_BOUND = 10.0
FEWEST = 4  # the points of the smallest factorial design
WORSE = 1.5  # the bound is dropped if it multiplies the leave-one-out error by more than this
SLACK = 1e-6  # and adds more than this share of the spread of y, which excuses rounding


def refit_with_lower_bound(fit: Choice) -> Choice:
    """Fit again with long length scales if one collapsed. Keep that unless it predicts worse."""
    estimator, solution = fit.estimator, fit.solution
    design, options = estimator.design, estimator.options
    free = solution.point is not None and "lengthscales" not in options.bounds
    if not free or solution.kernel.isotropic or design.n < FEWEST:
        return fit
    limits = np.array([COLLAPSED.get(count, 0.0) for count in design.levels]) * design.scale
    collapsed = np.isnan(options.lengthscales) & (solution.lengthscales < limits)
    if not collapsed.any():
        return fit
    lower = LOWER_BOUND * design.scale * (collapsed | (design.levels == 2))
    bounds = {**options.bounds, "lengthscales": (lower, np.full(design.d, np.inf))}
    bounded = Estimator(design, replace(options, bounds=bounds), estimator.counter)
    long = Choice(bounded, bounded.estimate(first_kernel(options), solution.noise))
    slack = SLACK * design.y_scale * design.y.std()
    if long.solution.polynomial is None and long.loo_rmse() > WORSE * fit.loo_rmse() + slack:
        return fit
    return long
