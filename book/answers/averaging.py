"""Model answers for the chapter on averaging."""

import numpy as np

import gpcore


def mixture_log_score(f, means, stds, weights):
    """The log score of a mixture of normal predictions, when the true value is the number `f`.

    The three arrays have one entry for each model, and the weights add up to 1.
    """
    from scipy.special import logsumexp
    from scipy.stats import norm

    return -logsumexp(np.log(weights) + norm.logpdf(f, means, stds))


def trend_criteria(x, y, trend):
    """AIC and BIC, as a pair, for exact data with one input and the kernel "matern12".

    `trend` is "constant", "linear" or "quadratic". Fit by maximum likelihood.
    """
    gp = gpcore.fit(x, y, kernel="matern12", trend=trend, noise=0)
    k = len(gp.trend_coefficients) + 2
    return 2 * gp.nll + 2 * k, 2 * gp.nll + k * np.log(len(y))
