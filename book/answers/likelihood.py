"""Model answers for the chapter ``likelihood``."""

import numpy as np


def safe_nll(K, y):
    """The corrected function: the NLL of y under the covariance K, for any number of points."""
    misfit = y @ np.linalg.solve(K, y) / 2
    complexity = np.sum(np.log(np.diag(np.linalg.cholesky(K))))
    return misfit + complexity + len(y) / 2 * np.log(2 * np.pi)


def mended_correlation(x, z, length):
    """Her kernel, corrected so that `length` is the book's length scale."""
    return np.exp(-((x[:, None] - z[None, :]) ** 2) / (2 * length**2))


def nll_with_mean(log_parameters, x, y):
    """Like `profiled`, with a constant mean: the NLL, and its gradient in (log rho, log eta)."""
    # 1. Estimate the mean at these parameters.
    (rho, eta), n = np.exp(log_parameters), len(y)
    h2 = ((x[:, None] - x) / rho) ** 2
    R = np.exp(-h2 / 2)
    inverse = np.linalg.inv(R + eta * np.eye(n))
    mean = np.sum(inverse @ y) / np.sum(inverse)
    # 2. Find the profiled NLL and its gradient. You may call `profiled`.
    a = inverse @ (y - mean)
    variance = (y - mean) @ a / n
    value = (n * np.log(2 * np.pi * variance) - np.linalg.slogdet(inverse)[1] + n) / 2
    W = inverse - np.outer(a, a) / variance
    return value, np.array([np.sum(W * h2 * R), eta * np.trace(W)]) / 2


def nll_known_noise(log_parameters, x, y, noise_std):
    """The full NLL with a zero mean, and its gradient in (log rho, log variance).

    In the browser, which has no GPy, compare it with the other two libraries.
    """
    # 1. Build K, and find the NLL.
    rho, variance = np.exp(log_parameters)
    h2 = ((x[:, None] - x) / rho) ** 2
    signal = variance * np.exp(-h2 / 2)
    K = signal + noise_std**2 * np.eye(len(x))
    alpha = np.linalg.solve(K, y)
    value = (y @ alpha + np.linalg.slogdet(2 * np.pi * K)[1]) / 2
    # 2. Build W, and the derivative of K with respect to each logarithm.
    W = np.linalg.inv(K) - np.outer(alpha, alpha)
    return value, np.array([np.sum(W * h2 * signal), np.sum(W * signal)]) / 2


def ripple_share(search, samples, rng, n_starts):
    """The share, from 0 to 1, of the data sets whose best minimum has rho < 1.2.

    `search` is the chapter's function of that name, and `samples` is a list of pairs (x, y).
    `measure(rng, n)` draws such a pair.
    """
    return np.mean([search(x, y, rng, n_starts)[0]["rho"] < 1.2 for x, y in samples])
