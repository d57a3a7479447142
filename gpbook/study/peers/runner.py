"""Install each library in an environment of its own, and feed it the fits that are missing."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from gpbook.study.peers import records
from gpbook.study.peers.jobs import Job
from gpbook.study.peers.libraries import ALL_LIBRARIES, Library
from gpbook.study.running import foreign, machine

__all__ = ["fill", "run"]

METHOD = 1  # raise it when an adapter changes what it computes: every record is then recomputed


def _environment(library: Library, folder: Path, log: Path) -> Path:
    """Return the Python that has the library, after installing it if need be."""
    if not library.requirements:
        return Path(sys.executable)
    return foreign.install(library.label, folder, sys.executable, [library.requirements], log)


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
    packages = [name.partition("==")[0] for name in library.requirements] or ["gpcore"]
    command = [python(), Path(__file__).with_name("adapters.py"), library.adapter, *packages]
    with foreign.Pipe(library.label, list(map(str, command)), log) as worker:
        for job in missing:
            data = {key: values.tolist() for key, values in job.data.items()}
            result = worker.ask({"data": data, "options": job.options})
            if result["status"] == "ok":
                for score in ("rmse", "interval_score", "crps"):
                    result[score] *= job.scale
                outcome = f"RMSE {result['rmse']:.3g} in {result['cpu_seconds']:.2f} s"
            else:
                outcome = f"failed with {result['message']}"
            origin = {"versions": worker.greeting, "processor": machine.processor()}
            record = _identity(name, job, library) | result | origin
            stored[records.key(record)] = record
            records.write(path, stored.values())
            report(f"  {job.task} {job.problem}: {outcome}")
    return len(missing)
