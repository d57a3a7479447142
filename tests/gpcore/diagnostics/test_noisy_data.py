"""Noisy, replicated and counted data, and the check that every model passes."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpcore
from gpcore import cli
from gpcore.sklearn import GPRegressor


def kinds(model):
    return {caution.kind for caution in model.report.details()}


def said(model):
    return " ".join(model.report.cautions)


def rmse(model, X, truth):
    return np.sqrt(np.mean((model.predict(X).mean - truth) ** 2))


def wave(X):
    return np.sin(5 * X[:, 0]) * np.cos(3 * X[:, 1])


def replicated(seed=0):
    """Three runs at each of 25 settings, with an output that is unrelated to the inputs."""
    rng = np.random.default_rng(seed)
    X = np.repeat(rng.random((25, 3)), 3, axis=0)
    return X, np.repeat(rng.standard_normal(25), 3) + 0.05 * rng.standard_normal(75)


def test_unproved_noise_is_measured_as_a_profile_interval_would():
    rng, limits = np.random.default_rng(1), []
    for _ in range(4):
        X = rng.random((16, 2))
        gp = gpcore.fit(X, wave(X) + 0.15 * rng.standard_normal(16))
        if "noise" in kinds(gp):
            upper = gpcore.profile_interval(gp.refit(noise="estimate"), "noise_variance").upper
            limits.append(gp.report.noise_limit / upper**0.5)
            assert "noise=0" in said(gp) and "noise" not in kinds(gp.refit(noise=0))
    assert len(limits) > 1
    assert_allclose(limits, 1, atol=0.25)
    X = rng.random((40, 2))
    exact = gpcore.fit(X, wave(X))
    assert not exact.report.cautions and "Any noise has" in str(exact)


@pytest.mark.parametrize("transform", ["auto", "output"])
def test_ties_do_not_drive_a_transform(transform):
    rng = np.random.default_rng(0)
    X, new = rng.random((100, 2)), rng.random((1000, 2))
    rate, truth = (np.exp(2 * np.sin(5 * P[:, 0]) * np.cos(4 * P[:, 1]) - 0.3) for P in (X, new))
    assert rmse(gpcore.fit(X, rng.poisson(rate), transform=transform), new, truth) < 0.55
    y, truth = wave(X[:60]).clip(0), wave(new).clip(0)
    plain, warped = (gpcore.fit(X[:60], y, transform=t) for t in (None, transform))
    assert rmse(warped, new, truth) < 1.5 * rmse(plain, new, truth)


def test_an_update_that_contradicts_the_model_names_refit():
    rng = np.random.default_rng(0)
    X, new = rng.random((20, 2)), rng.random((1000, 2))
    y = wave(X) + 0.01 * rng.standard_normal(20)
    gp, x = gpcore.fit(X, y), X[[y.argmin()]] + 1e-5
    updated = gp.condition(x, wave(x) + 0.01)
    assert "refit()" in said(updated) and "conflict" in kinds(updated.condition(new[0], 0.0))
    assert rmse(updated.refit(), new, wave(new)) < 0.13 and not updated.refit().report.cautions
    assert not gp.condition(new[:3], wave(new[:3])).report.cautions
    assert len(gp.condition(X[3], gp.predict(X[3]).mean).y) == 20
    with pytest.raises(ValueError, match="refit"):
        gp.condition(X[3], y[3] + 0.01)


def test_an_update_keeps_the_cautions_that_still_hold(tmp_path):
    x = np.random.default_rng(0).random(60)
    gp = gpcore.fit(x[:8], np.sin(20 * x[:8]), noise=0, bounds={"lengthscales": (0.1, 0.11)})
    gp.save(tmp_path / "model.json")
    assert kinds(gp) == {"bound", "skill"}
    for model in (gp, gpcore.load(tmp_path / "model.json")):
        assert kinds(model.condition(x[8:], np.sin(20 * x[8:]))) == {"bound"}


def test_fixed_parameters_are_checked_against_the_data():
    X = np.random.default_rng(0).random((40, 2))
    assert "too narrow" in said(gpcore.fit(X, wave(X), lengthscales=0.5, variance=1e-3, noise=0))


def test_replicates_are_left_out_together():
    gp = gpcore.fit(*replicated())
    assert gp.kfold(5).q2 < 0.1 and "skill" in kinds(gp)
    assert gp.loo().q2 > 0.99 and "replicates" in str(gp.loo())
    assert_array_equal(
        gp.kfold(5).mean, gp.kfold(5, groups=np.repeat(list("zyxwvutsrqponmlkjihgfedcb"), 3)).mean
    )
    assert gp.kfold(5, groups=np.arange(75)).q2 > 0.8
    assert "only 3 groups" in str(gp.kfold(groups=np.arange(75) // 25))
    for groups, words in ((np.zeros(75), "one group"), ([1, 2], "75")):
        with pytest.raises(ValueError, match=words):
            gp.kfold(groups=groups)


@pytest.mark.parametrize("trend", ["zero", "linear"])
@pytest.mark.parametrize("lengthscale", [0.3, 50.0])  # the direct solver, and the split
def test_leaving_out_groups_matches_refits(trend, lengthscale):
    rng = np.random.default_rng(0)
    X, groups = rng.random((18, 2)), np.unique(rng.integers(7, size=18), return_inverse=True)[1]
    noise = 0.01 / lengthscale**7
    options = {"lengthscales": lengthscale, "variance": 1.0, "noise": noise, "trend": trend}
    held = gpcore.fit(X, wave(X), **options).held_out(groups)
    for out in (groups == g for g in set(groups)):
        p = gpcore.fit(X[~out], wave(X[~out]), **options).predict(X[out], include_noise=True)
        assert_allclose([held.mean[out], held.std[out]], [p.mean, p.std], rtol=1e-4)


def test_groups_may_be_given_for_the_rows_before_merging():
    x = np.r_[0.5, np.linspace(0, 1, 11)]
    gp, labels = gpcore.fit(x, np.sin(5 * x), n_starts=0), np.arange(12) % 3
    assert_array_equal(*(gp.kfold(3, groups=g).mean for g in (labels, np.delete(labels, 6))))


def test_the_command_and_the_estimator_take_groups(tmp_path, capsys):
    X, y = replicated()
    X, day = X + 1e-3 * np.random.default_rng(0).random(X.shape), np.arange(75) // 3
    file, report = tmp_path / "runs.csv", tmp_path / "fit.html"
    np.savetxt(file, np.c_[X, day, y], delimiter=",", header="a,b,c,day,y", comments="")
    cli.main(["fit", str(file), *"--groups day --n-starts 0 --json".split()])  # noqa: SIM905
    found = json.loads(capsys.readouterr().out)
    assert found["inputs"] == ["a", "b", "c"] and found["n_groups"] == 25
    assert max(found["loo"]["q2"], found["refitted"]["q2"]) < 0.3
    assert any("no predictive skill" in caution for caution in found["cautions"])
    regressor = GPRegressor(n_starts=0, calibrate=True).fit(X, y, groups=day)
    assert regressor.model_.calibration.folds.q2 < 0.3 and "skill" in kinds(regressor.model_)

    np.savetxt(
        file, np.c_[X[::9, 0], np.sin(X[::9, 0] * 4)], delimiter=",", header="a,y", comments=""
    )
    model = str(tmp_path / "model.json")
    cli.main(["fit", str(file), "--average", "--save", model, "--report", str(report)])
    assert all(
        "credible intervals" in t for t in (capsys.readouterr().out, report.read_text("utf-8"))
    )
    cli.main(["predict", model, str(file)])
    assert "lower_95" in capsys.readouterr().out
    assert cli.main(["fit", str(file), "--average", "--calibrate"]) == 1


def test_a_cycle_is_not_taken_for_noise():
    t = np.arange(600.0)
    noise = np.random.default_rng(0).standard_normal(600)
    y = 5 * np.sin(t / 150) + 0.7 * np.sin(2 * np.pi * t / 40) + noise
    gp = gpcore.fit(t, y)
    assert gp.nll == pytest.approx(924.4, abs=0.1) and not gp.report.cautions
    assert "correlation" in kinds(gpcore.fit(t, y, lengthscales=300, noise="estimate"))


def test_deviations_grow_in_the_decades_beyond_a_transformed_input(tmp_path, capsys):
    def f(X):
        return np.sin(1.5 * np.log10(X[:, 0])) + np.cos(X[:, 1] / 50)

    rng = np.random.default_rng(0)
    X = np.c_[10 ** rng.uniform(-5, -1, 40), rng.uniform(100, 300, 40)]
    gp, new = gpcore.fit(X, f(X), transform="auto"), np.c_[[1e-4, 1e-6, 1e-7, 0], [200] * 4]
    p = gp.predict(new)
    assert p.std[0] < 0.05 and (np.diff(p.std) > 0).all()
    assert (np.abs(p.mean[1:3] - f(new[1:3])) < 2.5 * p.std[1:3]).all()
    gp.save(tmp_path / "model.json")
    (tmp_path / "new.csv").write_text("a,b\n1e-7,200\n")
    cli.main(["predict", str(tmp_path / "model.json"), str(tmp_path / "new.csv")])
    assert "extrapolations" in capsys.readouterr().err


def test_a_fraction_that_the_others_determine_is_not_called_useless():
    cautions = []
    for seed in range(8, 12):
        X = np.random.default_rng(seed).dirichlet([1, 1, 1], 40)
        cautions.append(said(gpcore.fit(X, 3 * X[:, 0] + np.sin(5 * X[:, 1]) + 6 * X[:, 2] ** 2)))
    assert "determined by the other inputs" in "".join(cautions)
    assert "no detectable effect" not in "".join(cautions)


def test_errors_that_all_move_together_get_a_caution():
    x = np.linspace(0, 1, 20)
    y = (6 * x - 2) ** 2 * np.sin(12 * x - 4)
    assert "average()" in said(gpcore.fit(x, y, kernel="squared_exponential"))
    assert not gpcore.fit(x, y, noise=0).report.cautions


@pytest.mark.parametrize("replicates", [1, 3])
def test_on_draws_from_the_model_cautions_are_rare_and_intervals_hold(replicates):
    prior, covered, cautioned = gpcore.Prior("matern52", 0.4), [], 0
    for seed in range(15):
        rng = np.random.default_rng(seed)
        points = rng.random((160, 2))
        rows = np.repeat(np.arange(60 // replicates), replicates)
        f = prior.sample(points, seed=seed)[0]
        gp = gpcore.fit(points[rows], f[rows] + 0.2 * rng.standard_normal(60), n_starts=0)
        low, high = gp.predict(points[60:], include_noise=True).interval()
        new = f[60:] + 0.2 * rng.standard_normal(100)
        covered.append(np.mean((low < new) & (new < high)))
        # Twenty settings may not resolve a draw, so a caution about skill can be right.
        cautioned += bool(kinds(gp) - {"replicates", "skill"})
    assert cautioned <= 1 and 0.88 < np.mean(covered) < 0.98
