"""Model answers for the chapter ``priors_and_conditioning``."""

import numpy as np


def mended_band(mean, covariance):
    """The corrected line: the lower and the upper end of the 95% band, as two arrays."""
    half_width = 1.96 * np.sqrt(np.diag(covariance))
    return mean - half_width, mean + half_width


def squared_distances(X, Z):
    """One of your remedies: the (n, m) squared distances between the rows of X and those of Z."""
    return np.sum((X[:, None, :] - Z[None, :, :]) ** 2, axis=-1)


def survivor_moments(draws, first, last, tolerance):
    """The mean and the variance, at the middle input, of the draws that survive.

    `draws` has three rows, one for each input, and a column for each function, as from `draw`.
    `first` and `last` are the values to pass through, give or take `tolerance`.
    """
    # 1. Find the columns that pass close to both values.
    kept = (np.abs(draws[0] - first) < tolerance) & (np.abs(draws[2] - last) < tolerance)
    # 2. Summarise their middle row.
    return draws[1, kept].mean(), draws[1, kept].var()


def add_runs(posterior, X, grid, count):
    """The design X followed by `count` more rows, each the row of `grid` where s(x) is largest.

    `posterior` is the chapter's function of that name. Any y will do for it.
    """
    for _ in range(count):
        variances = np.diag(posterior(X, np.zeros(len(X)), grid)[1])
        X = np.vstack([X, grid[np.argmax(variances)]])
    return X
