"""Model answers for the chapter ``measured_data``."""

import numpy as np

import gpcore


def folds_by_mix(mix, n_folds, rng):
    """The fold, from 0 to n_folds - 1, of each test. All the tests of a mix share a fold.

    `mix` holds the number of each test's mix. For the first fit, that is `mix[first]`.
    """
    numbers, position = np.unique(mix, return_inverse=True)
    return rng.permutation(len(numbers))[position] % n_folds


def quadratic_innovations(t, y):
    """The innovations of the first model, fitted to these data with a quadratic trend."""
    # 1. Fit, and estimate the noise.
    gp = gpcore.fit(t, y, trend="quadratic", noise="estimate")
    # 2. Find the innovations. You may call `innovations`.
    prior = gp.prior.predict(t)
    L = np.linalg.cholesky(prior.covariance + gp.noise_variance * np.eye(len(t)))
    return np.linalg.solve(L, y - prior.mean)


def helix_inputs(t):
    """The three inputs, in the exercise's order, with a row for each time. `t` is in years."""
    return np.column_stack([t, np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])


def least_eigenvalue(power, count):
    """The least eigenvalue of his matrix, for `count` evenly spaced times of the year.

    He has power = 3 and count = 12. Try other powers too.
    """
    times = np.arange(count) / count
    chords = np.abs(2 * np.sin(np.pi * (times[:, None] - times)))
    return np.linalg.eigvalsh(np.exp(-(chords**power))).min()


def one_pass_nll(t, y, rho, variance, noise_variance):
    """The NLL of y, with a zero mean and no matrix. The times t increase, in uneven steps."""
    # Start from the prior's mean and variance. Then, for each observation:
    # 1. Move on to its time.
    # 2. Add its term to the NLL.
    # 3. Condition on it.
    m, v, nll = 0.0, variance, 0.0
    for step, value in zip(np.diff(t, prepend=t[0]), y, strict=True):
        r = np.exp(-step / rho)
        m, v = r * m, r**2 * v + (1 - r**2) * variance
        total = v + noise_variance
        nll += ((value - m) ** 2 / total + np.log(2 * np.pi * total)) / 2
        m, v = m + v / total * (value - m), v * noise_variance / total
    return nll


def mixture_coverage(observed, means, stds, nlls):
    """The share, from 0 to 1, of the observations within the 95% band of the mixture.

    `means` and `stds` have a row for each forecast and a column for each month. Weight each
    forecast by its likelihood, so that equal `nlls` give equal weights.
    """
    from scipy.stats import norm

    # 1. Turn the NLLs into weights.
    weights = np.exp(np.min(nlls) - np.asarray(nlls))
    # 2. Find each observation's PIT: the probability of a value below it.
    levels = np.average(norm.cdf(observed, means, stds), axis=0, weights=weights)
    return np.mean(np.abs(levels - 0.5) < 0.475)
