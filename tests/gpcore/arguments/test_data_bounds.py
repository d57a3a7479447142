"""Bounds from the data, against closed forms and brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import norm

import gpcore
from gpcore import data_bounds
from gpcore.kernels import Kernel, Matern, PowerExponential, RationalQuadratic, SquaredExponential

X = np.random.default_rng(0).random((15, 3)) * [1, 50, 1e-3] + [0, -7, 2]
RANGES = np.ptp(X, axis=0)
Y = np.sin(5 * X[:, 0]) + X[:, 1] / 20

# Each kernel with the distance h at which its correlation is c.
INVERSES = [
    (SquaredExponential(), lambda c: np.sqrt(-2 * np.log(c))),
    (Matern(0.5), lambda c: -np.log(c)),
    (RationalQuadratic(0.3), lambda c: np.sqrt(0.6 * (c ** (-1 / 0.3) - 1))),
    (PowerExponential(1.4, product=False), lambda c: (-np.log(c)) ** (1 / 1.4)),
]
KERNELS = [
    "matern32",
    "power_exponential",
    "rational_quadratic",
    Matern(None),
    Matern(2.5, product=True),
    Matern(2.5, isotropic=True),
    PowerExponential(isotropic=True),
]


@pytest.mark.parametrize(("kernel", "inverse"), INVERSES)
@pytest.mark.parametrize("targets", [(0.37, 0.37), (1e-6, 0.9999)])
def test_radial_kernels_match_their_closed_forms(kernel, inverse, targets):
    low, high = map(inverse, targets)
    lower, upper = data_bounds(X, kernel=kernel, correlation=targets)["lengthscales"]
    assert lower == pytest.approx(np.diff(np.sort(X, axis=0), axis=0).min(axis=0) / low, rel=1e-9)
    assert upper == pytest.approx(RANGES / high, rel=1e-9)

    distances = pdist(X / RANGES)
    lower, upper = data_bounds(X, kernel=kernel, correlation=targets, joint=True)["lengthscales"]
    assert lower == pytest.approx(RANGES * distances.min() / low, rel=1e-9)
    assert upper == pytest.approx(RANGES * distances.max() / high, rel=1e-9)


@pytest.mark.parametrize("joint", [False, True])
def test_quantiles_pick_pairs_by_rank(joint):
    distances = np.sort(pdist(X[:, :1]))  # 105 of them
    found = data_bounds(X[:, 0], kernel="matern12", quantiles=(0.25, 0.75), joint=joint)
    assert np.ravel(found["lengthscales"]) == pytest.approx(distances[[26, 78]])


def test_each_input_uses_its_own_power():
    powers = np.array([0.5, 1.0, 2.0])
    found = data_bounds(X, kernel=PowerExponential(tuple(powers)), correlation=0.9)
    assert found["lengthscales"][1] == pytest.approx(RANGES / (-np.log(0.9)) ** (1 / powers))


def test_product_of_exponentials_measures_city_block_distance():
    distances = pdist(X / RANGES, "cityblock")
    lower, upper = data_bounds(X, kernel=Matern(0.5, product=True), joint=True)["lengthscales"]
    assert lower == pytest.approx(RANGES * distances.min())
    assert upper == pytest.approx(RANGES * distances.max())


@pytest.mark.parametrize("kernel", [Matern(1.2), Matern(2.5, product=True)])
def test_extreme_pairs_have_the_target_correlations(kernel):
    lower, upper = data_bounds(X, kernel=kernel, joint=True, correlation=(0.2, 0.8))["lengthscales"]
    pairs = list(combinations(X, 2))
    assert max(kernel([a], [b], lower).item() for a, b in pairs) == pytest.approx(0.2)
    assert min(kernel([a], [b], upper).item() for a, b in pairs) == pytest.approx(0.8)


def test_isotropic_kernel_keeps_the_units():
    padded = np.column_stack([X, np.ones(len(X))])
    lower, upper = data_bounds(padded, kernel=Matern(0.5, isotropic=True))["lengthscales"]
    assert lower == pytest.approx([pdist(X).min()] * 4)
    assert upper == pytest.approx([pdist(X).max()] * 4)


def test_oscillating_kernel_uses_its_first_crossing():
    class Cosine(Kernel):
        def correlation(self, h):
            return np.cos(h)

        def derivative(self, h):
            return -np.sin(h)

    upper = data_bounds([0, 1], kernel=Cosine(), correlation=0.5)["lengthscales"][1]
    assert upper == pytest.approx(3 / np.pi)


@pytest.mark.parametrize("trend", ["zero", "constant", "linear"])
def test_cap_puts_the_given_probability_within_the_data(trend):
    basis = np.column_stack([np.ones(len(X)), X])[:, : {"zero": 0, "constant": 1}.get(trend, 4)]
    distances = np.abs(Y - basis @ np.linalg.lstsq(basis, Y, rcond=None)[0])
    for quantile, extent in [(1, distances.max()), (0.5, np.median(distances))]:
        _, cap = data_bounds(X, Y, trend=trend, y_quantile=quantile, probability=0.9)["variance"]
        assert 2 * norm.cdf(extent / np.sqrt(cap)) - 1 == pytest.approx(0.9)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("kernel", ["matern52", Matern(1.5, product=True)])
def test_bounds_follow_the_units_and_ignore_the_order(kernel, joint):
    given = {"kernel": kernel, "joint": joint, "quantiles": (0.1, 0.9)}
    before = data_bounds(X, Y, **given)
    factors = np.array([1e9, 1e-9, 3])
    after = data_bounds(pd.DataFrame((X[::-1] + 5) * factors), 100 * Y[::-1] - 4, **given)
    assert np.array(after["lengthscales"]) / factors == pytest.approx(
        np.array(before["lengthscales"]), rel=1e-6
    )
    assert after["variance"][1] == pytest.approx(1e4 * before["variance"][1])


@pytest.mark.parametrize("joint", [False, True])
def test_repeats_and_constant_inputs_set_no_bound(joint):
    x = np.array([0.0, 0.0, 1.0, 3.0, 3.0])
    found = data_bounds(np.column_stack([x, np.ones(5)]), kernel="matern12", joint=joint)
    assert np.array(found["lengthscales"]) == pytest.approx(np.array([[1, 0], [3, np.inf]]))


def test_sides_can_be_left_open():
    found = data_bounds(X, quantiles=(0, None))
    assert list(found) == ["lengthscales"] and np.isinf(found["lengthscales"][1]).all()
    assert not data_bounds(X, quantiles=(None, 1))["lengthscales"][0].any()


@pytest.mark.parametrize("kernel", KERNELS)
def test_fit_accepts_and_obeys_the_bounds(kernel):
    found = data_bounds(X, Y, kernel=kernel, joint=True)
    gp = gpcore.fit(X, Y, kernel=kernel, noise=0, bounds=found, n_starts=0)
    lower, upper = found["lengthscales"]
    assert (gp.lengthscales >= lower * (1 - 1e-9)).all()
    assert (gp.lengthscales <= upper * (1 + 1e-9)).all()
    assert gp.variance <= found["variance"][1] * (1 + 1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": [1, 1, 1], "y": None}, "no two distinct points"),
        ({"X": [1, np.nan], "y": None}, "NaN.*row 1"),
        ({"X": 3.0, "y": None}, "X has shape"),
        ({"y": Y[1:]}, "15 rows but y has 14"),
        ({"y": np.ones(15)}, "would be 0"),
        ({"y": X[:, 0], "trend": "linear"}, "would be 0"),
        ({"kernel": "auto"}, "Name a kernel"),
        ({"kernel": "gauss"}, "not known"),
        ({"trend": "cubic"}, "not known"),
        ({"joint": "no"}, "True or False"),
        ({"quantiles": 0.05}, "must be a pair"),
        ({"quantiles": (5, 95)}, "quantiles must be from 0 to 1"),
        ({"quantiles": (0.9, 0.1)}, "cross for input 0"),
        ({"correlation": 1}, "strictly between"),
        ({"correlation": (0.1, 0.2, 0.3)}, "one value or 2"),
        ({"probability": 99}, "probability must"),
        ({"y_quantile": np.nan}, "y_quantile must"),
        ({"kernel": RationalQuadratic(0.01), "correlation": 1e-9}, "No length scale"),
    ],
)
def test_bad_input_is_refused_with_the_reason(arguments, message):
    with pytest.raises(ValueError, match=message):
        data_bounds(**({"X": X, "y": Y} | arguments))
