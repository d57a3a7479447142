import sys
from pathlib import Path

import numpy as np
import pytest

from gpbook.study import table1_data
from gpbook.study.peers import TABLE1_PEERS, load, records, table1
from gpbook.study.peers.jobs import variant_jobs
from gpbook.study.precision.exact import exact_nll
from gpbook.study.scoring import published

PARAMETERS = ("lengthscales", "variance", "mean", "noise_variance")


def test_the_records_of_2021_are_complete_and_come_from_the_published_versions():
    stored = [r for r in table1.variants() if r["software"] == "2021"]
    wanted = [(name, job) for name in TABLE1_PEERS for job in variant_jobs(name)]
    found = {(r["library"], r["variant"], r["seed"]): r for r in stored}
    assert len(found) == len(stored) == len(wanted)
    for name, job in wanted:
        record = found[name, job.problem, job.seed]
        assert (record["data"], record["options"]) == (job.digest, job.options)
        assert record["versions"][name] == published.TABLE1[record["label"]][0]


@pytest.mark.parametrize("software", table1.SOFTWARE)
def test_the_stored_parameters_give_the_stored_nll(software):
    """This checks each adapter's reading of the parameters, OpenTURNS's relative noise included."""
    X, y, *_ = table1_data()
    fits = table1.load(software)
    assert set(fits) == set(published.TABLE1) - {"GPy improved"}
    del fits["GPyTorch"]  # its grid makes another model
    for fit in fits.values():
        exact = exact_nll(X, y, **{key: fit[key] for key in PARAMETERS})
        assert fit["nll"] == pytest.approx(exact, abs=0.01)


def test_openturns_has_the_noise_in_the_table1_task_too():
    (record,) = (r for r in load("table1") if r["library"] == "openturns")
    assert record["nll"] == pytest.approx(published.TABLE1["OpenTURNS"][4], abs=0.05)


def test_reordering_keeps_each_point_with_its_value():
    script, *others = variant_jobs("gpflow")
    for job in others:
        assert not np.array_equal(job.y, script.y)
        assert np.array_equal(job.X[job.y.argsort()], script.X[script.y.argsort()])


def test_unknown_software_is_named():
    with pytest.raises(ValueError, match="not '2020'"):
        table1.load("2020")


@pytest.fixture
def scikit_learn_alone(monkeypatch):
    only = {"scikit-learn": table1._SOFTWARE_2021["scikit-learn"]}
    monkeypatch.setattr(table1, "_SOFTWARE_2021", only)


def test_a_run_resumes_without_starting_python(scikit_learn_alone, tmp_path):
    table1.run_2021(Path(sys.executable), tmp_path, report=lambda line: None)
    first = records.read(tmp_path / "table1.jsonl")
    assert len(first) == len(list(variant_jobs("scikit-learn")))
    table1.run_2021(tmp_path / "no_python", tmp_path, report=lambda line: None)
    assert records.read(tmp_path / "table1.jsonl") == first
    with pytest.raises(FileNotFoundError):
        table1.run_2021(tmp_path / "no_python", tmp_path, fresh=True, report=lambda line: None)
