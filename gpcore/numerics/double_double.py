"""Double-double arithmetic: arrays of about 32 digits, each number the sum of two doubles.

Everything rests on two operations that also return their own rounding error. They need only
correctly rounded addition and multiplication, which numpy gives on any processor. The chapter
"Thirty-two digits" derives them.
"""

from decimal import Context, Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from gpcore.numerics.arrays import EPS, Array

DOUBLE_DOUBLE_EPS = EPS**2  # the error of one operation, relative to its largest operand or result

_STEPS = 4096  # entries in the table of exponentials, for one doubling


def two_sum(a: Any, b: Any) -> tuple[Array, Array]:
    """Return a + b as it is rounded, and what the rounding lost."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def two_product(a: Any, b: Any) -> tuple[Array, Array]:
    """Return a * b as it is rounded, and what the rounding lost."""
    product = a * b
    a_high, a_low = _halves(a)
    b_high, b_low = (a_high, a_low) if b is a else _halves(b)
    return product, (a_high * b_high - product) + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(a: Any) -> tuple[Array, Array]:
    """Cut a into two parts of 26 bits, so that the product of two parts is exact."""
    high = a * (2.0**27 + 1)
    high -= high - a
    return high, a - high


class DoubleDouble:
    """The numbers high + low, where `high` is their nearest double. Doubles count as exact."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None  # makes numpy leave `array * double_double` to this class

    def __init__(self, high: Any, low: Any = None) -> None:
        self.high: Array = high
        self.low: Array = np.zeros(np.shape(high)) if low is None else low

    @staticmethod
    def of(number: Fraction | Decimal) -> "DoubleDouble":
        high = float(number)
        return DoubleDouble(high, float(Fraction(number) - Fraction(high)))

    @property
    def T(self) -> "DoubleDouble":
        return DoubleDouble(self.high.T, self.low.T)

    def reshape(self, *shape: int) -> "DoubleDouble":
        return DoubleDouble(self.high.reshape(shape), self.low.reshape(shape))

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, where: Any) -> "DoubleDouble":
        return DoubleDouble(self.high[where], self.low[where])

    def __setitem__(self, where: Any, value: "DoubleDouble") -> None:
        self.high[where], self.low[where] = value.high, value.low

    def __neg__(self) -> "DoubleDouble":
        return DoubleDouble(-self.high, -self.low)

    def __add__(self, other: Any) -> "DoubleDouble":
        if not isinstance(other, DoubleDouble):
            total, lost = two_sum(self.high, other)
            return _tidy(total, lost + self.low)
        total, lost = two_sum(self.high, other.high)
        return _tidy(total, lost + (self.low + other.low))

    def __sub__(self, other: Any) -> "DoubleDouble":
        return self + -other

    def __rsub__(self, other: Any) -> "DoubleDouble":
        return -self + other

    def __mul__(self, other: Any) -> "DoubleDouble":
        if not isinstance(other, DoubleDouble):
            product, lost = two_product(self.high, other)
            return _tidy(product, lost + self.low * other)
        product, lost = two_product(self.high, other.high)
        return _tidy(product, lost + (self.high * other.low + self.low * other.high))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "DoubleDouble":
        divisor = other if isinstance(other, DoubleDouble) else DoubleDouble(other, 0.0)
        guess = self.high / divisor.high
        return _tidy(guess, (self - divisor * guess).high / divisor.high)

    def scaled(self, factor: Any) -> "DoubleDouble":
        """Multiply by zero or by a power of two, which needs no rounding."""
        return DoubleDouble(self.high * factor, self.low * factor)

    def sum(self) -> "DoubleDouble":
        """Sum over the first axis, by halves."""
        if len(self) < 2:
            return DoubleDouble(self.high.sum(axis=0), self.low.sum(axis=0))
        half = len(self) // 2
        folded = self[:half] + self[half : 2 * half]
        if len(self) % 2:
            folded[:1] += self[-1:]
        return folded.sum()

    def sqrt(self) -> "DoubleDouble":
        """One step of Newton's method doubles the digits of the plain root."""
        root = np.sqrt(self.high)
        square, lost = two_product(root, root)
        return _tidy(root, ((self.high - square) - lost + self.low) / (2 * root + 1e-300))

    def exp(self) -> "DoubleDouble":
        """Return e^x, for x between -700 and 650."""
        power, rest = self._exponential()
        return (rest + 1.0).scaled(power)

    def log(self) -> "DoubleDouble":
        """Return log(x), for x between 1e-280 and 1e280."""
        guess = np.log(self.high)
        miss = self * DoubleDouble(-guess).exp() - 1.0
        return miss - 0.5 * miss.high**2 + guess

    def log1p(self) -> "DoubleDouble":
        """Return log(1 + x) for x >= 0, with all its digits however small x is."""
        guess = np.log1p(self.high)
        power, rest = DoubleDouble(guess)._exponential()
        reached = rest.scaled(power) + DoubleDouble(*two_sum(power, -1.0))
        miss = (self - reached).high / (1 + reached.high)
        return DoubleDouble(*two_sum(guess, miss - 0.5 * miss**2))

    def _exponential(self) -> tuple[Array, "DoubleDouble"]:
        """Return a power of two and a small rest, such that e^x = power * (1 + rest)."""
        step, table = _table()
        steps = np.rint(np.nan_to_num(self.high) / step.high)
        doublings, entry = np.divmod(steps.astype(np.int32) + _STEPS // 2, _STEPS)
        # What is left is below 1e-4, so its series is short, and needs pairs only at the start.
        r = self - step * steps
        end = r.high * (1 / 120 + r.high * (1 / 720 + r.high / 5040))
        series = r + r * r * (r * (r * (_TWENTY_FOURTH + end) + _SIXTH) + 0.5)
        known = table[entry]
        return np.ldexp(1.0, doublings), known + series + known * series


def _tidy(large: Array, small: Array) -> DoubleDouble:
    """Make a pair of two overlapping parts. Knowing the larger one saves half of `two_sum`."""
    high = large + small
    return DoubleDouble(high, small - (high - large))


_SIXTH, _TWENTY_FOURTH = DoubleDouble.of(Fraction(1, 6)), DoubleDouble.of(Fraction(1, 24))


@cache
def _table() -> tuple[DoubleDouble, DoubleDouble]:
    """Return the step log(2) / _STEPS, and e^(k step) - 1 from k = -_STEPS / 2 upwards."""
    exact = Context(prec=50)
    step = exact.divide(exact.ln(2), _STEPS)
    factor, value, rows = exact.exp(step), exact.sqrt(Decimal("0.5")), []
    for _ in range(_STEPS):
        entry = exact.subtract(value, 1)
        high = float(entry)
        rows.append((high, float(exact.subtract(entry, Decimal.from_float(high)))))
        value = exact.multiply(value, factor)
    rows[_STEPS // 2] = (0.0, 0.0)
    return DoubleDouble.of(step), DoubleDouble(*np.array(rows).T.copy())
