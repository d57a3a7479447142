"""Model answers for the chapter on estimating the noise."""

import numpy as np


def pure_error(x, y):
    """The pure error estimate of the noise variance.

    `x` and `y` are vectors. Equal values of `x` mark replicates, which need not be adjacent.
    """
    inputs = np.unique(x)
    squares = sum(np.sum((y[x == value] - y[x == value].mean()) ** 2) for value in inputs)
    return squares / (len(y) - len(inputs))


def merged_replicates(x, y, noise_variance):
    """Three arrays: the distinct values of `x`, the average of `y` at each, and its noise variance.

    `noise_variance` is that of one measurement.
    """
    inputs, counts = np.unique(x, return_counts=True)
    averages = np.array([y[x == value].mean() for value in inputs])
    return inputs, averages, noise_variance / counts


def allowed_noise(gp, stds):
    """Those of the standard deviations in the array `stds` that lie in the 95% confidence interval.

    `gp` is a fit with an estimated noise. Its own estimate need not be among `stds`.
    """
    rise = np.array([gp.refit(noise=std**2).nll for std in stds]) - gp.nll
    return stds[rise <= 1.92]
