"""Model answers for the chapter ``criteria_and_kernels``."""

import numpy as np

import gpcore


def quadratic_coverage(X, draws, criterion):
    """The share, from 0 to 1, of the new values that lie within 1.96 standard deviations.

    Each row of `draws` is a function at the rows of X. Fit its first 30 values, with a quadratic
    trend, length scales of 0.5 and no noise, and predict the rest. `criterion` is "ml" or "reml".
    `gpcore.Prior(lengthscales=0.5).sample(X, 100, seed)` makes such draws.
    """
    known = {"trend": "quadratic", "lengthscales": 0.5, "noise": 0, "criterion": criterion}
    inside = []
    for draw in draws:
        p = gpcore.fit(X[:30], draw[:30], **known).predict(X[30:])
        inside.append(np.abs(draw[30:] - p.mean) < 1.96 * p.std)
    return np.mean(inside)


def long_slope(x, y, kernel, criterion):
    """The slope of a criterion against log(rho), between rho = 1e4 and 1e5, for exact data.

    The exercise's kernel is Matern(2.5), and `criterion` is "ml", "reml" or "loo".
    """
    near, far = (
        gpcore.fit(x, y, kernel=kernel, noise=0, lengthscales=rho, criterion=criterion)
        for rho in (1e4, 1e5)
    )
    return (far.criterion_value - near.criterion_value) / np.log(10)


class WendlandKernel(gpcore.kernels.Kernel):
    def correlation(self, h):
        """r(h), for an array of distances h."""
        return np.maximum(1 - h, 0) ** 4 * (4 * h + 1)

    def derivative(self, h):
        """The derivative of r with respect to h."""
        return -20 * h * np.maximum(1 - h, 0) ** 3


def linear_advantage(x, y, criterion):
    """Your colleague's comparison, for exact data: how much lower the linear trend's value is.

    It is positive when the linear trend wins. `criterion` is "reml" or "ml".
    """
    constant, linear = (
        gpcore.fit(x, y, trend=trend, noise=0, criterion=criterion)
        for trend in ("constant", "linear")
    )
    return constant.criterion_value - linear.criterion_value
