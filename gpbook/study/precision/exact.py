"""The likelihood and predictions in high-precision arithmetic, as a judge for everything else.

This shares no code with the solvers. It evaluates the textbook formulas with python-flint, taking
the floating-point inputs as exact, and raises the precision until the answer stops changing.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import combinations_with_replacement
from math import factorial, prod
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx
from numpy.typing import ArrayLike

from gpcore.numerics.arrays import Array

__all__ = ["exact_nll", "exact_posterior"]

_DEGREES = {"zero": -1, "constant": 0, "linear": 1, "quadratic": 2}


def exact_nll(
    X: ArrayLike,
    y: ArrayLike,
    lengthscales: ArrayLike,
    nu: float = 2.5,
    product: bool = False,
    trend: str = "constant",
    variance: float | None = None,
    mean: float | None = None,
    noise_variance: ArrayLike = 0.0,
    jitter: float = 0.0,
) -> float:
    """Return the NLL of a Matérn model, or of the squared exponential for nu=inf.

    The variance and the trend are profiled out, unless `variance` or a constant `mean` is given.
    `jitter` is relative to the variance. `noise_variance` is absolute, so it needs `variance`.
    """
    if variance is None and np.any(noise_variance):
        raise ValueError("noise_variance needs variance too. Use jitter for a relative noise.")

    def compute() -> Array:
        model = _Model(X, lengthscales, nu, product, trend if mean is None else "zero")
        C = model.matrix(variance or 1.0, noise_variance, jitter)
        values = arb_mat([[arb(v) - arb(mean or 0.0)] for v in np.ravel(y).astype(float).tolist()])
        n = values.nrows()
        weights = model.solve(C, values, None)
        quadratic = sum(weights[i, 0] * values[i, 0] for i in range(n))
        sigma2 = quadratic / n if variance is None else arb(variance)
        total = n * (2 * arb.pi() * sigma2).log() + _log_det(C) + quadratic / sigma2
        return np.array(float(total.mid()) / 2)

    return float(_converged(compute))


def exact_posterior(
    X: ArrayLike,
    y: ArrayLike,
    X_new: ArrayLike,
    lengthscales: ArrayLike,
    variance: float,
    nu: float = 2.5,
    product: bool = False,
    trend: str = "constant",
    noise_variance: ArrayLike = 0.0,
    jitter: float = 0.0,
) -> tuple[Array, Array]:
    """Return the posterior mean and covariance at new points, with the trend's uncertainty."""

    def compute() -> Array:
        model = _Model(X, lengthscales, nu, product, trend)
        new = _points(X_new)
        cross = [[model.correlation(x, z) for z in new] for x in model.points]
        p = arb_mat([model.basis(z) for z in new]).transpose() if model.terms else None
        C = model.matrix(variance, noise_variance, jitter)
        weights = model.solve(C, arb_mat(cross), p)
        mean = arb_mat([np.ravel(y).astype(float).tolist() + [0] * len(model.terms)]) * weights
        right = arb_mat(cross + (p.tolist() if p is not None else []))
        prior = arb_mat([[model.correlation(x, z) for z in new] for x in new])
        covariance = (prior - right.transpose() * weights) * arb(variance)
        return np.array(
            [[float(v.mid()) for v in row] for row in mean.tolist() + covariance.tolist()]
        )

    result = _converged(compute)
    return result[0], result[1:]


def _points(X: ArrayLike) -> list[list[Any]]:
    points = np.asarray(X, dtype=float)
    return [[arb(v) for v in row] for row in points.reshape(len(points), -1).tolist()]


class _Model:
    def __init__(
        self, X: ArrayLike, lengthscales: ArrayLike, nu: float, product: bool, trend: str
    ) -> None:
        self.points, self.nu, self.product = _points(X), nu, product
        d = len(self.points[0])
        rho = np.broadcast_to(np.asarray(lengthscales, dtype=float), d).tolist()
        self.weights = [1 / arb(r) ** 2 if np.isfinite(r) else arb(0) for r in rho]
        self.terms = [
            term
            for degree in range(_DEGREES[trend] + 1)
            for term in combinations_with_replacement(range(d), degree)
        ]
        p, f = int(min(nu, 100)), factorial
        self.polynomial = [
            arb(f(p) * f(p + i) * 2 ** (p - i)) / (f(2 * p) * f(i) * f(p - i)) for i in range(p + 1)
        ]

    def basis(self, x: list[Any]) -> list[Any]:
        return [prod(x[k] for k in term) for term in self.terms]

    def radial(self, h2: Any) -> Any:
        if h2 == 0:
            return arb(1)
        if np.isinf(self.nu):
            return (-h2 / 2).exp()
        nu = arb(self.nu)
        a = (2 * nu * h2).sqrt()
        if self.nu % 1 != 0.5:
            return 2 ** (1 - nu) / nu.gamma() * a**nu * a.bessel_k(nu)
        total = arb(0)
        for coefficient in self.polynomial:
            total = total * a + coefficient
        return total * (-a).exp()

    def correlation(self, x: list[Any], z: list[Any]) -> Any:
        squares = [w * (a - b) * (a - b) for w, a, b in zip(self.weights, x, z, strict=True)]
        terms = squares if self.product else [sum(squares)]
        return prod(map(self.radial, terms), start=arb(1)).mid()

    def matrix(self, variance: float, noise_variance: ArrayLike, jitter: float) -> Any:
        n = len(self.points)
        noise = np.broadcast_to(np.asarray(noise_variance, dtype=float), n).tolist()
        C = arb_mat(n, n)
        for i, x in enumerate(self.points):
            C[i, i] = 1 + arb(noise[i]) / arb(variance) + arb(jitter)
            for j in range(i):
                C[i, j] = C[j, i] = self.correlation(x, self.points[j])
        return C

    def solve(self, C: Any, top: Any, bottom: Any) -> Any:
        """Solve the kriging system [[C, P], [P^T, 0]] w = [top; bottom]."""
        q, P = len(self.terms), [self.basis(x) for x in self.points]
        rows = [row + p for row, p in zip(C.tolist(), P, strict=True)]
        rows += [[p[k] for p in P] + [0] * q for k in range(q)]
        below = [[0] * top.ncols()] * q if bottom is None else bottom.tolist()
        return arb_mat(rows).solve(arb_mat(top.tolist() + below), algorithm="approx").mid()


def _log_det(C: Any) -> Any:
    """Eliminate by halves, without the error balls that would swell on such a matrix."""
    n = C.nrows()
    if n == 1:
        return C[0, 0].log()
    rows, k = C.tolist(), n // 2
    first = arb_mat([row[:k] for row in rows[:k]])
    coupling = arb_mat([row[k:] for row in rows[:k]])
    removed = coupling.transpose() * first.solve(coupling, algorithm="approx").mid()
    return _log_det(first) + _log_det((arb_mat([row[k:] for row in rows[k:]]) - removed).mid())


@contextmanager
def _precision(bits: int) -> Iterator[None]:
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before


def _converged(compute: Callable[[], Array]) -> Array:
    previous = np.array(np.nan)
    for bits in (192, 256, 512, 1024, 2048, 4096):
        with _precision(bits):
            try:
                current = compute()
            except ZeroDivisionError:
                continue
        if (
            np.abs(current - previous) <= 1e-13 * np.abs(current) + 1e-30 * np.abs(current).max()
        ).all():
            return current
        previous = current
    raise ValueError("The correlation matrix is singular. Remove repeated points or add noise.")
