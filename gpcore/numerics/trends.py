"""Polynomial bases for the mean of the process.

A monomial is the tuple of the inputs that it multiplies: () is 1, (0,) is x_0 and (0, 1) is
x_0 x_1. They are listed by degree and then in lexicographic order.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from gpcore.numerics.arrays import Array
from gpcore.numerics.double_double import DoubleDouble

Monomial = tuple[int, ...]
DEGREES = {"zero": -1, "constant": 0, "linear": 1, "quadratic": 2}


def monomials(inputs: Iterable[int], degree: int) -> list[Monomial]:
    """List the monomials of total degree at most `degree` in the given inputs."""
    inputs = list(inputs)
    return [term for k in range(degree + 1) for term in combinations_with_replacement(inputs, k)]


def basis(X: Array, terms: Sequence[Monomial]) -> Array:
    """Return the matrix with one row per point and one column per monomial."""
    matrix = np.ones((len(X), len(terms)), order="F")
    for column, term in zip(matrix.T, terms, strict=True):
        for k in term:
            column *= X[:, k]
    return matrix


def double_double_basis(X: DoubleDouble, terms: Sequence[Monomial]) -> DoubleDouble:
    """Return the same matrix in 32 digits."""
    matrix = DoubleDouble(np.ones((len(X), len(terms))))
    for column, term in enumerate(terms):
        for k in term:
            matrix[:, column] *= X[:, k]
    return matrix


def polynomial(X: Array, terms: Sequence[Monomial], coefficients: Array, gradient: bool) -> Array:
    """Return the value of a polynomial at each point, or its gradient."""
    if not gradient:
        return basis(X, terms) @ coefficients
    result = np.zeros(X.shape)
    for term, coefficient in zip(terms, coefficients, strict=True):
        for position, k in enumerate(term):
            others = list(term[:position] + term[position + 1 :])
            result[:, k] += coefficient * X[:, others].prod(axis=1)
    return result


def expand(
    terms: Sequence[Monomial], coefficients: Array, centre: Array, scale: Array
) -> dict[Monomial, float]:
    """Multiply out a polynomial in (x - centre) / scale into monomials of x."""
    expanded = dict.fromkeys(terms, 0.0)
    for term, coefficient in zip(terms, coefficients, strict=True):
        for keep in product((True, False), repeat=len(term)):
            choices = list(zip(term, keep, strict=True))
            factor = np.prod([(1 if kept else -centre[k]) / scale[k] for k, kept in choices])
            expanded[tuple(k for k, kept in choices if kept)] += coefficient * factor
    return expanded


def independent(matrix: Array, triangle: Array, tolerance: float) -> bool:
    """Say whether the columns of a matrix are independent, given its QR factor R."""
    return bool((np.abs(triangle.diagonal()) > tolerance * np.linalg.norm(matrix, axis=0)).all())
