"""Run the notebooks in a copy of the sources, render that copy, and only then replace the site."""

from __future__ import annotations

import base64
import importlib
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from gpbook.course.lab import runtime
from gpbook.course.lab.site import write_lab
from gpbook.site import BookError, folders, parameters, sources
from gpbook.site.execute import complaints, execute, read, write
from gpbook.site.notebook import FAILED_CLAIM

_SECONDS_BETWEEN_SIGNS_OF_LIFE = 60
# Starting with the slowest notebooks and ending with the quickest keeps both cores busy to the end.
_FIRST = ("bayesian_optimisation", "removing_the_noise", "parameter_uncertainty", "diagnostics")
_LAST = ("own_data", "priors_and_conditioning", "numerical_noise", "introduction")
# glibc would hand each freed matrix back to the system, and fault the next one in page by page.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


def build(
    root: Path,
    out: Path,
    *,
    profile: str = "auto",
    only: Sequence[str] = (),
    given: Mapping[str, str] | None = None,
    fresh: bool = False,
    pyodide: Path | None = None,
) -> None:
    """Build the book whose sources are in ``root``. Notebooks not run keep stored outputs."""
    changes = parameters.plan(sources.notebooks(root), only, given or {}, profile, fresh)
    folders.check_destination(out, "site")
    local_runtime = runtime.local_files(pyodide) if pyodide else []
    # The study's new fits gather here, so that a build that is stopped resumes where it was.
    records = out.resolve().with_name(f".gpcore-records-{out.resolve().name}")
    if records.exists():
        print(f"Resuming with the fits of an unfinished build, from {records.name}.")
    with tempfile.TemporaryDirectory(prefix="gpcore-") as scratch:
        staged = sources.stage(root, Path(scratch).resolve())
        # Fresh fits are timed and share their records, so their notebooks take turns.
        workers = 1 if fresh else _cores()
        print(f"Running {len(changes)} notebook(s) with the {profile} profile.", flush=True)
        _run_all(staged, changes, records, workers)
        if only:
            print("The other chapters show their stored outputs.")
        print("Building the lab and rendering the pages.", flush=True)
        notebooks = _for_the_lab(root, staged, changes)
        write_lab(root, notebooks, staged / "_build" / "html" / "lab", local_runtime)
        site = render(staged)
        sources.copy(records, site / "records")
        folders.publish(site, out, "site")
    shutil.rmtree(records, ignore_errors=True)


def render(staged: Path) -> Path:
    """Turn a staged book into a site inside it, and return that folder. A warning is an error."""
    # Sphinx's jobs are forks, which are safe only on Linux.
    jobs = _cores() if sys.platform == "linux" else 1
    command = [sys.executable, "-m", "gpbook.site._jupyter_book", str(jobs)]
    command += ["build", str(staged), "-W", "--keep-going", "-q"]
    environment = {**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1"}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    if done.returncode:
        report = re.sub(r"\x1b\[[\d;]*m", "", done.stderr or done.stdout)
        raise BookError("the pages did not render cleanly:\n" + report.replace(f"{staged}/", ""))
    site = staged / "_build" / "html"
    sources.copy(staged / "_figures", site / "figures")
    for name, path in sources.notebooks(staged).items():
        for output in _outputs(read(path)):
            if figure := output.get("metadata", {}).get("figure"):
                target = site / "figures" / name / f"{figure}.png"
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(base64.b64decode(output.data["image/png"]))
    return site


def _for_the_lab(
    root: Path, staged: Path, changes: Mapping[str, Mapping[str, Any]]
) -> dict[str, Path]:
    """The notebooks as they ran, unless with a file of this machine, which no browser has."""
    notebooks = sources.notebooks(staged)
    for name, values in changes.items():
        if any(isinstance(value, str) and os.path.isabs(value) for value in values.values()):
            notebooks[name] = sources.notebooks(root)[name]
    return notebooks


def _cores() -> int:
    return min(2, os.cpu_count() or 1)


def _outputs(notebook: Any) -> list[Any]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def _in_order(changes: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The order to run notebooks in. One with other parameters may have much to recompute."""
    ranked = [*_FIRST, *(name for name in changes if name not in _FIRST + _LAST), *_LAST]
    return sorted(changes, key=lambda name: (not changes[name], ranked.index(name)))


def _run_all(
    staged: Path, changes: Mapping[str, Mapping[str, Any]], records: Path, workers: int
) -> None:
    """Run notebooks side by side, each in a kernel of its own, and stop all if one fails."""
    # Its first import builds a font cache and says so, which must not end up on a page.
    importlib.import_module("matplotlib.font_manager")
    paths, waiting = sources.notebooks(staged), _in_order(changes)
    context = multiprocessing.get_context("spawn")
    processes: dict[Any, Any] = {}
    running: dict[Any, tuple[str, float]] = {}

    def start_next(pipe: Any) -> None:
        name = waiting.pop(0)
        running[pipe] = name, time.monotonic()
        with suppress(OSError):  # a process that has died is reported when its answer is due
            pipe.send((paths[name], changes[name], staged / "_figures" / name))

    try:
        for _ in range(min(workers, len(waiting))):
            pipe, far_end = context.Pipe()
            process = context.Process(target=_serve, args=(far_end, records))
            process.start()
            far_end.close()
            processes[pipe] = process
            start_next(pipe)
        while running:
            finished: list[Any] = wait(list(running), _SECONDS_BETWEEN_SIGNS_OF_LIFE)
            if not finished:
                print("  still running:", ", ".join(n for n, _ in running.values()), flush=True)
            for pipe in finished:
                name, started = running.pop(pipe)
                try:
                    failure = pipe.recv()
                except (EOFError, OSError):
                    failure = f"the process that ran {name}.ipynb died"
                if failure:
                    raise BookError(f"{failure}\n\nThe site was not changed.")
                count = f"{len(changes) - len(waiting) - len(running)}/{len(changes)}"
                print(f"  [{count}] {name}: {time.monotonic() - started:.0f} s", flush=True)
                if waiting:
                    start_next(pipe)
                _report_cautions(name, read(paths[name]))
    finally:
        for pipe, process in processes.items():
            pipe.close()
            if pipe in running:
                process.terminate()
        for process in processes.values():
            process.join(10)
            process.kill()
            process.join()


def _serve(pipe: Any, records: Path) -> None:
    """Run each notebook that arrives, and answer with its failure or None, until the pipe ends."""
    os.environ.update(_KEEP_MEMORY | dict(os.environ), GPCORE_RECORDS=str(records))
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            pipe.send(_run_one(*pipe.recv()))


def _run_one(path: Path, changes: Mapping[str, Any], figures: Path) -> str | None:
    try:
        notebook = execute(path, changes, figures)
    except BookError as error:
        return str(error)
    except KeyboardInterrupt:
        return f"{path.name} was interrupted"
    parameters.show_as_run(notebook, changes)
    write(notebook, path)
    return None


def _report_cautions(name: str, notebook: Any) -> None:
    texts = [output.get("data", {}).get("text/markdown", "") for output in _outputs(notebook)]
    claims = [text.strip("> ").replace("**", "") for text in texts if FAILED_CLAIM in text]
    for caution in complaints(notebook) + claims:
        print(f"  note from {name}: {caution}", file=sys.stderr, flush=True)
