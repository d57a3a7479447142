"""Arithmetic in pairs of doubles, judged by exact fractions and by python-flint."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

from gpcore.numerics.double_double import DoubleDouble, two_product, two_sum
from gpcore.numerics.sliced import product

fractions = np.vectorize(Fraction, otypes=[object])


def exact(numbers):
    return fractions(numbers.high) + fractions(numbers.low)


def pairs(high, rng):
    return DoubleDouble(*two_sum(high, high * 1e-16 * rng.uniform(-1, 1, high.shape)))


def test_a_sum_and_a_product_lose_nothing():
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, 500)) * 10 ** rng.uniform(-20, 20, (2, 500))
    assert (exact(DoubleDouble(*two_sum(a, b))) == fractions(a) + fractions(b)).all()
    assert (exact(DoubleDouble(*two_product(a, b))) == fractions(a) * fractions(b)).all()


def test_arithmetic_has_31_digits():
    rng = np.random.default_rng(1)
    a, b = (pairs(rng.standard_normal(301), rng) for _ in range(2))
    A, B = exact(a), exact(b)
    assert abs((exact(a * b) - A * B) / (A * B)).max() < 1e-31
    assert abs((exact(a / b) - A / B) / (A / B)).max() < 1e-31
    assert (abs(exact(a - b) - (A - B)) / (abs(A) + abs(B))).max() < 1e-31
    assert abs(exact(a.sum()) - A.sum()) < 1e-31 * abs(A).sum()


@pytest.mark.parametrize(
    ("name", "sign", "exponents"),
    [("sqrt", 1, (-60, 60)), ("exp", -1, (-40, 0)), ("log", 1, (1, 60)), ("log1p", 1, (-40, 20))],
)
def test_functions_have_30_digits(name, sign, exponents, monkeypatch):
    monkeypatch.setattr(ctx, "prec", 400)
    rng = np.random.default_rng(2)
    x = pairs(sign * 10 ** rng.uniform(*exponents, 300), rng)
    found = getattr(x, name)()
    for k in range(300):
        expected = getattr(arb(x.high[k]) + arb(x.low[k]), name)()
        assert abs(float((arb(found.high[k]) + arb(found.low[k])) / expected - 1)) < 1e-30


@pytest.mark.parametrize("inner", [1, 5, 42, 682])  # the longest sums for their size of slice
@pytest.mark.parametrize("spread", [0, 12])
def test_a_matrix_product_has_31_digits(inner, spread):
    rng = np.random.default_rng(inner)
    A, B = (
        pairs(rng.uniform(0.9, 1, shape) * 10 ** rng.uniform(-spread, 0, shape), rng)
        for shape in ((3, inner), (inner, 4))
    )
    error = abs(exact(product(A, B)) - exact(A) @ exact(B))
    assert (error < 3e-32 * inner * np.outer(A.high.max(axis=1), B.high.max(axis=0))).all()
