"""Model answers for the chapter ``parameter_uncertainty``."""

import numpy as np


def variance_interval(n):
    """The lower and the upper end of the 95% interval, as multiples of the estimated variance."""
    from scipy.optimize import brentq

    # 1. Find the two values of a at which the NLL has risen far enough.
    def excess(a):
        return n / 2 * (a - 1 - np.log(a)) - 1.92

    small, large = brentq(excess, 1e-6, 1), brentq(excess, 1, 100)
    # 2. Turn them into the ends of the interval.
    return 1 / large, 1 / small


def averaged_prediction(gp, rhos, variances, x_new):
    """What your colleague should compute: the mean and the variance of f at x_new, as two arrays.

    rhos[k] and variances[k] are one draw of the parameters. `gp.refit` can fix both.
    Try it on every twentieth of `rho_draws` and `variance_draws`.
    """
    predictions = [
        gp.refit(lengthscales=rho, variance=variance).predict(x_new)
        for rho, variance in zip(rhos, variances, strict=True)
    ]
    means = np.array([p.mean for p in predictions])
    within = np.mean([p.variance for p in predictions], axis=0)
    return means.mean(axis=0), within + means.var(axis=0)


def metropolis_chain(log_density, start, step, n_steps, rng):
    """One chain: an array of the `n_steps` values that follow `start`.

    `log_density(t)` is known up to a constant, and `step` is the standard deviation of a proposal.
    """
    current, chain = start, []
    for _ in range(n_steps):
        proposal = current + step * rng.standard_normal()
        if np.log(rng.random()) < log_density(proposal) - log_density(current):
            current = proposal
        chain.append(current)
    return np.array(chain)


def other_prior(parameters, centre, tau):
    """Like `log_prior`, but log(rho) has the mean log(centre) and the standard deviation tau.

    `posterior` wants a function of one argument, such as `lambda p: other_prior(p, 2, 0.3)`.
    """
    return -0.5 * (np.log(parameters["lengthscales"] / centre) / tau) ** 2
