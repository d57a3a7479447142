"""Model answers for the chapter ``removing_the_noise``."""

import numpy as np

import gpcore


def tail_by_subtraction(a):
    """The second colleague's T_3, for an array a. Compare it with `tail(a, 3)`."""
    return (1 + a + a**2 / 3) * np.exp(-a) - 1 + a**2 / 6 - a**4 / 24


def rounded_lengthscales(X, y, decimals):
    """The length scales of a model that interpolates y, once that is rounded."""
    return gpcore.fit(X, y.round(decimals), noise=0).lengthscales
