"""Model answers for the chapter ``parameters``."""

import numpy as np


def distance_for(r):
    """The distance at which the correlation falls to r: first in units of ell, then of rho."""
    in_ell = np.sqrt(np.log(1 / r))
    return in_ell, in_ell * np.sqrt(2)


def nearest_correlation(points, rho):
    """The median correlation between a row of `points` and its nearest neighbour.

    The kernel is the squared exponential, and every length scale is `rho`.
    """
    # 1. Find the correlations of all pairs.
    squares = np.sum((points[:, None] - points) ** 2, axis=-1)
    R = np.exp(-squares / (2 * rho**2))
    # 2. For each point, pick out that of its nearest neighbour.
    nearest = np.max(R - np.eye(len(points)), axis=1)
    return np.median(nearest)


def midpoint_coverage(points, paths, kernel):
    """The share, from 0 to 1, of the midpoint values that lie within their 95% bands.

    Each row of `paths` is a function at `points`. Observe it exactly at points[0::2], and predict
    it at points[1::2]. Assume a mean of 0, a variance of 1, and the correlations kernel(x, z, 1.0).
    """
    # 1. Find the weights and the standard deviations, which are the same for every path.
    seen, unseen = points[0::2], points[1::2]
    r = kernel(seen, unseen, 1.0)
    weights = np.linalg.solve(kernel(seen, seen, 1.0), r)
    std = np.sqrt(1 - np.sum(weights * r, axis=0))
    # 2. Compare each path's errors with the band.
    errors = paths[:, 1::2] - paths[:, 0::2] @ weights
    return np.mean(np.abs(errors) < 1.96 * std)
