"""Model answers for the chapter ``error_bars``."""

import numpy as np


def mean_interval_score(lower, upper, y):
    """The interval score of 95% intervals, averaged over the values y."""
    missed = np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
    return np.mean(upper - lower + 40 * missed)
