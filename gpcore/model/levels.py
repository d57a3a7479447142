"""Factorial designs, whose few levels leave the length scales almost free.

An output that changes sign between two levels is most likely if they are uncorrelated. The length
scale then collapses, and the predictor ignores that input between its levels. At the levels
themselves a long length scale usually predicts as well, and between them it draws a straight line.
"""

from dataclasses import replace

import numpy as np

from gpcore.diagnostics import patterns, validation
from gpcore.estimation.estimate import Estimate, Estimator
from gpcore.model import selection
from gpcore.model.scaling import Choice
from gpcore.numerics.arrays import Array

_COLLAPSED = {2: 8.0, 3: 0.5}  # by the number of levels, a length scale too short for a line
_LONG = 10.0  # both in ranges of the input


def straightened(fit: Choice, y: Array) -> Choice:
    """Fit again with long length scales if one collapsed. Keep that unless it predicts worse."""
    _, estimator, estimate, _ = fit
    design, options = estimator.design, estimator.options
    counts = patterns.levels(design.X)
    limits = np.array([_COLLAPSED.get(count, 0.0) for count in counts]) * design.scale
    collapsed = np.isnan(options.lengthscales) & (estimate.lengthscales < limits)
    free = estimate.point is not None and "lengthscales" not in options.bounds
    if not (free and collapsed.any()) or estimate.kernel.isotropic or design.n < 4:
        return fit
    floor = _LONG * design.scale * (collapsed | (counts == 2)), np.full(design.d, np.inf)
    options = replace(options, bounds={**options.bounds, "lengthscales": floor})
    again = Estimator(design, options, None)
    long, comparison = selection.choose_kernel(again, estimate.noise, y)
    again.evaluations = estimator.evaluations = estimator.evaluations + again.evaluations
    # On a grid, small errors at the levels matter less than large ones everywhere between them.
    slack = (0.05 if counts.max() <= 3 else 1e-6) * y.std()
    if long.polynomial is None and _error(again, long) > 1.5 * _error(again, estimate) + slack:
        return fit
    return Choice(fit.scales, again, long, comparison)


def _error(estimator: Estimator, estimate: Estimate) -> float:
    design = estimator.design
    try:
        return validation.leave_one_out(estimate.solver(design), 1.0, design.y).rmse
    except ValueError:
        return np.nan
