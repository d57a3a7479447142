"""Model answers for the chapter ``diagnostics``."""

import numpy as np

import gpcore


def residual_correlations(B):
    """Your formula: the matrix of the correlations between the standardised residuals."""
    scale = np.sqrt(np.diag(B))
    return B / np.outer(scale, scale)


def culprit_residuals(X, y, model):
    """The culprit's standardised residual by the fast method, and by the slow one.

    X lies in the unit cube, y is not yet corrupted, and `model` holds the options of `gpcore.fit`.
    """
    # 1. Find the run nearest the centre, and make its value 0.3 too high.
    culprit = np.linalg.norm(X - 0.5, axis=1).argmin()
    corrupted = y.copy()
    corrupted[culprit] += 0.3
    # 2. Fit the corrupted data, and cross-validate both ways.
    gp = gpcore.fit(X, corrupted, **model)
    return gp.loo().standardized[culprit], gp.kfold(len(y)).standardized[culprit]


def logit_prediction(X, y, X_new, kernel):
    """Three arrays of fractions: the prediction at X_new, and the two ends of its 95% interval.

    Fit `kernel` to the logit of y, with no noise.
    """
    from scipy.special import expit, logit

    p = gpcore.fit(X, logit(y), kernel=kernel, noise=0).predict(X_new)
    lower, upper = p.interval(0.95)
    return expit(p.mean), expit(lower), expit(upper)
