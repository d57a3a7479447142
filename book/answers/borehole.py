"""Model answers for the chapter ``borehole``."""

import numpy as np


def fixed_loo_rmse(K, y, mu):
    """The root mean square of the leave-one-out errors, with K and the mean mu held fixed."""
    inverse = np.linalg.inv(K)
    errors = inverse @ (y - mu) / np.diag(inverse)
    return np.sqrt(np.mean(errors**2))


def shuffled_nlls(nll_of_fit, X, y, rng, count):
    """The NLLs of `count` fits, each to the same rows in another random order.

    `nll_of_fit` can be `lambda X, y: scheme.fit(X, y).objective_function()`, for either setup.
    """
    orders = [rng.permutation(len(y)) for _ in range(count)]
    return [nll_of_fit(X[order], y[order]) for order in orders]
