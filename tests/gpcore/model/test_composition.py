"""Every kind of model, under every pair of operations.

An operation returns a model. It must keep what is free and its bounds, or else be in `REFUSED`.
Profiles and draws return the model that they were given, once they have been checked against it.
"""

import copy
import itertools
import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpcore
from gpcore.kernels import Kernel
from gpcore.model import free
from gpcore.uncertainty import averaging

RNG = np.random.default_rng(0)
X, NEW = RNG.random((14, 2)), np.array([[0.5, 0.5], [0.15, 0.8], [0.9, 0.3]])
CUBE = np.array(list(itertools.product([0.0, 1.0], repeat=3)))
Y = np.sin(4 * X[:, 0]) + X[:, 1] ** 2
NOISY = Y + 0.1 * RNG.standard_normal(14)


@dataclass(frozen=True)
class Cauchy(Kernel):
    decay: float = 1.0

    def correlation(self, h):
        return (1 + h**2) ** -self.decay

    def derivative(self, h):
        return -2 * self.decay * h * (1 + h**2) ** (-self.decay - 1)


KINDS = {
    "plain": lambda: gpcore.fit(X, Y),
    "noisy": lambda: gpcore.fit(X, NOISY, noise="estimate", criterion="reml"),
    "bounded": lambda: gpcore.fit(
        X, NOISY, noise="estimate", bounds={"lengthscales": (0.1, 0.4), "noise_variance": (0.01, 1)}
    ),
    "factorial": lambda: gpcore.fit(CUBE, CUBE @ [1, -2, 0.5] + 3 * CUBE[:, 0] * CUBE[:, 1]),
    "transformed": lambda: gpcore.fit(X, np.exp(2 * Y), transform="output", n_starts=0),
    "auto": lambda: gpcore.fit(X, Y, kernel="auto", noise=0, n_starts=0),
    "calibrated": lambda: gpcore.fit(X, NOISY, noise="estimate", n_starts=0).calibrate(k=2),
    "averaged": lambda: gpcore.fit(X, NOISY, noise="estimate").average(),
    "own kernel": lambda: gpcore.fit(X, Y, kernel=Cauchy(decay=3.0), noise=0),
}


@pytest.fixture(autouse=True)
def brief_averages(monkeypatch):
    monkeypatch.setattr(averaging, "EVALUATIONS", 40)
    monkeypatch.setattr(averaging, "COMPONENTS", 4)


def is_averaged(model):
    return isinstance(model, gpcore.AveragedProcess)


def fit_of(model):
    return model.plug_in if is_averaged(model) else model


def points(model):
    return np.c_[NEW, NEW[::-1, 0]][:, : model.X.shape[1]]


def freedom(model):
    """What is estimated, within which bounds, and among which kernels."""
    gp = fit_of(model)
    bounds = {name: np.array(pair).tolist() for name, pair in free.options_of(gp).bounds.items()}
    compared = [candidate.kernel for candidate in gp.report.comparison]
    return free.space_of(gp).names, bounds, compared, gp.report.noise, gp.report.at_bounds


def assert_within_bounds(name, values, model):
    family, index = free.split(name)
    if pair := freedom(model)[1].get(family):
        low, high = (side[index] for side in pair)
        assert low * (1 - 1e-9) <= np.min(values) and np.max(values) <= high * (1 + 1e-9)


def alike(model, other):
    assert type(other) is type(model) and str(other) == str(model)
    ours, theirs = (m.predict(points(model)) for m in (model, other))
    assert_allclose(theirs.interval(), ours.interval(), rtol=1e-9)
    assert_array_equal(copy.deepcopy(ours).interval(), ours.interval())
    return other


def condition(model, folder):
    """Tell the model its own prediction at a new point, which moves its maximum little."""
    point = points(model)[:1] + 0.01 * len(model.y)
    updated = model.condition(point, model.predict(point).median)
    assert len(updated.y) == len(model.y) + 1 and updated.report.status == model.report.status
    assert_array_equal(fit_of(updated).lengthscales, fit_of(model).lengthscales)
    assert updated.calibration is model.calibration and is_averaged(updated) == is_averaged(model)
    return updated


def saved(model, folder):
    model.save(folder / "model.json")
    return alike(model, gpcore.load(folder / "model.json"))


def pickled(model, folder):
    return alike(model, pickle.loads(pickle.dumps(model)))


def copied(model, folder):
    return alike(model, copy.deepcopy(model))


def refit(model, folder):
    again = model.refit()
    assert fit_of(again).criterion_value <= fit_of(model).criterion_value + 1e-3
    assert is_averaged(again) == is_averaged(model)
    return again


def average(model, folder):
    if is_averaged(model):  # it has no such method, and its fit gives the same again
        return alike(model, model.plug_in.average())
    averaged = model.average()
    assert set(averaged.parameter_names()) >= set(freedom(model)[0])
    for name in averaged.parameter_names():
        assert_within_bounds(name, averaged.interval(name, 0.999), model)
    return averaged


def profile(model, folder):
    """With every other parameter free, the profile's floor is the criterion of a refit."""
    at_estimate = gpcore.profile_likelihood(model, "variance", [fit_of(model).variance])[0]
    same_model = free.options_of(model).arguments() | {"variance": model.variance}
    expected = gpcore.fit(model.X, model.y, **same_model).criterion_value
    assert at_estimate == pytest.approx(expected, abs=1e-3)
    assert model.criterion_value - 1 < at_estimate < model.criterion_value + 1e-3
    return model


def draw(model, folder):
    draws = gpcore.sample_parameters(model, n_steps=10)
    assert list(draws.values) == freedom(model)[0]
    for name, values in draws.values.items():
        assert_within_bounds(name, values, model)
    prediction = draws.predict(points(model), n_draws=4)
    assert_array_equal(pickle.loads(pickle.dumps(prediction)).interval(), prediction.interval())
    return model


OPERATIONS = (condition, saved, pickled, copied, refit, average, profile, draw)
REFUSED = (
    (profile, is_averaged, "profile_likelihood needs a single fit"),
    (draw, is_averaged, "sample_parameters needs a single fit"),
    (draw, lambda model: model.scales, "sample_parameters needs a model with no transform"),
    (average, lambda model: model.calibration, "calibrated model cannot be averaged"),
)


def applied(operation, model, folder):
    for refused, applies, words in REFUSED:
        if operation is refused and applies(model):
            with pytest.raises(ValueError, match=words):
                operation(model, folder)
            return model
    result = operation(model, folder)
    assert str(result.options.arguments()) == str(model.options.arguments())
    # A refit after an update has new data, on which it makes its choices anew.
    if operation is not refit or len(model.y) in (len(X), len(CUBE)):
        assert freedom(result) == freedom(model)
    return result


@cache
def made(kind):
    return KINDS[kind]()


@pytest.mark.parametrize("first", OPERATIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_pair_of_operations(kind, first, tmp_path):
    model = applied(first, made(kind), tmp_path)
    # A profile or a draw leaves the same model, so one more operation shows that it is unharmed.
    for second in OPERATIONS if model is not made(kind) else [saved]:
        applied(second, model, tmp_path)


def test_the_kinds_are_what_they_claim():
    assert freedom(made("factorial"))[1]["lengthscales"][0] == [10, 10, 10]
    assert made("bounded").report.status == "at_bound" and made("transformed").output_warp
    assert "noise_variance" in freedom(made("noisy"))[0] and made("auto").report.comparison
    assert freedom(made("plain"))[0] == ["lengthscales[0]", "lengthscales[1]", "variance"]


@pytest.mark.parametrize("kind", ["plain", "noisy", "bounded", "factorial", "transformed"])
def test_a_profile_interval_finds_the_fit_at_its_maximum(kind):
    gp = made(kind)
    interval = gpcore.profile_interval(gp, "lengthscales[0]")
    assert not any("not at the maximum" in text for text in interval.cautions)
    assert_within_bounds("lengthscales[0]", [interval.lower, interval.upper], gp)
