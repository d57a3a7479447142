"""Model answers for the chapter ``todays_field``."""

import numpy as np


def resampled_interval(ratios, rng):
    """The two ends of a 90% interval for the geometric mean, from 10,000 resamples of `ratios`.

    Give it one ratio for each problem, or one geometric mean for each function.
    """
    means = rng.choice(np.log(ratios), (10_000, len(ratios))).mean(axis=1)
    return np.exp(np.quantile(means, [0.05, 0.95]))
