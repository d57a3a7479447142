"""The runner loses nothing and repeats nothing, wherever the fits run."""

import math
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from gpbook.study import Estimate, Problem, Scheme, Task, load_problems, read_records, run
from gpbook.study.running.records import read_environments

PROBLEMS = [problem for problem in load_problems() if "_3d" in problem.name]
SAMPLE = Path(__file__).parents[2] / "samples" / "records-v1.csv"


@dataclass(frozen=True)
class Mean:
    """A method that costs nothing, and keeps count of its calls."""

    calls: list
    name: str = "mean"
    version: str = "1"

    def __call__(self, X, y, seed):
        self.calls.append(seed)
        if seed == 13:
            raise FloatingPointError('an "unlucky",\nseed')
        nll = math.nan if seed == 14 else y.mean()
        return Estimate(nll, X[0], predict=lambda X_new: [y.mean()])


def results(records):
    """Everything but the time taken."""
    return [replace(r, seconds=0, run_seconds=(), environment="").to_line() for r in records]


def lines(path):
    text = path.read_text() if path.exists() else ""
    return [line for line in text.splitlines(keepends=True)[2:] if not line.startswith("#")]


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


@pytest.fixture(scope="module")
def study():
    """Real fits that depend on their seeds, with the records of a run in this process."""
    scheme = Scheme(runs=2, strategy="multistart")
    tasks = [Task(problem, scheme, seed) for seed, problem in enumerate(PROBLEMS[:16])]
    return tasks, run(tasks, progress=False)


def test_a_record_is_reused_only_when_everything_matches(tmp_path):
    path, method, problem = tmp_path / "fits.csv", Mean([]), PROBLEMS[0]
    task = Task(problem, method)
    first = run([task, task], path)
    assert results(run([task], path)) == results(first[:1]) and len(method.calls) == 1
    changed = [
        Task(Problem(problem.name, problem.X, problem.y + 1e-9), method),
        Task(problem, replace(method, name="other")),
        Task(problem, replace(method, version="2")),
        Task(problem, method, seed=1),
    ]
    run(changed, path)
    assert len(method.calls) == len(lines(path)) == 5
    run(changed, known=read_records(path))
    assert len(method.calls) == 5


def test_a_failed_fit_is_a_record(tmp_path):
    tasks = [Task(PROBLEMS[0], Mean([]), seed) for seed in (13, 14, 15)]
    run(tasks, tmp_path / "fits.csv")
    raised, undefined, fine = read_records(tmp_path / "fits.csv")
    assert raised.status == 'failed: FloatingPointError: an "unlucky", seed'
    assert raised.nll == undefined.nll == math.inf and undefined.failed and not fine.failed


def test_the_error_at_a_held_out_point_is_recorded():
    problem = PROBLEMS[0]
    (record,) = run([Task(problem.leave_one_out()[0], Mean([]))])
    assert record.error == pytest.approx(problem.y[1:].mean() - problem.y[0], rel=1e-4)


def test_a_file_cut_at_any_byte_resumes(tmp_path):
    path = tmp_path / "fits.csv"
    tasks = [Task(PROBLEMS[0], Mean([]), seed) for seed in range(2)]
    expected, whole = results(run(tasks, path)), path.read_bytes()
    for cut in [*range(0, len(whole), 7), len(whole) - 1]:
        path.write_bytes(whole[:cut])
        assert results(run(tasks, path, progress=False)) == expected
        assert results(read_records(path)) == expected and len(lines(path)) == 2
        assert read_records(path)[0].environment in read_environments(path)


def test_a_damaged_or_foreign_file_is_refused_and_left_alone(tmp_path):
    path, good = tmp_path / "fits.csv", SAMPLE.read_text()
    for text, message in [
        ("a,b\n1,2", "begins 'a,b'"),
        (good.replace("format 1", "format 2"), "format 2"),
        (good + "half,a,record\n", "line 7 is damaged"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=message):
            run([Task(PROBLEMS[0], Mean([]))], path)
        assert path.read_text() == text


def test_format_1_is_still_read():
    chain, fold, failure = read_records(SAMPLE)
    assert chain.method == "log/grid/soft/restart5" and len(chain.run_nlls) > 1
    assert len(fold.lengthscales) == 2 and math.isfinite(fold.error) and failure.failed
    assert read_environments(SAMPLE)[chain.environment]["GPy"] == "1.16.1"
    assert [record.to_line() for record in (chain, fold, failure)] == lines(SAMPLE)


def test_results_do_not_depend_on_the_number_of_workers(study):
    tasks, local = study
    assert results(run(tasks, workers=2)) == results(local)


def test_worker_processes_limit_the_blas_of_macos(monkeypatch):
    class Threads:
        name, version = "threads", "1"

        def __call__(self, X, y, seed):
            return Estimate(float(os.environ["VECLIB_MAXIMUM_THREADS"]))

    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    assert run([Task(PROBLEMS[0], Threads())], workers=2)[0].nll == 1


def test_a_killed_run_resumes(study, tmp_path):
    tasks, local = study
    path = tmp_path / "fits.csv"
    script = """
import sys
from gpbook.study import Scheme, Task, load_problems, run
problems = [p for p in load_problems() if "_3d" in p.name][:16] * 100
scheme = Scheme(runs=2, strategy="multistart")
run([Task(p, scheme, seed) for seed, p in enumerate(problems)], sys.argv[1], progress=False)
"""
    with subprocess.Popen([sys.executable, "-c", script, path]) as process:
        try:
            wait_for(lambda: len(lines(path)) >= 5 or process.poll() is not None)
        finally:
            process.kill()
    *finished, last = lines(path)
    assert len(finished) >= 4
    path.write_bytes(path.read_bytes()[: -len(last) // 2])  # as if the kill had come mid-write

    assert results(run(tasks, path)) == results(local)
    assert lines(path)[: len(finished)] == finished  # times included, so none was redone
    assert len(lines(path)) == len(read_records(path)) == max(len(tasks), len(finished))


def test_a_dask_cluster_survives_the_death_of_a_worker(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    tasks, local = study
    path = tmp_path / "fits.csv"
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--local-directory", str(tmp_path), "--preload", "gpbook.study.methods.schemes"]
        workers = {
            name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL)
            for name in ("doomed", "survivor")
        }
        recorded_at_death = []

        def busy():
            states = list(cluster.scheduler.workers.values())
            return any(state.name == "doomed" and state.processing for state in states)

        def kill_in_mid_fit():
            wait_for(lambda: len(lines(path)) >= 3 and busy())
            workers["doomed"].kill()
            recorded_at_death.append(len(lines(path)))

        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            threading.Thread(target=kill_in_mid_fit, daemon=True).start()
            remote = run(tasks, path, scheduler=cluster.scheduler_address)
            assert [state.name for state in cluster.scheduler.workers.values()] == ["survivor"]
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()
    assert recorded_at_death[0] < len(tasks) == len(lines(path))
    assert results(remote) == results(local)


def test_the_package_and_its_command_import_nothing_heavy():
    script = "import sys, gpbook.commands.study; print({'GPy', 'joblib'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert done.stdout.strip() == b"set()"
