"""Model answers for the chapter ``thirty_two_digits``."""

import numpy as np

import gpcore


def rounded_exp(t):
    """The stand-in for `exp`. Like t, the result is an array of a high part and a low part."""
    return np.array([np.exp(t[0]), 0 * t[1]])


def noise_over_rounding(x, y, decimals):
    """The estimated standard deviation of the noise in the rounded y, over that of the rounding."""
    gp = gpcore.fit(x, y.round(decimals), kernel="squared_exponential")
    return np.sqrt(gp.noise_variance) / (10.0**-decimals / np.sqrt(12))
