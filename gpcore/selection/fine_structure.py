"""Look for a second optimum, in which what one model calls noise is structure.

Data with a slow change, a fast cycle and noise have two optima. The search can end in the smooth
one, most often when it starts from a subset that is too sparse to show the cycle. The residuals of
neighbours are then correlated, and that costs almost nothing to see.
"""

import numpy as np

from gpcore.estimation import residuals
from gpcore.estimation.descent import descend
from gpcore.estimation.search import NEGLIGIBLE, ROUGH
from gpcore.numerics.arrays import Array
from gpcore.selection.choice import Choice
from gpcore.selection.kernel import first_kernel

SUSPICIOUS = 0.05  # the probability below which a correlation is worth another descent
STEP = np.log(2.5)  # between the shorter length scales that are tried
SHORTEST = 2.0  # times the spacing of the points along one input


def refit_with_short_lengthscales(fit: Choice) -> Choice:
    """If neighbouring residuals are correlated, descend again from shorter length scales."""
    estimator, solution = fit.estimator, fit.solution
    design, point = estimator.design, solution.point
    if point is None or estimator.options.only_start or not np.all(solution.noise.variance):
        return fit
    objective = estimator.objective_for(first_kernel(estimator.options), solution.noise)
    space = objective.space
    if not space.lengthscales.stop:
        return fit
    solver = solution.solver(design)
    scores = solver.to_points(solver.alpha) * np.sqrt(solution.noise.variance)
    del solver
    found = residuals.strongest_correlation(design.X, solution.lengthscales / design.scale, scores)
    if found.chance > SUSPICIOUS:
        return fit

    name = f"lengthscales[{found.along}]"
    shortened = [space.names.index(name)] if name in space.names else space.lengthscales
    rho = np.minimum(point.x[space.lengthscales], 0.0 if name not in space.names else np.inf)
    ratio = (1 - found.size) * float(np.mean(solution.noise.variance)) / design.y_scale**2
    ratio /= design.y.var()
    ladder: list[tuple[float, Array]] = []
    rho[shortened] = np.minimum(rho[shortened], 0.0)
    while rho[shortened].min() - STEP > np.log(SHORTEST / design.n):
        rho[shortened] -= STEP
        ladder.append(objective.screen(space.encode(rho, ratio), 0.0))
        if len(ladder) > 1 and ladder[-1][0] > ladder[-2][0] + design.n / 20:
            break
    if not ladder:
        return fit
    values = np.array([value for value, _ in ladder])
    falls = np.flatnonzero(np.diff(values) < 0)
    k = falls[-1] + 1 if len(falls) else min(1, len(ladder) - 1)
    if (start := objective(ladder[k][1])) is None:
        return fit
    H = np.eye(len(start.x)) * 10 / design.n
    run = descend(
        objective,
        start,
        space.box,
        ROUGH,
        H,
        abandon=lambda p, _: np.abs(p.x - point.x).max() < 0.7 and p.value > point.value,
    )
    if run.point.value > solution.value - NEGLIGIBLE / 10:
        return fit
    guess = (run.point.x, run.inverse_hessian)
    return fit._replace(solution=estimator.estimate(space.kernel, solution.noise, guess=guess))
