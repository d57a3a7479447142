"""A start for a large fit, from the optimum for a quarter of its points.

A factorisation of the quarter costs 1/64 as much. Its optimum is near that of all the points, and
the criterion curves about four times as sharply there, so a few Newton steps finish the fit.
"""

from dataclasses import replace
from math import log

import numpy as np
from scipy.spatial import KDTree

from gpcore.estimation.objective import Objective, Point
from gpcore.estimation.options import Options
from gpcore.estimation.space import Space
from gpcore.numerics.arrays import Array
from gpcore.solvers import Design, factorise

FEWEST = 600  # below this many points, a whole search costs little more
SHARE = 4
POINTS_PER_INPUT = 10  # fewer in the subset say little about the length scales
REACH = log(100)  # an input that the subset ignored restarts this far beyond the strongest one
LEAST_NOISE = 0.03  # and a noise that it missed, at this share of what it could have seen
LEAST_CURVATURE = 0.1  # keeps the steps finite where the subset's criterion is flat
DIFFERENCE = 0.05  # a step long enough that rounding does not spoil a difference of gradients


def of(design: Design, options: Options) -> tuple[Design, Options] | None:
    """Return the smaller problem, unless the whole is small or the user has chosen its starts."""
    fewest = max(FEWEST, SHARE * POINTS_PER_INPUT * max(design.d, design.q))
    if design.n < fewest or options.n_starts or options.only_start:
        return None
    # With the extreme rows in it, the subset has the same standard units as the whole.
    table = np.column_stack([design.X, design.y])
    drawn = np.random.default_rng(options.seed).permutation(design.n)[: design.n // SHARE]
    rows = np.union1d(drawn, [table.argmin(axis=0), table.argmax(axis=0)])
    X, y = design.centre + design.scale * design.X, design.y_centre + design.y_scale * design.y
    try:
        part = Design(X[rows], y[rows], design.trend_degree)
    except ValueError:  # these rows do not determine the trend
        return None
    spare = (part.P**2).sum(axis=1).max() < 0.99  # leave-one-out needs it without any one of them
    return (part, replace(options, noise=options.noise.at(rows))) if spare else None


def start(objective: Objective, optimum: Point, whole: Design) -> tuple[Array, Array] | None:
    """Turn a subset's optimum into a start and an inverse Hessian. None if it would mislead."""
    space, x = objective.space, optimum.x.copy()
    # The variance of the white noise that would be just as likely as the fitted model.
    unexplained = np.exp(2 * optimum.value / space.design.n - 1) / (2 * np.pi)
    if unexplained > 0.9 * space.design.residuals.var() or _too_coarse(space, optimum, whole):
        return None
    # More points may show what these could not, and no descent returns from infinity.
    rho = x[space.lengthscales]
    x[space.lengthscales] = np.minimum(rho, rho.min(initial=np.inf) + REACH)
    if space.noise is not None:
        faint = space.log_noise(LEAST_NOISE * unexplained, optimum.variance)
        x[space.noise] = max(x[space.noise], faint)
    x = space.clip(x)

    steps = DIFFERENCE * np.diag(np.where(x + DIFFERENCE > space.upper, -1, 1))
    points = [objective(near, optimum.jitter) for near in (x, *(x + steps))]
    gradients = np.array([point.gradient for point in points if point is not None])
    if len(gradients) < len(points):
        return None
    hessian = SHARE * (gradients[1:] - gradients[0]) / steps.diagonal()[:, None]
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    return x, axes / (np.abs(curvatures) + LEAST_CURVATURE) @ axes.T


def _too_coarse(space: Space, optimum: Point, whole: Design) -> bool:
    """Say whether the subset took for noise some fine structure that all the points resolve.

    Noise makes the residuals of neighbours differ, by twice its variance on average.
    """
    if space.noise is None:
        return False
    correlation, X = space.decode(optimum.x, optimum.jitter)[0], whole.X
    residuals = whole.y - factorise(space.design, correlation, optimum.solver).mean(X)
    scaled = X * np.sqrt(correlation.weights)
    first, second = KDTree(scaled).query(scaled, k=2)[1].T
    scatter = np.mean((residuals[first] - residuals[second]) ** 2) / 2
    return bool(scatter < 0.6 * correlation.nugget * optimum.variance)
