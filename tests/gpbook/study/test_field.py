import numpy as np
import pytest
from scipy.special import gamma, kv, ndtr

from gpbook.study import unseen
from gpbook.study.peers import PEERS, adapters, field, load, records
from gpbook.study.peers.jobs import familiar, suite_job
from gpcore.model.selection import CANDIDATES


def fit(rmse=1.0, nll=None, status="ok", options=None, **details):
    found = {"rmse": rmse, "nll": nll, "details": details, "cpu_seconds": 1.0}
    return {"status": status, "options": options or {}} | (found if status == "ok" else {})


def test_the_choice_follows_the_criterion_and_not_the_test_error():
    chosen = field.choose([fit(1, nll=5), fit(9, nll=4), fit(status="failed"), fit(2, nll=np.nan)])
    assert (chosen["rmse"], chosen["total_seconds"]) == (9, 3)
    assert field.choose([fit(1, criterion=-2), fit(9, criterion=-3)])["rmse"] == 9
    assert field.choose([fit(1), fit(9, options={"choose": True})])["rmse"] == 9


def test_a_ratio_worked_out_by_hand():
    ours = {"a_10": fit(1), "a_20": fit(4), "b_10": fit(16), "b_20": fit(64)}
    theirs = dict.fromkeys(ours, fit(2))
    ratio = field.compare(ours, theirs)
    assert (ratio.mean, ratio.median, ratio.wins) == pytest.approx((4, 4, 1))
    # Whole functions are drawn, so a quarter of the resamples are a alone and a quarter b alone.
    assert (ratio.low, ratio.high) == pytest.approx((1, 16))
    assert field.compare(ours, theirs, without="b").mean == pytest.approx(1)


def test_a_failed_fit_is_not_left_out_of_a_mean_in_silence():
    with pytest.raises(ValueError, match="a_10 failed"):
        field.compare({"a_10": fit()}, {"a_10": fit(status="failed")})


def test_the_best_peer_is_never_gpcore():
    fits = {"gpcore": {"a_1": fit(1)}, "smt": {"a_1": fit(3)}, "gpy": {"a_1": fit(2)}}
    assert field.best_peer(fits)["a_1"]["rmse"] == 2


def test_a_floor_keeps_one_exact_fit_from_deciding():
    ours, theirs = {"a_1": fit(1e-12), "b_1": fit(10)}, {"a_1": fit(1), "b_1": fit(1)}
    assert field.compare(ours, theirs, floor=0.1).mean == pytest.approx(1)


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


def test_other_scales_never_weaken_the_best_peer():
    plain, rivals = field.best_peer(field.tuned("unseen")), field.rivals()
    assert all(
        rivals[p]["rmse"] <= plain[p]["rmse"] and rivals[p]["library"] in PEERS for p in plain
    )
    assert any("log_y" in record["options"] for record in rivals.values())


def test_an_unfinished_run_is_not_taken_for_a_choice(tmp_path):
    stored = records.read(records.default_folder() / "smt.jsonl")
    lost = next(r for r in stored if r["task"] == "kernels" and r["seed"] == 0)
    records.write(tmp_path / "smt.jsonl", [r for r in stored if r is not lost])
    with pytest.raises(ValueError, match="smt has not tried all"):
        field.tuned("unseen", folder=tmp_path)


def test_a_peer_that_offers_every_kernel_gets_as_many_as_gpcore():
    assert 1 + len(PEERS["openturns"].kernels) == len(CANDIDATES)


@pytest.mark.parametrize(("task", "seed"), [("unseen", 0), ("suite", 1)])
def test_every_library_chooses_on_the_same_problems_and_has_a_criterion(task, seed):
    names = {p.name for p in (unseen.problems() if task == "unseen" else familiar())}
    tuned, defaults = field.tuned(task, seed), field.defaults(task, seed)
    assert set(tuned) == {*PEERS, "gpcore"}
    assert all(set(fits) == names for fits in tuned.values())
    for name in set(PEERS) - {"egobox"}:
        for problem in names:
            record = defaults[name][problem]
            assert np.isfinite(record["details"].get("criterion", record["nll"]))


@pytest.mark.parametrize("name", PEERS)
def test_each_candidate_is_the_kernel_that_its_options_name(name):
    """Rebuild the predictions from the stored parameters, with the Bessel form of the kernel."""
    (problem,) = (p for p in unseen.problems() if p.function == "product_peak")
    job = suite_job(problem, name)
    stored = [r for r in load("kernels") if (r["library"], r["problem"]) == (name, problem.name)]
    assert len(stored) == len(PEERS[name].kernels)

    def rmse(record, nu, product):
        def correlation(Z):
            h = np.abs(Z[:, None] - job.X) / record["lengthscales"]
            h = h if product else np.linalg.norm(h, axis=2, keepdims=True)
            if nu is None:
                return np.exp(-(h**2) / 2).prod(axis=2)
            a = np.sqrt(2 * nu) * np.maximum(h, 1e-30)
            return (2 ** (1 - nu) / gamma(nu) * a**nu * kv(nu, a)).prod(axis=2)

        ratio = record["noise_variance"] / record["variance"]
        inverse = np.linalg.inv(correlation(job.X) + ratio * np.eye(len(job.y)))
        mean = record["mean"]
        mean = inverse.sum(axis=0) @ job.y / inverse.sum() if mean is None else mean
        predicted = mean + correlation(job.X_test) @ inverse @ (job.y - mean)
        return job.scale * np.sqrt(np.mean((predicted - job.y_test) ** 2))

    built_in = {"Matern32": 1.5, "Matern52": 2.5, "SquaredExponential": None}
    for record in stored:
        options = record["options"]
        nu = built_in[record["details"]["kernel"]] if "choose" in options else options["nu"]
        product = options.get("product", PEERS[name].form == "product")
        assert rmse(record, nu, product) == pytest.approx(record["rmse"], rel=1e-5)
        assert rmse(record, 0.5, product) != pytest.approx(record["rmse"], rel=1e-5)
