"""Saved and pickled models predict identically, and a bad file gets a clear message."""

import json
import os
import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpcore
from gpbook.study.precision.exact import exact_posterior
from gpcore.kernels import Matern

RNG = np.random.default_rng(0)
X, NEW = RNG.uniform(size=(16, 2)), RNG.uniform(size=(6, 2))
Y = np.sin(5 * X[:, 0]) + X[:, 1] ** 2

FITS = {
    "default": (X, Y, {}),
    "noise and a trend": (
        X,
        Y + 0.1 * RNG.normal(size=16),
        {"noise": "estimate", "trend": "linear"},
    ),
    "noise for each point": (X, Y, {"noise": np.linspace(1e-3, 1e-2, 16), "criterion": "reml"}),
    "estimated smoothness": (X, Y, {"kernel": Matern(nu=None, product=True), "n_starts": 0}),
    "estimated powers": (X, Y, {"kernel": "power_exponential", "n_starts": 0}),
    "automatic kernel": (X, Y, {"kernel": "auto", "n_starts": 0}),
    "fixed parameters": (X, Y, {"lengthscales": [0.4, None], "variance": 2.0, "trend": "zero"}),
    "a prior": (X, Y, {"criterion": "map", "prior": lambda p: -(np.log(p["variance"]) ** 2)}),
    "no maximum": (X, X.sum(axis=1), {}),
    "jitter": (np.vstack([X, X[:1] + 1e-12]), np.append(Y, Y[0]), {"noise": 0}),
    "repeats": (np.vstack([X, X[:2]]), np.append(Y, Y[:2]), {}),
    "transform": (X, np.exp(3 * Y), {"transform": "auto", "kernel": "auto", "n_starts": 0}),
    "transformed inputs": (X, Y, {"transform": "inputs", "n_starts": 0}),
    "constant column": (X * [1, 0], Y, {}),
    "constant output": (X, np.ones(16), {}),
    "one point": (X[:1], Y[:1], {}),
}


@pytest.fixture(scope="module")
def gp():
    return gpcore.fit(pd.DataFrame(X, columns=["vitesse é", "load"]), Y, output_name="wear")


@pytest.fixture
def path(gp, tmp_path):
    gp.save(tmp_path / "model.json")
    return tmp_path / "model.json"


def assert_identical(copy, gp):
    for noise in (False, True)[: 1 + (np.ndim(gp.noise_variance) == 0)]:
        ours, theirs = (model.predict(NEW, include_noise=noise) for model in (copy, gp))
        assert_array_equal(ours.mean, theirs.mean)
        assert_array_equal(ours.std, theirs.std)
    assert_array_equal(copy.sample(NEW, 2, 0), gp.sample(NEW, 2, 0))
    assert_array_equal(copy.nll, gp.nll)
    assert str(copy) == str(gp)


@pytest.mark.parametrize("kind", FITS)
def test_a_copy_predicts_identically(kind, tmp_path):
    inputs, y, options = FITS[kind]
    gp = gpcore.fit(inputs, y, **options)
    gp.save(tmp_path / "model.json")
    json.loads((tmp_path / "model.json").read_bytes(), parse_constant=pytest.fail)  # no bare NaN
    assert_identical(gpcore.load(tmp_path / "model.json"), gp)
    if "prior" not in options:  # Python cannot pickle a lambda
        assert_identical(pickle.loads(pickle.dumps(gp)), gp)


def test_joblib_keeps_the_model(gp, tmp_path):
    joblib.dump(gp, tmp_path / "model.joblib")
    assert_identical(joblib.load(tmp_path / "model.joblib"), gp)


def test_names_survive(gp, path):
    copy = gpcore.load(str(path))
    assert (list(copy.input_names), copy.output_name) == (["vitesse é", "load"], "wear")
    swapped = pd.DataFrame(NEW[:, ::-1], columns=["load", "vitesse é"])
    assert_array_equal(copy.predict(swapped).mean, gp.predict(NEW).mean)


def test_a_file_that_an_editor_saved_again_still_loads(gp, path):
    text = json.dumps(json.loads(path.read_bytes()), indent=4, sort_keys=True, ensure_ascii=False)
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert_identical(gpcore.load(path), gp)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:50] + b"\xff\x00" + data[52:],
        lambda data: b"[1, 2]",
        lambda data: b'{"name": "something else"}',
        lambda data: b"x,y\n1,2\n",
        lambda data: b"[" * 100_000,
        lambda data: pickle.dumps({"version": 1}),
    ],
)
def test_a_damaged_file_is_named(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match="model.json"):
        gpcore.load(path)


def fields(document, route=()):
    for key, value in document.items():
        yield (*route, key)
        if isinstance(value, dict):
            yield from fields(value, (*route, key))


@pytest.mark.parametrize("junk", ["deleted", None, "text", -1, [[1], []]], ids=str)
def test_a_damaged_field_never_changes_a_prediction_silently(gp, path, junk):
    text, expected = path.read_bytes(), gp.predict(NEW)
    for *route, key in fields(json.loads(text)):
        part = document = json.loads(text)
        for step in route:
            part = part[step]
        part[key] = junk
        if junk == "deleted":
            del part[key]
        path.write_text(json.dumps(document))
        try:
            prediction = gpcore.load(path).predict(NEW)
        except ValueError as error:
            assert "model.json" in str(error), key
        else:
            assert_array_equal(prediction.mean, expected.mean, err_msg=key)
            assert_array_equal(prediction.std, expected.std, err_msg=key)


def test_a_newer_version_is_refused(path):
    document = json.loads(path.read_bytes())
    path.write_text(json.dumps(document | {"version": document["version"] + 1}))
    with pytest.raises(ValueError, match="newer"):
        gpcore.load(path)


def test_a_failed_save_leaves_the_old_file_whole(path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    before, other = path.read_bytes(), gpcore.fit(X, -Y)
    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(OSError, match="No space"):
        other.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_saving_replaces_a_file_and_never_writes_into_it(gp, path):
    link = path.with_name("link.json")
    os.link(path, link)
    gpcore.fit(X, -Y).save(path)
    assert_identical(gpcore.load(link), gp)
    assert_array_equal(gpcore.load(path).y, -Y)


def test_a_file_of_format_1_still_opens_whole():
    """The sample is what `save` wrote for format 1. Never regenerate it."""
    sample = Path(__file__).parents[2] / "samples" / "model-v1.json"
    gp, stored = gpcore.load(sample), json.loads(sample.read_text())["model"]
    assert gp.input_names == ("speed", "load") and gp.output_name == "wear"
    assert_array_equal(gp.X, stored["X"])
    assert_array_equal(gp.lengthscales, stored["lengthscales"])
    assert (gp.nll, gp.report.status) == (stored["nll"], stored["report"]["status"])
    assert [c.score for c in gp.report.comparison] == [
        c["score"] for c in stored["report"]["comparison"]
    ]
    kernel = stored["kernel"]
    mean, covariance = exact_posterior(
        stored["X"],
        stored["y"],
        NEW,
        stored["lengthscales"],
        stored["variance"],
        nu=kernel.get("nu", np.inf),
        product=kernel["product"],
        trend="linear",
        noise_variance=stored["noise_variance"],
    )
    assert_allclose(gp.predict(NEW).mean, mean, rtol=1e-8)
    assert_allclose(gp.predict(NEW).std ** 2, covariance.diagonal(), rtol=1e-6)
    assert gp.refit().nll == pytest.approx(gp.nll, abs=1e-4)
