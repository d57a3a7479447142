"""Kernels against textbook formulas, scikit-learn and high-precision arithmetic."""

from dataclasses import dataclass

import numpy as np
import pytest
from flint import arb, ctx
from sklearn.gaussian_process import kernels as reference

import gpcore
from gpcore.kernels import Kernel, Matern, PowerExponential, RationalQuadratic, SquaredExponential

RNG = np.random.default_rng(0)
X, Z, RHO = RNG.random((7, 3)), RNG.random((5, 3)), np.array([0.3, 1.0, 4.0])
KERNELS = [
    *(Matern(nu) for nu in (0.3, 0.5, 1.0, 1.5, 2.0, 2.5, 3.5, 7.3, 12.5, 300.0)),
    SquaredExponential(),
    RationalQuadratic(0.7),
    PowerExponential(1.3),
]


@pytest.mark.parametrize("nu", [0.3, 0.5, 1.0, 1.5, 2.0, 2.5, 3.5, 7.3, 12.5])
def test_matern_agrees_with_scikit_learn(nu):
    np.testing.assert_allclose(Matern(nu)(X, Z, RHO), reference.Matern(RHO, nu=nu)(X, Z), 1e-12)


def test_other_kernels_agree_with_scikit_learn():
    np.testing.assert_allclose(SquaredExponential()(X, Z, RHO), reference.RBF(RHO)(X, Z), 1e-13)
    expected = reference.RationalQuadratic(0.4, alpha=0.7)(X, Z)
    np.testing.assert_allclose(RationalQuadratic(0.7)(X, Z, 0.4), expected, 1e-13)


def test_product_forms_multiply_one_factor_per_input():
    factors = [Matern(1.5)(X[:, k], Z[:, k], RHO[k]) for k in range(3)]
    np.testing.assert_allclose(Matern(1.5, product=True)(X, Z, RHO), np.prod(factors, axis=0))
    power = np.array([1.0, 1.5, 2.0])
    sacks_welch = np.exp(-(RHO**-power * np.abs(X[:, None] - Z) ** power).sum(axis=2))
    np.testing.assert_allclose(PowerExponential(tuple(power))(X, Z, RHO), sacks_welch)


def test_a_very_smooth_matern_is_nearly_the_squared_exponential():
    h = np.array([0, 1e-200, 1e-9, 0.5, 2, 1e6])
    np.testing.assert_allclose(Matern(1000).correlation(h), np.exp(-(h**2) / 2), atol=1e-3)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_derivative_matches_finite_differences(kernel):
    h = np.geomspace(0.01, 4, 9)
    expected = (kernel.correlation(h * (1 + 1e-5)) - kernel.correlation(h * (1 - 1e-5))) / 2e-5 / h
    np.testing.assert_allclose(kernel.derivative(h), expected, rtol=1e-5, atol=1e-8)
    assert kernel.correlation(np.zeros(1)) == 1


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 3.5, 5.5, np.inf])
def test_tails_keep_their_digits_at_any_distance(nu, monkeypatch):
    monkeypatch.setattr(ctx, "prec", 1500)
    kernel = SquaredExponential() if nu == np.inf else Matern(nu)

    def exact(s, terms):
        if nu == np.inf:
            return (-s / 2).exp() - sum((-s / 2) ** k / arb(k + 1).gamma() for k in range(terms))
        v, a = arb(nu), (2 * nu * s).sqrt()
        even = [(a / 2) ** (2 * k) / (arb(k + 1).gamma() * (1 - v).rising(k)) for k in range(terms)]
        return 2 ** (1 - v) / v.gamma() * a**v * a.bessel_k(v) - sum(even)

    s, step = np.geomspace(1e-16, 50, 25), arb(10) ** -60
    for terms in range(1, kernel.even_terms + 1):
        value, slope = kernel.series_tail(s, terms)
        np.testing.assert_allclose(value, [float(exact(arb(t), terms)) for t in s], rtol=1e-12)
        slopes = [(exact(arb(t) + step, terms) - exact(arb(t), terms)) / step for t in s]
        np.testing.assert_allclose(slope, [float(t) for t in slopes], rtol=1e-12)


@dataclass(frozen=True)
class OwnKernel(Kernel):
    """`load` takes the latest class of a name, so no other test may use this name."""

    def correlation(self, h):
        return 1 / (1 + h**2 / 2)

    def derivative(self, h):
        return -h / (1 + h**2 / 2) ** 2


@pytest.mark.parametrize("product", [False, True])
def test_a_users_kernel_fits_like_the_built_in_one(product, tmp_path):
    points = np.random.default_rng(1).random((20, 2))
    y = np.sin(6 * points[:, 0]) * np.cos(4 * points[:, 1])
    ours = gpcore.fit(points, y, kernel=OwnKernel(product=product))
    assert ours.nll == pytest.approx(
        gpcore.fit(points, y, kernel=RationalQuadratic(1.0, product=product)).nll, abs=1e-5
    )
    ours.save(tmp_path / "model.json")
    assert gpcore.load(tmp_path / "model.json").kernel == OwnKernel(product=product)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Matern(0), "nu must be"),
        (lambda: Matern(np.inf), "nu must be"),
        (lambda: Matern("smooth"), "nu must be"),
        (lambda: Matern((1.5, 2.5)), "one number"),
        (lambda: PowerExponential(2.5), r"in \(0, 2\]"),
        (lambda: PowerExponential((1, 2), product=False), "one number"),
        (lambda: Matern(None)(X, Z), "only a fit can estimate"),
        (lambda: Matern()(X, Z, [1, 2]), "shapes"),
        (lambda: Matern()(X, Z, 0), "positive"),
    ],
)
def test_bad_kernels_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
