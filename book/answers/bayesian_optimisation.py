"""Model answers for the chapter ``bayesian_optimisation``."""

import numpy as np


def luck_and_seeds(spread):
    """Your two formulas, when the paired logarithms have the standard deviation `spread`.

    Return the chance, from 0 to 1, that equal methods differ by a factor of two or more on three
    seeds, and then the number of seeds that it takes to show a true factor of two.
    """
    from scipy.special import ndtr

    chance = 2 * ndtr(-np.sqrt(3) * np.log(2) / spread)
    return chance, ((1.96 + 0.84) * spread / np.log(2)) ** 2


def unit_free(X, y, spread=np.std):
    """Like `careless`, but in any units: the model, and a function that gives its mean and std.

    `spread` is np.ptp for the range, or np.std for the standard deviation.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern

    # 1. Rescale the inputs, and fit. You may call `careless`, which passes its options on.
    width = spread(X, axis=0)
    kernel = ConstantKernel() * Matern(np.ones(X.shape[1]), nu=2.5)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(X / width, y)
    # 2. Write the function that predicts at new points Z, which come in the original units.
    return model, lambda Z: model.predict(Z / width, return_std=True)


def has_learnt_nothing(y, means, stds):
    """Your alarm: True if the model is useless, and False if it is working.

    `y` holds all the evaluations of one trial. The last len(means) of them were predicted, before
    they were made, with these means and standard deviations. Use whatever you find that you need.
    """
    first = len(y) - len(means)
    trivial = np.array([y[:n].mean() for n in range(first, len(y))])
    return np.median(np.abs(y[first:] - means)) > 0.5 * np.median(np.abs(y[first:] - trivial))


def most_extreme(lengthscales, widths, count):
    """The numbers of the `count` rows with a length scale furthest from its input's range.

    `lengthscales` has a row for each trial and a column for each input, and `widths` holds the
    ranges. Search k in `runs["fitted once"]` has the seed `seeds[k]`.
    """
    distances = np.abs(np.log(lengthscales / widths)).max(axis=1)
    return np.argsort(-distances)[:count]
