"""Faults of a Dask cluster, on real schedulers and workers that the tests start on 127.0.0.1."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

import numpy as np
import pytest

from gpbook.study import Estimate, Problem, Task, read_records, run
from gpbook.study.running.records import read_environments

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests use process groups")

PROBLEM = Problem("line", np.arange(4.0)[:, None], np.arange(4.0))
HANG = 180  # seconds after which a wait is taken for a hang
# Runs a Dask command as if the packages in its first argument were not installed.
LAUNCH = """
import gc, runpy, sys
gc.set_threshold(100_000)  # shortens the imports
sys.modules.update(dict.fromkeys(sys.argv.pop(1).split()))
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


def wait_for(condition):
    deadline = time.monotonic() + HANG
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


class Cluster:
    """A scheduler that has neither gpcore nor GPy, and a run in the background."""

    def __init__(self, folder):
        self.folder, self.path, self.processes = folder, folder / "fits.csv", []
        file = folder / "scheduler.json"
        options = ["--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
        self.scheduler = self.launch("gpcore gpbook GPy", "scheduler", *options)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = file.read_text().split('"address": "')[1].partition('"')[0]

    def launch(self, lacks, program, *options, **variables):
        command = [sys.executable, "-c", LAUNCH, lacks, f"distributed.cli.dask_{program}"]
        command += ["--host", "127.0.0.1", "--no-dashboard", *options]
        with (self.folder / f"{program}-{len(self.processes)}.log").open("w") as log:
            process = subprocess.Popen(
                command, stderr=log, env=os.environ | variables, start_new_session=True
            )
        self.processes.append(process)
        return process

    def worker(self, *options, threads=1, nanny=False, lacks="", **variables):
        options += ("--nthreads", str(threads), "--nanny" if nanny else "--no-nanny")
        options += ("--local-directory", self.folder, "--dashboard-address", "127.0.0.1:0")
        return self.launch(lacks, "worker", self.address, *options, **variables)

    def start(self, *methods):
        tasks = [Task(PROBLEM, method, seed) for seed, method in enumerate(methods)]
        future = Future()

        def target():
            try:
                future.set_result(run(tasks, self.path, scheduler=self.address, progress=False))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=target, daemon=True).start()
        return future

    def recorded(self):
        return [r.seed for r in read_records(self.path)] if self.path.exists() else []

    def stall(self):
        """Start a run, and wait until one fit is recorded and the next is under way for good."""
        started = self.folder / "started"
        running = self.start(method(), method(lambda: (started.touch(), time.sleep(3600))))
        wait_for(lambda: started.exists() and self.recorded() == [0])
        return running


@pytest.fixture
def cluster(tmp_path, patience):
    patience(HANG)  # on a busy machine, workers are slow to start
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def patience(monkeypatch):
    def wait(seconds, of="WORKERS"):
        monkeypatch.setattr(f"gpbook.study.running.cluster.WAIT_FOR_{of}", seconds)

    return wait


def method(action=lambda: None):
    """A method that calls `action`, and gives its process as the NLL. It is pickled by value."""

    class Method:
        name, version = "test", "1"

        def __call__(self, X, y, seed):
            action()
            return Estimate(float(os.getpid()))

    return Method()


def test_a_cluster_of_one_thread_is_used_once_it_has_a_worker(cluster, capsys):
    running = cluster.start(method(), method())
    wait_for(lambda: "has no workers. Waiting" in capsys.readouterr().err)
    worker = cluster.worker()
    assert [record.nll for record in running.result(HANG)] == [worker.pid] * 2


def test_a_fit_that_kills_its_workers_fails_and_its_neighbours_do_not(cluster):
    busy, deaths = cluster.folder / "busy", cluster.folder / "deaths"

    def kill():
        while not busy.exists():
            time.sleep(0.02)
        with deaths.open("a") as file:
            file.write("x")
        os._exit(1)

    def stand_by():  # dies with the first worker, and with any other that it shares
        first = not busy.exists()
        busy.touch()
        time.sleep(3600 if first else 1)

    cluster.worker(threads=2, nanny=True)
    methods = [method(kill), method(stand_by), *[method()] * 10]  # some queue behind those two
    killer, *others = cluster.start(*methods).result(HANG)
    assert killer.status == "failed: 3 Dask workers died running it" and killer.nll == np.inf
    assert deaths.read_text() == "xxx"
    assert [record.status for record in others] == ["converged"] * 11
    assert sorted(cluster.recorded()) == list(range(12))
    assert killer.environment in read_environments(cluster.path)


def test_workers_that_do_not_come_back_are_an_error_and_no_failed_fit(cluster, patience):
    worker = cluster.worker()
    running = cluster.stall()
    patience(0.1)
    worker.kill()
    with pytest.raises(OSError, match=r"no workers: the last died .* test on line \(seed 1\)"):
        running.result(HANG)
    assert cluster.recorded() == [0]


def test_a_scheduler_that_never_has_a_worker_is_an_error(cluster, patience):
    patience(0.1)
    with pytest.raises(OSError, match=f"none joined.*dask worker {cluster.address}"):
        cluster.start(method()).result(HANG)


def test_the_command_names_the_package_that_a_worker_lacks(cluster):
    cluster.worker(lacks="GPy")
    command = [sys.executable, "-m", "gpcore", "study", "run", "--fresh", "--only", "starts"]
    command += ["--out", cluster.folder, "--scheduler", cluster.address]
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG)
    last = done.stderr.splitlines()[-1]
    assert done.returncode == 1 and last.startswith("gpcore: error: The Dask worker at tcp://")
    assert "GPy" in last and "'dask' extra" in last


def test_a_late_worker_that_lacks_gpcore_stops_the_run_and_finished_fits_stay(cluster):
    cluster.worker()
    running = cluster.start(method(), *[method(lambda: time.sleep(3600))] * 2)
    wait_for(lambda: cluster.recorded() == [0])
    cluster.worker(lacks="gpcore gpbook")
    with pytest.raises(ImportError, match="cannot import what the fits need: .*gpbook"):
        running.result(HANG)
    assert cluster.recorded() == [0]


def test_workers_that_die_on_loading_a_method_are_not_the_fault_of_a_fit(cluster, monkeypatch):
    monkeypatch.setattr("gpbook.study.running.cluster.DEATHS", 1)
    crashes = method()
    type(crashes).__reduce__ = lambda self: (os._exit, (1,))
    cluster.worker()
    with pytest.raises(RuntimeError, match="died while loading the methods"):
        cluster.start(crashes).result(HANG)
    assert cluster.recorded() == []


def test_faults_of_a_workers_machine_are_named_and_not_recorded(cluster):
    cluster.worker()
    with pytest.raises(OSError, match="worker at tcp://.*seed 1.*FileNotFoundError.*absent"):
        cluster.start(method(), method(lambda: os.stat("absent"))).result(HANG)
    outdated, here = method(), os.getpid()
    type(outdated).version = property(lambda self: "3" if os.getpid() == here else "2")
    with pytest.raises(RuntimeError, match="worker has version 2 of test.*version 3"):
        cluster.start(outdated).result(HANG)
    assert cluster.recorded() == [0]


def test_a_worker_that_stays_short_of_memory_is_an_error(cluster, patience):
    cluster.worker(DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE="0.000001")
    wait_for(lambda: "Pausing worker" in (cluster.folder / "worker-1.log").read_text())
    wait_for(lambda: "Register worker" in (cluster.folder / "scheduler-0.log").read_text())
    patience(0.1)
    with pytest.raises(OSError, match="paused.*--memory-limit"):
        cluster.start(method(lambda: time.sleep(3600))).result(HANG)


@pytest.mark.parametrize("fate", ["SIGKILL", "SIGTERM", "SIGSTOP"])
def test_a_lost_scheduler_is_named_and_finished_fits_stay(cluster, patience, fate):
    cluster.worker()
    running = cluster.stall()
    if fate == "SIGSTOP":
        patience(0.5, of="SCHEDULER")
    cluster.scheduler.send_signal(getattr(signal, fate))
    with pytest.raises(ConnectionError, match=f"Lost the Dask scheduler at {cluster.address}"):
        running.result(HANG)
    assert cluster.recorded() == [0]


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "gpbook.study.running.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="'dask' extra"):
        run([Task(PROBLEM, method())], scheduler="tcp://127.0.0.1:0", progress=False)
