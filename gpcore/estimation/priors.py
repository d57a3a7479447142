"""Two priors on the parameters.

`default_prior` serves criterion="map" and `sample_parameters`. It is there to hold an estimate near
the scale of the data, in a model whose noise has been decided. `WeakPrior` serves `average`, where
nothing decides on the noise. It must let the noise vanish and the variance take any size, since an
exact, smooth function needs both, and under the first prior it could have neither.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from gpcore.estimation.options import LogPrior
from gpcore.estimation.space import Space
from gpcore.numerics.arrays import Array
from gpcore.solvers import Design


def log_density(prior: LogPrior, parameters: Mapping[str, Any]) -> float:
    """Call a prior, and check what it returns."""
    value = prior(parameters)
    if np.size(value) != 1 or not (number := np.array(value, dtype=float).item()) < np.inf:
        raise ValueError(
            f"prior returned {value!r} at {parameters}. It must return one log density, or "
            "-inf for parameters that it rules out."
        )
    return number


def default_prior(design: Design) -> LogPrior:
    """Return a log density of the logarithms of the parameters, up to a constant.

    Each logarithm is normal, and centred on the scale of the data:

    ================  ====================================  ==================
    parameter         median                                standard deviation
    ================  ====================================  ==================
    length scale      sqrt(d) / 2 times the input's range   1.5
    variance          the variance of y                     4
    noise variance    1% of the variance of y               4
    nu, alpha         2.5                                   1
    ================  ====================================  ==================

    That rules out collapsed and runaway length scales on few points, and fades as n grows. The
    logarithm of a power is uniform within its bounds. Fixed parameters only add a constant.
    """
    y_variance = (design.y.var() if design.trend_degree >= 0 else np.mean(design.y**2)) or 1.0
    y_variance *= design.y_scale**2
    normals = {
        "lengthscales": (design.scale * np.sqrt(max(design.varying.sum(), 1)) / 2, 1.5),
        "variance": (y_variance, 4.0),
        "noise_variance": (0.01 * y_variance, 4.0),
        "nu": (2.5, 1.0),
        "alpha": (2.5, 1.0),
    }
    return partial(_log_normal, normals)  # unlike a closure, this can be pickled


def _log_normal(normals: Mapping[str, Any], parameters: Mapping[str, Any]) -> float:
    total = 0.0
    for name, (median, spread) in normals.items():
        ratios = np.atleast_1d(parameters.get(name, 0.0) / median)
        ratios = ratios[(ratios > 0) & (ratios < np.inf)]
        total -= 0.5 * float(((np.log(ratios) / spread) ** 2).sum())
    return total


class WeakPrior:
    """A normal distribution of the logarithms in a space. Call it for -log density and its slope.

    Each log length scale, in ranges of its input, is a term that all share plus one of its own.
    The variance is nearly flat. Where the space leaves it out, it is exactly so.
    """

    SHARED, OWN = 2.5, 1.5  # the standard deviations of those two terms
    ABOVE = 0.5  # their sum is centred this far above log(sqrt(d) / 2)
    NOISE = (-10.0, 12.0)  # the mean and standard deviation of the log of noise over variance
    VARIANCE = 8.0  # the standard deviation of the log variance, around that of y
    SHAPE = 1.0  # and that of the log of a shape parameter, around its start

    def __init__(self, space: Space) -> None:
        size, rho, design = len(space.names), space.lengthscales, space.design
        mean, covariance = np.zeros(size), np.zeros((size, size))
        mean[rho] = np.log(np.sqrt(max(design.varying.sum(), 1)) / 2) + self.ABOVE
        covariance[rho, rho] = self.SHARED**2 + self.OWN**2 * np.eye(rho.stop)
        if space.kernel.shape is not None:
            mean[space.shape] = np.log(space.kernel.shape.start)
            covariance[space.shape, space.shape] = self.SHAPE**2 * np.eye(len(mean[space.shape]))
        log_variance = np.log(space.variances[0])
        if (v := space.variance) is not None:
            log_variance = mean[v] = np.log(design.y.var() or 1.0)
            covariance[v, v] = self.VARIANCE**2
        if (k := space.noise) is not None:
            mean[k], covariance[k, k] = self.NOISE[0], self.NOISE[1] ** 2
            if space.absolute_noise:  # its entry is the log of the ratio plus the log variance
                mean[k] += log_variance
                if v is not None:
                    covariance[k, k] += self.VARIANCE**2
                    covariance[k, v] = covariance[v, k] = self.VARIANCE**2
        self.mean, self.covariance = mean, covariance
        self._precision = np.linalg.inv(covariance)
        self._constant = np.linalg.slogdet(2 * np.pi * covariance)[1] / 2

    def __call__(self, x: Array) -> tuple[float, Array]:
        slope = self._precision @ (x - self.mean)
        return float((x - self.mean) @ slope / 2 + self._constant), slope
