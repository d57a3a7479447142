"""Model answers for the chapter ``bounds_and_starts``."""

import numpy as np

import gpcore


def small_distances(samples):
    """The average of the smallest distance, and the average of the 5% quantile of the distances.

    Each row of `samples` is one repetition, as in `rng.random((repetitions, n))`.
    """
    from scipy.spatial.distance import pdist

    # 1. For each row, find the distances between all its pairs of points.
    distances = np.array([pdist(row[:, None]) for row in samples])
    # 2. Summarise each row, and average over the rows.
    return distances.min(axis=1).mean(), np.quantile(distances, 0.05, axis=1).mean()


def stays_on_plateau(y):
    """Your prediction, with no fit: True if the NLL rises as rho leaves the plateau, else False.

    `y` holds exact observations at evenly spaced points. The mean is estimated.
    """
    u = y - y.mean()
    return u[1:] @ u[:-1] < 0


def fit_with_floor(X, y, kernel, joint):
    """The model fitted with a noise variance of 0.01, and with lower bounds only.

    X has six columns. `joint` is True or False, and says which rule gives the bounds.
    """
    # 1. Get the bounds.
    floor = gpcore.data_bounds(X, kernel=kernel, joint=joint, quantiles=(0, None))
    # 2. Choose a start that does not lie below them, and fit.
    start = {"lengthscales": np.maximum([0.1, 3, 100, 100, 100, 100], floor["lengthscales"][0])}
    return gpcore.fit(X, y, kernel=kernel, noise=0.01, bounds=floor, start=start)


def fit_with_target(X, y, target):
    """The model fitted to exact data, when the furthest pair may have the correlation `target`.

    Bound the length scales only. The model's `report.status` says whether it ended on a bound.
    """
    bounds = gpcore.data_bounds(X, correlation=(0.37, target))
    return gpcore.fit(X, y, noise=0, bounds=bounds)
