"""Imitate another processor, on any processor: ``make test-rounding``.

Processors agree on sums, products and square roots, but not on the last bit of an exponential or a
sine, nor on the order in which BLAS adds. Here a quarter of the values of numpy's elementary
functions move by one bit. Every covariance matrix passes through one of them, so its factors move
too, by about as much as another order of additions would move them.
"""

import numpy as np

FUNCTIONS = ("exp", "expm1", "log", "log1p", "sin", "cos", "tanh")


def nudged(values, seed):
    """As on a real processor, equal values stay equal, and exact ones such as exp(0) stay exact."""
    bits = np.asarray(values).view(np.uint64)
    odd = np.uint64((0x9E3779B97F4A7C15 * (2 * seed + 1)) % 2**64)
    draw = np.multiply(bits, odd) >> np.uint64(61)  # from 0 to 7
    inexact = (bits & np.uint64(0xFFFFFF) != 0) & np.isfinite(values)
    return (bits + (inexact & (draw == 0)) - (inexact & (draw == 1))).view(np.float64)


class Nudged:
    """Stands in for one of numpy's functions."""

    def __init__(self, function, seed):
        self.function, self.seed = function, seed

    def __getattr__(self, name):
        return getattr(self.function, name)

    def __call__(self, *args, **options):
        result = self.function(*args, **options)
        if isinstance(result, np.float64):
            return np.float64(nudged(result, self.seed))
        if isinstance(result, np.ndarray) and result.dtype == np.float64 and "where" not in options:
            np.asarray(result)[...] = nudged(result, self.seed)
        return result


def install(seed):
    for name in FUNCTIONS:
        setattr(np, name, Nudged(getattr(np, name), seed))
