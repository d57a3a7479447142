"""Install each library in an environment of its own, and feed it the fits that are missing."""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from gpbook.study.peers import records
from gpbook.study.peers.jobs import Job
from gpbook.study.peers.libraries import ALL_LIBRARIES, Library

__all__ = ["fill", "run"]

METHOD = 1  # raise it when an adapter changes what it computes: every record is then recomputed

_THREADS = ("OMP", "OPENBLAS", "MKL", "RAYON")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREADS} | {
    "OPENTURNS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "TF_NUM_INTRAOP_THREADS": "1",
    "TF_NUM_INTEROP_THREADS": "1",
}


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _environment(library: Library, folder: Path, log: Path) -> Path:
    """Return the Python that has the library, after installing it if need be."""
    if not library.requirements:
        return Path(sys.executable)
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    steps = [] if python.exists() else [[sys.executable, "-m", "venv", str(folder)]]
    steps.append([str(python), "-m", "pip", "install", *library.requirements])
    with log.open("a") as output:
        for step in steps:
            if subprocess.run(step, stdout=output, stderr=output, check=False).returncode:
                raise RuntimeError(f"{library.label} could not be installed: see {log}.")
    return python


class _Worker:
    """The adapters script, running under one library's Python."""

    def __init__(self, library: Library, python: Path, log: Path) -> None:
        packages = [name.partition("==")[0] for name in library.requirements] or ["gpcore"]
        script = Path(__file__).with_name("adapters.py")
        with log.open("a") as errors:
            self.process = subprocess.Popen(
                [str(python), str(script), library.adapter, *packages],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=os.environ | _ONE_THREAD | {"PYTHONSAFEPATH": "1"},
            )
        assert self.process.stdin and self.process.stdout
        self.questions, self.answers = self.process.stdin, self.process.stdout
        self.stopped = f"{library.label} stopped without an answer: see {log}."
        self.versions = self._answer()

    def _answer(self) -> dict[str, Any]:
        line = self.answers.readline()
        if not line:
            self.close()
            raise RuntimeError(self.stopped)
        return dict(json.loads(line))

    def fit(self, job: Job) -> dict[str, Any]:
        data = {name: values.tolist() for name, values in job.data.items()}
        with suppress(BrokenPipeError):  # reported as a missing answer
            print(json.dumps({"data": data, "options": job.options}), file=self.questions)
            self.questions.flush()
        return self._answer()

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self.answers.close()
        with suppress(BrokenPipeError):
            self.questions.close()


def _identity(name: str, job: Job, library: Library | None = None) -> records.Record:
    """The fields that must all match for a stored record to stand for this fit."""
    return {
        "format": records.FORMAT,
        "library": name,
        "task": job.task,
        "problem": job.problem,
        "seed": job.seed,
        "data": job.digest,
        "options": job.options,
        "method": METHOD,
        "requirements": list((library or ALL_LIBRARIES[name]).requirements),
    }


def run(
    name: str,
    jobs: Sequence[Job],
    results: Path,
    environments: Path,
    fresh: bool = False,
    report: Callable[[str], None] = print,
) -> int:
    """Make those of a library's fits that are not stored, or all if ``fresh``; return how many."""
    library, log = ALL_LIBRARIES[name], environments / f"{name}.log"
    python = partial(_environment, library, environments / name, log)
    return fill(name, library, jobs, results / f"{name}.jsonl", python, log, fresh, report)


def fill(
    name: str,
    library: Library,
    jobs: Sequence[Job],
    path: Path,
    python: Callable[[], Path],
    log: Path,
    fresh: bool,
    report: Callable[[str], None],
) -> int:
    """Add the missing fits to one file of records. ``python`` is called only if there are any.

    Each record is saved as soon as it exists, and an old one stays until it is replaced.
    """
    stored = {records.key(record): record for record in records.read(path)}

    def is_stored(job: Job) -> bool:
        wanted = _identity(name, job, library)
        return stored.get(records.key(wanted), {}).items() >= wanted.items()

    missing = [job for job in jobs if fresh or not is_stored(job)]
    report(f"{library.label}: {len(jobs) - len(missing)} fits stored, {len(missing)} to make")
    if not missing:
        return 0
    log.parent.mkdir(parents=True, exist_ok=True)
    worker = _Worker(library, python(), log)
    try:
        for job in missing:
            result = worker.fit(job)
            if result["status"] == "ok":
                for score in ("rmse", "interval_score", "crps"):
                    result[score] *= job.scale
                outcome = f"RMSE {result['rmse']:.3g} in {result['cpu_seconds']:.2f} s"
            else:
                outcome = f"failed with {result['message']}"
            origin = {"versions": worker.versions, "processor": _processor()}
            record = _identity(name, job, library) | result | origin
            stored[records.key(record)] = record
            records.write(path, stored.values())
            report(f"  {job.task} {job.problem}: {outcome}")
    finally:
        worker.close()
    return len(missing)
