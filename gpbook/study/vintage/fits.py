"""Send the study's tasks to the old Python, and keep one record per fit."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from gpbook.study.methods.estimate import Estimate
from gpbook.study.methods.schemes import IMPROVED
from gpbook.study.peers import records as peer_records
from gpbook.study.problems import Problem
from gpbook.study.problems.functions import table1_data
from gpbook.study.running import foreign
from gpbook.study.running.records import Key, Record, appending, environment, read_records
from gpbook.study.running.runner import Task


class Worker(foreign.Pipe):
    """`worker.py`, running under another Python."""

    def __init__(self, python: Path, log: Path) -> None:
        script = Path(__file__).with_name("worker.py")
        super().__init__("The Python of 2021", [python, "-I", "-B", script], log)
        self.details = environment()[1] | self.greeting
        self.digest = hashlib.sha256(json.dumps(self.details).encode()).hexdigest()[:6]

    def fit(self, task: Task, at: Sequence[Sequence[float]] = ()) -> dict[str, Any]:
        """The fields of the estimate, the predictions at some points, and the CPU time."""
        assert dataclasses.is_dataclass(task.method)
        job = {
            "scheme": dataclasses.asdict(task.method),  # type: ignore[arg-type]
            "X": task.problem.X.tolist(),
            "y": task.problem.y.tolist(),
            "seed": task.seed,
            "at": at,
        }
        return self.ask(job)

    def record(self, task: Task) -> Record:
        held_out = task.problem.held_out
        answer = self.fit(task, [held_out[0].tolist()] if held_out else [])
        fit, predictions = Estimate(**answer["estimate"]), answer["predictions"]
        return Record(
            *key(task),
            status=fit.status,
            nll=fit.nll,
            mean=fit.mean,
            variance=fit.variance,
            lengthscales=tuple(fit.lengthscales),
            y_std=float(task.problem.y.std()),
            error=predictions[0] - held_out[1] if held_out and predictions else math.nan,
            evaluations=fit.evaluations,
            seconds=answer["seconds"],
            run_nlls=tuple(nll for nll, _ in fit.trace),
            run_seconds=tuple(seconds for _, seconds in fit.trace),
            environment=self.digest,
        )


def key(task: Task) -> Key:
    """The task's key with another version, so that no such record stands in for today's fit."""
    problem, data, method, version, seed = task.key
    return problem, data, method, f"{version}-2021", seed


def run(tasks: Sequence[Task], path: Path, python: Path, log: Path) -> int:
    """Add to the file those fits that it lacks, each as it ends. Return how many."""
    done = {record.key for record in read_records(path)} if path.exists() else set()
    missing = [task for task in tasks if key(task) not in done]
    if missing:
        with Worker(python, log) as worker, appending(path) as add:
            start = len(tasks) - len(missing)
            for task in tqdm(missing, path.stem, len(tasks), initial=start, unit="fit"):
                add(worker.record(task), worker.details)
    return len(missing)


def improved_row(path: Path, python: Path, log: Path) -> None:
    """Store the last row of Table 1, "GPy improved", as a record like those of the other rows."""
    if peer_records.read(path):
        return
    X, y, X_test, y_test = table1_data()
    with Worker(python, log) as worker:
        answer = worker.fit(Task(Problem("table1", X, y), IMPROVED), X_test.tolist())
    fit = answer["estimate"]
    if not answer["predictions"]:
        raise RuntimeError(f"The improved fit of Table 1 {fit['status']}.")
    record = {"format": peer_records.FORMAT, "library": "gpy", "task": "table1", "seed": 0}
    record |= {"problem": "improved", "options": {"scheme": IMPROVED.name}, "status": "ok"}
    record |= {name: fit[name] for name in ("nll", "lengthscales", "variance", "mean")}
    record["rmse"] = float(np.sqrt(np.mean((answer["predictions"] - y_test) ** 2)))
    record["versions"] = {
        k: worker.details[k] for k in ("GPy", "paramz", "numpy", "scipy", "python")
    }
    peer_records.write(path, [record | {"processor": worker.details["processor"]}])
