import numpy as np
import pytest
from scipy.special import gamma, kv, ndtr
from scipy.stats import norm

import gpcore
from gpbook.study.peers import NOISY_PEERS, PEERS, adapters, load, records
from gpbook.study.peers import library_comparison as comparison
from gpbook.study.peers.jobs import familiar, noisy_jobs, scale_jobs, suite_job
from gpbook.study.problems import unseen

UNSEEN = unseen.problems()


def fit(rmse=1.0, nll=None, status="ok", options=None, **details):
    found = {"rmse": rmse, "nll": nll, "details": details, "cpu_seconds": 1.0}
    return {"status": status, "options": options or {}} | (found if status == "ok" else {})


def kriging(job, record, nu, product):
    """The mean and the variance of a new observation, with the Bessel form of the kernel."""

    def correlation(Z):
        h = np.abs(Z[:, None] - job.X) / record["lengthscales"]
        h = h if product else np.linalg.norm(h, axis=2, keepdims=True)
        if nu is None:
            return np.exp(-(h**2) / 2).prod(axis=2)
        a = np.sqrt(2 * nu) * np.maximum(h, 1e-30)
        return (2 ** (1 - nu) / gamma(nu) * a**nu * kv(nu, a)).prod(axis=2)

    ratio = record["noise_variance"] / record["variance"]
    inverse = np.linalg.inv(correlation(job.X) + ratio * np.eye(len(job.y)))
    trend = record["mean"]
    trend = inverse.sum(axis=0) @ job.y / inverse.sum() if trend is None else trend
    cross = correlation(job.X_test)
    weights = cross @ inverse
    variance = record["variance"] * (1 + ratio - (weights * cross).sum(axis=1))
    return trend + weights @ (job.y - trend), variance


def test_the_choice_follows_the_criterion_and_not_the_test_error():
    chosen = comparison.choose(
        [fit(1, nll=5), fit(9, nll=4), fit(status="failed"), fit(2, nll=np.nan)]
    )
    assert (chosen["rmse"], chosen["total_seconds"]) == (9, 3)
    assert comparison.choose([fit(1, criterion=-2), fit(9, criterion=-3)])["rmse"] == 9
    assert comparison.choose([fit(1), fit(9, options={"choose": True})])["rmse"] == 9


def test_a_ratio_worked_out_by_hand():
    ours = {"a_10": fit(1), "a_20": fit(4), "b_10": fit(16), "b_20": fit(64)}
    theirs = dict.fromkeys(ours, fit(2))
    ratio = comparison.compare(ours, theirs)
    assert (ratio.mean, ratio.median, ratio.wins) == pytest.approx((4, 4, 1))
    # Whole functions are drawn, so a quarter of the resamples are a alone and a quarter b alone.
    assert (ratio.low, ratio.high) == pytest.approx((1, 16))
    assert comparison.compare(ours, theirs, without="b").mean == pytest.approx(1)


def test_a_failed_fit_is_not_left_out_of_a_mean_in_silence():
    with pytest.raises(ValueError, match="a_10 failed"):
        comparison.compare({"a_10": fit()}, {"a_10": fit(status="failed")})


def test_the_best_peer_is_never_gpcore():
    fits = {"gpcore": {"a_1": fit(1)}, "smt": {"a_1": fit(3)}, "gpy": {"a_1": fit(2)}}
    assert comparison.best_peer(fits)["a_1"]["rmse"] == 2


def test_a_floor_keeps_one_exact_fit_from_deciding():
    ours, theirs = {"a_1": fit(1e-12), "b_1": fit(10)}, {"a_1": fit(1), "b_1": fit(1)}
    assert comparison.compare(ours, theirs, floor=0.1).mean == pytest.approx(1)


def test_the_scores_of_a_lognormal_prediction_match_their_closed_forms():
    def adapter(X, y):
        return adapters.Fit(lambda Z: (np.zeros(len(Z)), np.ones(len(Z))), [1.0], 1.0)

    X, y = np.zeros((2, 1)), np.array([0.5, 4.0])
    low, high = np.exp([-0.98, 0.98])  # the logarithms have mean 0 and deviation 0.5
    z = np.log(y) / 0.5
    crps = y * (2 * ndtr(z) - 1) - 2 * np.exp(0.125) * (ndtr(z - 0.5) + ndtr(0.5 / 2**0.5) - 1)
    for sign in (1, -1):
        fitted = adapters.on_log_y(adapter, X, sign * np.exp([-0.5, 0.5]))
        found = adapters.scores(fitted, X, sign * y)
        assert found["coverage"] == 0.5 and found["crps"] == pytest.approx(crps.mean(), rel=2e-3)
        assert found["interval_score"] == pytest.approx(high - low + 20 * (4 - high), rel=1e-4)


def test_a_median_ratio_worked_out_by_hand():
    ours = {"a_10": fit(1), "a_20": fit(4), "b_10": fit(0.5), "c_10": fit(1000)}
    found = comparison.median_ratio(ours, dict.fromkeys(ours, fit(1)))
    assert (found.value, found.wins, found.count) == pytest.approx((2, 1, 3))
    # Each of three functions is the median of at least 7 resamples in 27.
    assert (found.low, found.high) == pytest.approx((0.5, 1000))


@pytest.mark.parametrize(("nll", "rmse"), [(-1e9, 1e9), (1e9, 1e-9)])
def test_the_logarithms_of_the_inputs_are_chosen_by_the_criterion(tmp_path, nll, rmse):
    stored = records.read(records.default_folder() / "gpy.jsonl")
    stored = [r for r in stored if r["problem"] == "flood_80" and "log_y" not in r["options"]]
    planted = [r | {"nll": nll, "rmse": rmse} if "log_x" in r["options"] else r for r in stored]
    records.write(tmp_path / "gpy.jsonl", planted)
    assert ("log_x" in comparison.rivals(tmp_path)["flood_80"]["options"]) == (nll < 0)


def test_only_inputs_with_a_positive_range_get_a_logarithm():
    (cell,) = (p for p in UNSEEN if p.function == "solar_cell")
    plain, logged = suite_job(cell, "smt"), suite_job(cell, "smt", log_x=True)
    assert np.array_equal(logged.X[:, 1], plain.X[:, 1])  # a logarithm already, and negative
    assert np.allclose(logged.X_test[:, 2], np.log2(cell.X_test[:, 2]))  # from 1 to 2
    assert not any("log_x" in job.options for job in scale_jobs("smt", UNSEEN[0]))


def test_every_library_gets_the_same_noise_with_a_tenth_of_the_variance():
    ours, theirs = (next(noisy_jobs(name, UNSEEN[-1])) for name in ("gpcore", "hetgpy"))
    assert ours.digest == theirs.digest
    assert np.var(ours.y_test - ours.f_test) / ours.f_test.var() == pytest.approx(0.1, rel=0.15)


def test_an_unfinished_run_is_not_taken_for_a_choice(tmp_path):
    stored = records.read(records.default_folder() / "smt.jsonl")
    lost = next(r for r in stored if r["task"] == "kernels" and r["seed"] == 0)
    records.write(tmp_path / "smt.jsonl", [r for r in stored if r is not lost])
    with pytest.raises(ValueError, match="smt has not tried all"):
        comparison.tuned("unseen", folder=tmp_path)


def test_a_peer_that_offers_every_kernel_gets_as_many_as_gpcore():
    X = np.random.default_rng(0).random((12, 2))
    tried = gpcore.fit(X, np.sin(3 * X).sum(axis=1), kernel="auto").report.comparison
    assert 1 + len(PEERS["openturns"].kernels) == len(tried)


@pytest.mark.parametrize(("task", "seed"), [("unseen", 0), ("suite", 1)])
def test_every_library_chooses_on_the_same_problems_and_has_a_criterion(task, seed):
    names = {p.name for p in (UNSEEN if task == "unseen" else familiar())}
    tuned, defaults = comparison.tuned(task, seed), comparison.defaults(task, seed)
    assert set(tuned) == {*PEERS, "gpcore"}
    assert all(set(fits) == names for fits in tuned.values())
    for name in set(PEERS) - {"egobox"}:
        for problem in names:
            record = defaults[name][problem]
            assert np.isfinite(record["details"].get("criterion", record["nll"]))


@pytest.mark.parametrize("name", PEERS)
def test_each_candidate_is_the_kernel_that_its_options_name(name):
    """Rebuild the predictions from the stored parameters."""
    (problem,) = (p for p in UNSEEN if p.function == "product_peak")
    job = suite_job(problem, name)
    stored = [r for r in load("kernels") if (r["library"], r["problem"]) == (name, problem.name)]
    assert len(stored) == len(PEERS[name].kernels)

    def rmse(record, nu, product):
        mean, _ = kriging(job, record, nu, product)
        return job.scale * np.sqrt(np.mean((mean - job.y_test) ** 2))

    built_in = {"Matern32": 1.5, "Matern52": 2.5, "SquaredExponential": None}
    for record in stored:
        options = record["options"]
        nu = built_in[record["details"]["kernel"]] if "choose" in options else options["nu"]
        product = options.get("product", PEERS[name].form == "product")
        assert rmse(record, nu, product) == pytest.approx(record["rmse"], rel=1e-5)
        assert rmse(record, 0.5, product) != pytest.approx(record["rmse"], rel=1e-5)


@pytest.mark.parametrize("name", NOISY_PEERS)
def test_the_scores_with_noise_follow_from_the_stored_parameters(name):
    """Some libraries include the noise in their variance. It must count exactly once."""
    (problem,) = (p for p in UNSEEN if p.function == "cheng_sandu")
    job = next(noisy_jobs(name, problem))
    stored = [r for r in load("noisy") if (r["library"], r["problem"]) == (name, problem.name)]
    assert len(stored) == 1 + len(NOISY_PEERS[name].kernels)
    for record in stored:
        product = record["options"].get("product", NOISY_PEERS[name].form == "product")
        mean, variance = kriging(job, record, record["options"].get("nu", 2.5), product)
        z = (job.y_test - mean) / np.sqrt(variance)
        crps = np.sqrt(variance) * (z * (2 * ndtr(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
        rmse = np.sqrt(np.mean((mean - job.f_test) ** 2))
        assert job.scale * rmse == pytest.approx(record["rmse"], rel=1e-4)
        assert job.scale * crps.mean() == pytest.approx(record["crps"], rel=2e-3)
        assert np.mean(abs(z) < 1.96) == pytest.approx(record["coverage"], abs=0.005)


def test_the_released_names_are_the_same_objects():
    from gpcore.study import emulation
    from gpcore.study.peers import field

    assert field is comparison and emulation.Problem is emulation.EmulationProblem
