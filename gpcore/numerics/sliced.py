"""Matrix products to 32 digits, with all the cubic work done by BLAS in plain doubles.

Each matrix is cut into slices of about 20 bits. Within a row of the left one, and a column of the
right one, a slice holds small whole multiples of one power of two. Products of such numbers, and
their sums, fit in a double, so BLAS multiplies two slices without any rounding, in whatever order
it works. This is Ozaki's scheme.
"""

from math import ceil, log2

import numpy as np

from gpcore.numerics.arrays import Array
from gpcore.numerics.double_double import DoubleDouble, two_sum


def product(A: DoubleDouble | Array, B: DoubleDouble | Array) -> DoubleDouble:
    """Return A @ B. Its error is about 1e-32 of the largest entries in the row and the column."""
    A, B = (M if isinstance(M, DoubleDouble) else DoubleDouble(M, 0.0) for M in (A, B))
    bits = (54 - ceil(log2(3 * max(len(B), 1)))) // 2  # leaves room for 3 n terms in a sum
    (a0, a1, a2), a_rests = _slices(A, bits, axis=1)
    (b0, b1, b2), b_rests = _slices(B, bits, axis=0)
    # What the slices leave out is 2^(3 bits) times smaller, so its rounding does not matter.
    rest = a0 @ b_rests[2] + a1 @ b_rests[1] + a2 @ b_rests[0] + a_rests[2] @ B.high
    del a_rests, b_rests
    total, lost = two_sum(a0 @ b0, a0 @ b1 + a1 @ b0)
    total, lost_too = two_sum(total, a0 @ b2 + a1 @ b1 + a2 @ b0)
    return DoubleDouble(*two_sum(total, lost + lost_too + rest))


def _slices(M: DoubleDouble, bits: int, axis: int) -> tuple[list[Array], list[Array]]:
    """Return three slices of M, and what is left after each of them, rounded."""
    largest = np.abs(M.high).max(axis=axis, keepdims=True, initial=0.0)
    # Adding a huge number rounds away all below its last bit, and subtracting it leaves the slice.
    huge = np.ldexp(1.5, np.frexp(largest)[1] + 52 - bits)
    high, slices, rests = M.high, [], [M.high]
    for _ in range(3):
        slices.append((rests[-1] + huge) - huge)
        high = high - slices[-1]
        rests.append(high + M.low)
        huge = huge * 2.0**-bits
    return slices, rests[1:]
