"""Kinds of input that break Gaussian-process libraries, each with its right result."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpcore

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def function(X):
    return np.sin(7 * X[:, 0]) + X[:, 0] * np.cos(5 * X[:, 1])


# Multiples of 1/1024 stay exact in float32 and after a large offset is added, so any change in a
# fit is the library's doing.
POINTS = np.random.default_rng(1).integers(0, 1024, (28, 2)) / 1024
X, NEW = POINTS[:20], POINTS[20:]
Y = np.round(1024 * function(X)) / 1024


@pytest.fixture(scope="module")
def reference():
    return gpcore.fit(X, Y)


def cautions(gp):
    return " ".join(gp.report.cautions).lower()


def assert_same_predictions(prediction, expected, scale=1.0, shift=0.0, tolerance=1e-4):
    assert_allclose((prediction.mean - shift) / scale, expected.mean, atol=tolerance)
    assert_allclose(prediction.std / abs(scale), expected.std, atol=tolerance)


def assert_finite(gp, points):
    prediction = gp.predict(points)
    assert np.isfinite(prediction.mean).all()
    assert np.isfinite(prediction.variance).all()
    assert (prediction.variance >= 0).all()


# Constant y; one or two points


@pytest.mark.parametrize("value", [0.0, 0.1, -3e12])
@pytest.mark.parametrize(
    "options", [{}, {"noise": "estimate"}, {"criterion": "loo"}, {"kernel": "auto"}], ids=str
)
def test_constant_y_predicts_the_constant(value, options):
    gp = gpcore.fit(X, np.full(len(X), value), **options)
    assert_allclose(gp.predict(NEW).mean, value, rtol=1e-12, atol=1e-300)
    assert_finite(gp, NEW)
    assert "cannot be estimated" in cautions(gp)


@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize("criterion", ["ml", "reml", "loo"])
def test_one_or_two_points_are_interpolated_with_a_caution(n, d, criterion):
    gp = gpcore.fit(X[:n, :d], Y[:n], criterion=criterion)
    assert_allclose(gp.predict(X[:n, :d]).mean, Y[:n], atol=1e-8)
    elsewhere = gp.predict(NEW[:, :d])
    assert (abs(elsewhere.mean - Y[:n].mean()) <= np.ptp(Y[:n]) + 1e-12).all()
    assert_finite(gp, NEW[:, :d])
    assert "cannot be estimated" in cautions(gp)


# A column that is constant in training


@pytest.mark.parametrize(
    "options", [{}, {"trend": "linear"}, {"kernel": "power_exponential"}], ids=str
)
@pytest.mark.parametrize(("position", "value"), [(0, 0.0), (1, 0.1), (2, 1.7e9)])
def test_a_constant_column_is_ignored(position, value, options):
    names = ["a", "b"]
    names.insert(position, "still")
    gp = gpcore.fit(np.insert(X, position, value, axis=1), Y, input_names=names, **options)
    moved = np.insert(NEW, position, np.linspace(-1e3, 1e3, len(NEW)), axis=1)
    assert_same_predictions(gp.predict(moved), gpcore.fit(X, Y, **options).predict(NEW))
    assert "still" in cautions(gp)


def test_every_column_constant_predicts_the_average():
    gp = gpcore.fit(np.ones((6, 2)), Y[:6])
    assert_allclose(gp.predict(NEW).mean, Y[:6].mean())
    assert gp.report.cautions


# Offsets and scales


@pytest.mark.parametrize(
    ("scale", "offset"),
    [
        ([86400.0, 1.0], [1.7e9, 0.0]),  # Unix seconds
        ([2.0**40, 1024.0], [1.7e18, -1e15]),  # Unix nanoseconds
        ([1e-8, 1e7], [0.0, 0.0]),
        ([1e12, -1e-12], [0.0, 0.0]),
    ],
)
@pytest.mark.parametrize("trend", ["constant", "quadratic"])
def test_units_of_the_inputs_do_not_matter(scale, offset, trend):
    plain, gp = gpcore.fit(X, Y, trend=trend), gpcore.fit(X * scale + offset, Y, trend=trend)
    assert gp.nll == pytest.approx(plain.nll, abs=1e-6)
    assert_allclose(gp.lengthscales / np.abs(scale), plain.lengthscales, rtol=1e-3)
    assert_same_predictions(gp.predict(NEW * scale + offset), plain.predict(NEW))


@pytest.mark.parametrize(("scale", "shift"), [(1e12, 0), (1e-12, 0), (-1e12, 5e12), (1.0, 1e12)])
def test_units_of_the_output_do_not_matter(reference, scale, shift):
    gp = gpcore.fit(X, Y * scale + shift)
    assert gp.nll - len(X) * np.log(abs(scale)) == pytest.approx(reference.nll, abs=1e-6)
    assert_allclose(gp.lengthscales, reference.lengthscales, rtol=1e-3)
    assert gp.variance / scale**2 == pytest.approx(reference.variance, rel=1e-3)
    # Next to 1e12, doubles are 1.2e-4 apart.
    assert_same_predictions(gp.predict(NEW), reference.predict(NEW), scale, shift, 3e-4)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_noise_is_found_in_any_units(scale):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=40)
    y = np.sin(6 * x) + 0.2 * rng.normal(size=40)
    plain, gp = gpcore.fit(x, y), gpcore.fit(x / scale, y * scale)
    assert plain.noise_variance == pytest.approx(0.2**2, rel=0.6)
    assert gp.noise_variance / scale**2 == pytest.approx(plain.noise_variance, rel=1e-3)


# Other types of array


@pytest.mark.parametrize("dtype", ["float16", "float32", ">f8", "int8", "int64", "uint8", "uint64"])
def test_other_types_are_computed_in_float64(dtype):
    # Differences of these wrap round in uint8, and their squares overflow in int8 and float16.
    inputs, new, y = (np.floor(a).astype(dtype) for a in (127 * X, 127 * NEW, 30 * (Y + 2)))
    before = [a.copy() for a in (inputs, new, y)]
    gp, plain = gpcore.fit(inputs, y), gpcore.fit(inputs.astype(float), y.astype(float))
    prediction = gp.predict(new)
    assert prediction.mean.dtype == prediction.std.dtype == np.float64
    assert_array_equal(prediction.mean, plain.predict(new.astype(float)).mean)
    for array, copy in zip((inputs, new, y), before, strict=True):
        assert_array_equal(array, copy, strict=True)
        assert array.flags.writeable


def test_the_model_shares_no_memory_with_the_caller(reference):
    inputs, y, new = np.asfortranarray(X), Y.copy(), NEW.copy()
    gp = gpcore.fit(inputs, y)
    prediction = gp.predict(new)
    inputs[:], y[:], new[:] = 0, 0, 0  # before the standard deviation is first asked for
    assert_same_predictions(prediction, reference.predict(NEW), tolerance=1e-12)
    assert_same_predictions(gp.predict(NEW), reference.predict(NEW), tolerance=1e-12)


# Repeated rows


@pytest.mark.parametrize("noise", ["auto", 0])
@pytest.mark.parametrize("again", [[3], [3, 3, 7], list(range(20))], ids=len)
def test_repeats_with_equal_y_are_merged(reference, noise, again):
    rows = [*range(len(X)), *again]
    gp = gpcore.fit(X[rows], Y[rows], noise=noise)
    assert gp.nll == pytest.approx(reference.nll, abs=1e-6)
    assert (gp.noise_variance, gp.report.jitter) == (0, 0)
    assert_same_predictions(gp.predict(NEW), reference.predict(NEW))
    assert "merged" in cautions(gp)


def test_zero_and_minus_zero_are_the_same_point():
    gp = gpcore.fit([0.0, -0.0, 0.3, 0.5, 0.8, 1.0], [1.0, 1.0, 2.0, 2.5, 2.0, 1.2], noise=0)
    assert "merged" in cautions(gp)
    assert gp.report.jitter == 0


def test_repeats_with_different_y_give_the_noise():
    x = np.repeat(np.linspace(0, 1, 10), 4)
    y = np.sin(4 * x) + 0.1 * np.random.default_rng(0).normal(size=40)
    gp = gpcore.fit(x, y)
    pooled = y.reshape(10, 4).var(axis=1, ddof=1).mean()
    assert gp.noise_variance == pytest.approx(pooled, rel=0.35)
    assert_allclose(gp.predict(x).mean, np.sin(4 * x), atol=0.15)


def test_one_conflicting_repeat_is_noise_or_an_error_that_names_the_rows():
    inputs, y = np.vstack([X, X[13]]), np.append(Y, Y[13] + 0.01)
    gp = gpcore.fit(inputs, y)
    assert gp.noise_variance > 0
    assert gp.predict(X[13:14]).mean[0] == pytest.approx(Y[13] + 0.005, abs=0.005)
    with pytest.raises(ValueError, match=r"\b13\b.*\b20\b"):
        gpcore.fit(inputs, y, noise=0)


# Nearly singular problems


@pytest.mark.parametrize("kernel", ["matern12", "matern52", "squared_exponential"])
@pytest.mark.parametrize("noise", ["auto", 0])
@pytest.mark.parametrize("gap", [1e-9, 1e-15])
def test_nearly_coincident_points(kernel, noise, gap):
    x = np.linspace(0, 1, 12)
    x = np.append(x, x[[2, 7]] + gap)
    gp = gpcore.fit(x, np.sin(5 * x), kernel=kernel, noise=noise)
    grid = np.linspace(0, 1, 50)
    assert np.isfinite(gp.nll)
    assert_finite(gp, np.append(grid, x))
    tolerance = 0.05 if kernel == "matern12" else 0.01
    assert_allclose(gp.predict(grid).mean, np.sin(5 * grid), atol=tolerance)
    assert (gp.report.jitter > 0) == ("jitter" in cautions(gp))
    if gp.report.jitter and len(gp.y) == len(x):
        assert "rows 2 and 12" in cautions(gp) or "rows 7 and 13" in cautions(gp)


@pytest.mark.parametrize("kernel", ["matern52", "squared_exponential"])
@pytest.mark.parametrize("trend", ["zero", "constant", "linear", "quadratic"])
@pytest.mark.parametrize("d", [1, 2])
def test_exactly_linear_data(kernel, trend, d):
    slope = np.array([2.0, -3.0])[:d]
    gp = gpcore.fit(X[:, :d], 1 + X[:, :d] @ slope, kernel=kernel, trend=trend)
    assert_finite(gp, POINTS[:, :d])
    assert_allclose(gp.predict(NEW[:, :d]).mean, 1 + NEW[:, :d] @ slope, atol=1e-4)
    assert (gp.report.jitter > 0) == ("jitter" in cautions(gp))


# Nothing to learn


@pytest.mark.parametrize("noise", ["auto", 0, "estimate"])
@pytest.mark.parametrize(("d", "seed"), [(1, 0), (1, 1), (2, 2), (3, 3)])
def test_pure_noise_has_no_skill(noise, d, seed):
    rng = np.random.default_rng(seed)
    gp = gpcore.fit(rng.uniform(size=(40, d)), rng.normal(size=40), noise=noise)
    assert "no predictive skill" in cautions(gp)


def test_a_collapsed_length_scale_has_no_skill(reference):
    x = np.arange(16.0)
    assert "no predictive skill" in cautions(gpcore.fit(x, (-1.0) ** x, noise=0))
    assert "no predictive skill" in cautions(gpcore.fit(X, Y, lengthscales=1e-5, noise=0))
    assert "skill" not in cautions(reference)


# Sampling


@pytest.mark.parametrize("kernel", ["matern12", "matern52", "squared_exponential"])
def test_samples_on_a_grid_pass_through_the_data(kernel):
    grid = np.linspace(0, 1, 141)
    x = grid[::20]
    gp = gpcore.fit(x, np.sin(7 * x), kernel=kernel, noise=0)
    samples = gp.sample(np.append(grid, grid[5]), size=400, seed=0)
    assert_allclose(samples[:, :141:20], np.tile(np.sin(7 * x), (400, 1)), atol=1e-6)
    assert_allclose(samples[:, -1], samples[:, 5], atol=1e-6)
    assert_allclose(samples[:, 10:141:20].std(axis=0), gp.predict(grid[10::20]).std, rtol=0.2)


# Shapes


def test_y_may_be_a_column(reference):
    gp = gpcore.fit(X, Y[:, None])
    assert_array_equal(gp.predict(NEW).mean, reference.predict(NEW).mean, strict=True)
    assert gp.predict(NEW).std.shape == (len(NEW),)
    assert gp.loo().residuals.shape == (len(X),)


def test_a_vector_is_one_point_unless_there_is_one_input(reference):
    assert_array_equal(reference.predict(NEW[0]).mean, reference.predict(NEW[:1]).mean, strict=True)
    gp = gpcore.fit(X[:, 0], Y)
    assert_array_equal(gp.predict(NEW[:, 0]).mean, gp.predict(NEW[:, :1]).mean, strict=True)


@pytest.mark.parametrize("shape", [(), (1,), (4,), (5, 1), (5, 3), (2, 5), (3, 2, 2)])
def test_new_points_are_never_broadcast(reference, shape):
    with pytest.raises(ValueError, match="X_new"):
        reference.predict(np.zeros(shape))


@pytest.mark.parametrize("shape", [(), (1,), (20, 2), (1, 20), (10, 2), (20, 1, 1)])
def test_y_is_never_broadcast(shape):
    with pytest.raises(ValueError, match=r"\by\b"):
        gpcore.fit(X, np.ones(shape))


# Data frames


@pytest.mark.parametrize("names", [["speed", "load"], [0, 1], [1, 0]], ids=str)
def test_data_frame_columns_are_matched_by_name(reference, names):
    gp = gpcore.fit(pd.DataFrame(X, columns=names), pd.Series(Y, name="wear"))
    new = pd.DataFrame(NEW, columns=names)
    expected = reference.predict(NEW)
    for frame in (new, new[names[::-1]], new[names[::-1]].assign(remark="text")):
        assert_same_predictions(gp.predict(frame), expected, tolerance=1e-12)
    assert_allclose(gp.predict(new[names[::-1]].iloc[0]).mean, expected.mean[:1])
    assert_allclose(gp.predict_gradient(new[names[::-1]]), gp.predict_gradient(new))
    assert_array_equal(gp.sample(new[names[::-1]], 2, 0), gp.sample(new, 2, 0))
    renamed = new.rename(columns={names[1]: "other"})
    if names == [0, 1]:  # pandas' default labels are no names, so this model goes by position
        assert_same_predictions(gp.predict(renamed), expected, tolerance=1e-12)
    else:
        with pytest.raises(ValueError, match=str(names[1])):
            gp.predict(renamed)


# Bad values


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, None, "text", 1j])
def test_a_bad_value_is_named_with_its_argument_and_row(reference, bad):
    inputs, y = X.tolist(), Y.tolist()
    inputs[17][1] = y[17] = bad
    for argument, call in [
        ("X", lambda: gpcore.fit(inputs, Y)),
        ("y", lambda: gpcore.fit(X, y)),
        ("X_new", lambda: reference.predict(inputs)),
    ]:
        with pytest.raises(ValueError, match=rf"\b{argument}\b") as error:
            call()
        assert bad == 1j or re.search(r"\b17\b", str(error.value))


def test_missing_values_in_disguise_are_found():
    hidden = np.arange(len(Y)) == 17
    for y in (np.ma.masked_array(Y, hidden), pd.Series(Y, dtype="Float64").mask(hidden)):
        with pytest.raises(ValueError, match=r"\by\b.*\b17\b|\b17\b.*\by\b"):
            gpcore.fit(X, y)


@pytest.mark.parametrize(
    ("inputs", "y", "message"),
    [
        (X, Y[:-1], r"X.*\b20\b.*y.*\b19\b|y.*\b19\b.*X.*\b20\b"),
        (np.empty((0, 2)), [], r"X.*no rows"),
        ([], [], r"X.*no rows"),
        (np.empty((20, 0)), Y, r"X has 0 columns"),
        ([[1, 2], [3]], [1, 2], r"\bX\b"),
    ],
)
def test_mismatched_or_empty_arguments(inputs, y, message):
    with pytest.raises(ValueError, match=message):
        gpcore.fit(inputs, y)


# Size


def test_too_many_points_are_refused_before_allocating():
    x = np.linspace(0, 1, 300_000)
    y = np.sin(x)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"\d [GT]i?B"):
            gpcore.fit(x, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * x.nbytes
