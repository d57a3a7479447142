import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from gpbook.site.notebook import source_root
from gpbook.study.peers import LIBRARIES, PEERS, adapters, best_peer_rmse, load, records, runner
from gpbook.study.peers.__main__ import main
from gpbook.study.peers.jobs import TASKS, jobs, suite_job
from gpbook.study.peers.libraries import ALL_LIBRARIES, NOISY_PEERS
from gpbook.study.problems.emulation import problem, suite

FORMAT_1 = {
    "format": 1,
    "library": "libkriging",
    "task": "suite",
    "problem": "branin_20",
    "seed": 0,
    "data": "faa138116f87",
    "options": {},
    "method": 1,
    "requirements": ["pylibkriging==1.2.2"],
    "status": "ok",
    "rmse": 2.468843141037849,
    "coverage": 1.0,
    "cpu_seconds": 0.00163,
    "nll": 5.517486899023027,
    "lengthscales": [1.2120338667153634, 3.966596699652725],
    "variance": 228.58100574706242,
    "noise_variance": 0.0,
    "mean": 12.297900255967667,
    "warnings": [],
    "details": {},
    "versions": {"pylibkriging": "1.2.2", "numpy": "2.4.6", "python": "3.11.7"},
    "processor": "AMD EPYC",
}


@pytest.fixture
def local(monkeypatch):
    """scikit-learn from the test environment, so that nothing is installed."""
    monkeypatch.setitem(
        ALL_LIBRARIES, "scikit-learn", replace(PEERS["scikit-learn"], requirements=())
    )


def small_jobs(count=3):
    return [suite_job(problem("franke", 10 + k), "scikit-learn") for k in range(count)]


def run(folder, wanted, **options):
    return runner.run("scikit-learn", wanted, folder, folder, report=lambda line: None, **options)


def test_format_1_is_read_and_a_later_format_is_refused(tmp_path):
    path = tmp_path / "libkriging.jsonl"
    path.write_text(json.dumps(FORMAT_1) + "\n")
    assert best_peer_rmse(folder=tmp_path) == {"branin_20": FORMAT_1["rmse"]}
    path.write_text(json.dumps(FORMAT_1 | {"format": 2}) + "\n")
    with pytest.raises(ValueError, match="has format 2"):
        load("suite", tmp_path)


def test_the_manual_states_each_setting_as_the_code_does():
    page = (source_root() / "book/reference/peers.md").read_text(encoding="utf-8")
    for library in (*PEERS.values(), *NOISY_PEERS.values()):
        assert library.settings in page


def test_missing_records_say_how_to_make_them(tmp_path):
    with pytest.raises(ValueError, match="make peers"):
        load("suite", tmp_path)


def test_the_stored_records_are_complete_and_match_the_data_of_today():
    stored = [record for task in TASKS for record in load(task)]
    for name in ALL_LIBRARIES:
        own = {records.key(r): r for r in stored if r["library"] == name}
        for job in jobs(name):
            wanted = runner._identity(name, job)
            assert own.pop(records.key(wanted)).items() >= wanted.items()
        assert not own


@pytest.mark.parametrize("name", PEERS)
def test_stored_parameters_give_the_stored_error_with_the_stated_kernel_form(name):
    """This checks both the conversion of each library's length scales and `Library.form`."""
    job = suite_job(problem("franke", 40), name)
    key = (name, "franke_40", 0)
    (record,) = (r for r in load("suite") if (r["library"], r["problem"], r["seed"]) == key)

    def rmse(form):
        def correlation(Z):
            a = np.sqrt(5) * np.abs(Z[:, None] - job.X) / record["lengthscales"]
            a = np.linalg.norm(a, axis=2, keepdims=True) if form == "radial" else a
            return ((1 + a + a**2 / 3) * np.exp(-a)).prod(axis=2)

        ratio = record["noise_variance"] / record["variance"]
        inverse = np.linalg.inv(correlation(job.X) + ratio * np.eye(40))
        mean = record["mean"]
        mean = inverse.sum(axis=0) @ job.y / inverse.sum() if mean is None else mean
        predicted = mean + correlation(job.X_test) @ inverse @ (job.y - mean)
        return job.scale * np.sqrt(np.mean((predicted - job.y_test) ** 2))

    other = {"radial": "product", "product": "radial"}[PEERS[name].form]
    assert rmse(PEERS[name].form) == pytest.approx(record["rmse"], rel=1e-5)
    assert rmse(other) != pytest.approx(record["rmse"], rel=1e-3)


@pytest.mark.parametrize("name", ["scikit-learn", "gpy", "gpcore", "gpcore-auto"])
def test_a_sample_of_the_stored_records_is_reproduced(name):
    stored = {r["problem"]: r for r in load("suite") if r["library"] == name and r["seed"] == 0}
    for p in suite()[2:6]:
        job = suite_job(p, name)
        result = adapters.measure(LIBRARIES[name].adapter, job.data, LIBRARIES[name].options)
        assert job.scale * result["rmse"] == pytest.approx(stored[p.name]["rmse"], rel=0.05)


def test_a_library_that_raises_gives_a_failed_result():
    data = small_jobs(1)[0].data
    result = adapters.measure("scikit_learn", data | {"y": data["y"] * np.nan}, {})
    assert result["status"] == "failed" and "NaN" in result["message"]


def test_only_missing_changed_or_damaged_records_are_made_again(local, tmp_path):
    wanted, path = small_jobs(), tmp_path / "scikit-learn.jsonl"
    assert run(tmp_path, wanted) == 3
    first = records.read(path)
    assert all(r["status"] == "ok" and "numpy" in r["versions"] for r in first)
    assert run(tmp_path, wanted) == 0

    path.write_text(path.read_text()[:-100])
    wanted[0] = replace(wanted[0], y=wanted[0].y ** 2)
    with pytest.warns(UserWarning, match="line 3 is damaged"):
        assert run(tmp_path, wanted) == 2
    second = records.read(path)
    assert len(second) == 3 and second[0]["data"] != first[0]["data"] and second[1] == first[1]
    assert run(tmp_path, wanted[:1], fresh=True) == 1
    assert len(records.read(path)) == 3


def test_a_killed_run_keeps_its_finished_fits(tmp_path):
    command = [sys.executable, "-m", "gpbook.study.peers", "--only", "gpcore", "--tasks", "suite"]
    command += ["--out", str(tmp_path), "--environments", str(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        reported = [process.stdout.readline() for _ in range(3)]
        process.kill()
    assert "branin_40" in reported[-1]
    kept = records.read(tmp_path / "gpcore.jsonl")
    wanted = list(jobs("gpcore", ("suite",)))[: len(kept) + 1]
    assert runner.run("gpcore", wanted, tmp_path, tmp_path, report=lambda line: None) == 1
    assert records.read(tmp_path / "gpcore.jsonl")[:-1] == kept


def test_a_broken_environment_is_an_error_and_leaves_no_record(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(ALL_LIBRARIES, "egobox", replace(PEERS["egobox"], requirements=()))
    (tmp_path / "egobox.py").write_text("raise ImportError('half installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    folders = ["--out", str(tmp_path), "--environments", str(tmp_path)]
    assert main(["--only", "egobox", "--tasks", "table1", *folders]) == 1
    assert "egobox.log" in capsys.readouterr().err
    assert "half installed" in (tmp_path / "egobox.log").read_text()
    assert not (tmp_path / "egobox.jsonl").exists()
