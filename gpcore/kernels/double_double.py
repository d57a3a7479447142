"""The built-in kernels in 32 digits, for the extended solver.

Each is written r = factor * exp(-exponent), so that a product over the inputs needs only one
exponential, and every derivative is r times a derivative of log r. The argument `squares` holds
s_k = (x_k - z_k)^2 / rho_k^2, with the inputs along its first axis.
"""

from functools import cache

import numpy as np

from gpcore.kernels.base import Kernel
from gpcore.kernels.elementary import PowerExponential, RationalQuadratic, SquaredExponential
from gpcore.kernels.matern import Matern, exact_polynomial
from gpcore.numerics.double_double import DoubleDouble

_VANISHING = 650.0  # an exponent beyond which r counts as zero, and before which nothing overflows


def serves(kernel: Kernel) -> bool:
    """Say whether the kernel is known here. A subclass is not: it may be another function."""
    if type(kernel) is Matern:
        return kernel.order is not None
    return type(kernel) in (SquaredExponential, RationalQuadratic, PowerExponential)


def correlation(kernel: Kernel, squares: DoubleDouble) -> DoubleDouble:
    """Return r for each pair of points."""
    s = _arguments(kernel, squares)
    if isinstance(kernel, Matern):
        exponents = _matern_argument(kernel, s)
    elif isinstance(kernel, RationalQuadratic):
        alpha = kernel.shape_values[0]
        exponents = (s / (2 * alpha)).log1p() * alpha
    elif isinstance(kernel, PowerExponential):
        exponents = _powered(kernel, s)[0]
    else:
        exponents = s.scaled(0.5)
    exponent = exponents.sum()
    near = exponent.high < _VANISHING
    r = (-exponent.scaled(near)).exp().scaled(near)
    if isinstance(kernel, Matern) and kernel.order:
        factors = _polynomial(kernel.order, exponents.scaled(near))
        for k in range(len(factors)):
            r = r * factors[k]
    return r


def log_slope(kernel: Kernel, squares: DoubleDouble) -> DoubleDouble:
    """Return d log r / d s_k, with one row if it is the same for every input."""
    s = _arguments(kernel, squares)
    if isinstance(kernel, Matern):
        order, a = kernel.order, _matern_argument(kernel, s)
        if not order:
            return _over(DoubleDouble(-0.5), a)
        ratio = _polynomial(order - 1, a) / _polynomial(order, a)
        return ratio * (DoubleDouble(-order - 0.5) / (2.0 * order - 1))
    if isinstance(kernel, RationalQuadratic):
        alpha = kernel.shape_values[0]
        return DoubleDouble(-alpha) / (s + 2 * alpha)
    if isinstance(kernel, PowerExponential):
        return _over(_powered(kernel, s)[0] * (-0.5 * kernel.shape_values[:, None]), s)
    return DoubleDouble(np.full((1, 1), -0.5))


def log_shape_slope(kernel: Kernel, squares: DoubleDouble) -> DoubleDouble:
    """Return d log r / d log(shape), with a row for each value of the shape parameter."""
    s = _arguments(kernel, squares)
    if isinstance(kernel, RationalQuadratic):
        alpha = kernel.shape_values[0]
        u = s / (2 * alpha)
        slopes = (u / (u + 1.0) - u.log1p()) * alpha
    else:
        assert isinstance(kernel, PowerExponential), "no other shape is estimated in 32 digits"
        powered, logarithm = _powered(kernel, s)
        slopes = -powered * logarithm
    return slopes if len(kernel.shape_values) > 1 else slopes.sum()[None]


def _arguments(kernel: Kernel, squares: DoubleDouble) -> DoubleDouble:
    """Return a row of squared distances for each factor of the kernel."""
    return squares if kernel.product else squares.sum()[None]


def _matern_argument(kernel: Matern, s: DoubleDouble) -> DoubleDouble:
    return (s * (2 * kernel.shape_values[0])).sqrt()


def _polynomial(order: int, a: DoubleDouble) -> DoubleDouble:
    total, *others = _coefficients(order)
    for coefficient in others:
        total = total * a + coefficient
    return total


@cache
def _coefficients(order: int) -> list[DoubleDouble]:
    return [DoubleDouble.of(coefficient) for coefficient in exact_polynomial(order)[::-1]]


def _powered(kernel: PowerExponential, s: DoubleDouble) -> tuple[DoubleDouble, DoubleDouble]:
    """Return h^power and its logarithm, with zeros at h = 0."""
    apart = s.high > 1e-280
    logarithm = (s + 1.0 * ~apart).log() * (0.5 * kernel.shape_values[:, None])
    return logarithm.exp().scaled(apart), logarithm


def _over(numerator: DoubleDouble, distance: DoubleDouble) -> DoubleDouble:
    """Divide by a distance. Where that is zero, the slope only ever multiplies zero."""
    return numerator / (distance + 1.0 * (distance.high == 0))
