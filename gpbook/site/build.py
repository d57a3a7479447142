"""Run the notebooks in a copy of the sources, render that copy, and only then replace the site."""

from __future__ import annotations

import base64
import html
import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from gpbook.site import BookError, folders, parameters, sources
from gpbook.site.execute import complaints, execute, python_command, read, write
from gpbook.site.notebook import CAUTION, FAILED_CLAIM, TYPE_3_VARIABLE

_UNCHANGED = "The site was not changed."
# Starting with the slowest notebooks and ending with the quickest keeps both cores busy to the end.
_FIRST = ("bayesian_optimisation", "removing_the_noise", "bounds_and_starts", "diagnostics")
_LAST = ("parameters", "priors_and_conditioning", "todays_field", "introduction")


def build(
    root: Path,
    out: Path,
    *,
    profile: str = "auto",
    only: Sequence[str] = (),
    given: Mapping[str, str] | None = None,
    fresh: bool = False,
    truetype: bool = False,
    write_lab: Callable[[Mapping[str, Path], Path], None] | None = None,
) -> None:
    """Build the book whose sources are in ``root``. Notebooks not run keep stored outputs.

    ``write_lab`` is given the notebooks by name, and the folder of the site to put the lab in.
    """
    changes = parameters.plan(sources.notebooks(root), only, given or {}, profile, fresh)
    folders.check_destination(out, "site")
    # The study's new fits gather here, so that a build that is stopped resumes where it was.
    records = out.resolve().with_name(f".gpcore-records-{out.resolve().name}")
    if records.exists():
        print(f"Resuming with the fits of an unfinished build, from {records.name}.")
    with tempfile.TemporaryDirectory(prefix="gpcore-") as scratch:
        staged = sources.stage(root, Path(scratch).resolve())
        # Fresh fits are timed and share their records, so their notebooks run one at a time.
        workers = 1 if fresh else min(2, os.cpu_count() or 1)
        print(f"Running {len(changes)} notebook(s) with the {profile} profile.", flush=True)
        environment = {"GPCORE_RECORDS": str(records)}
        environment[TYPE_3_VARIABLE] = "" if truetype or only or given else "1"
        _run_all(staged, changes, environment, workers)
        if only:
            print("The other chapters show their stored outputs.")
        if write_lab:
            print("Building the lab.", flush=True)
            write_lab(_for_the_lab(root, staged, changes), staged / "_build" / "html" / "lab")
        print("Rendering the pages.", flush=True)
        site = render(staged)
        sources.copy(records, site / "records")
        folders.publish(site, out, "site")
    shutil.rmtree(records, ignore_errors=True)


def render(staged: Path) -> Path:
    """Turn a staged book into a site inside it, and return that folder. A warning is an error."""
    command = python_command("from jupyter_book.cli.main import main; main()")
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
    """The notebooks as they ran. One that read a local file, which the lab lacks, is as stored."""
    notebooks = sources.notebooks(staged)
    for name, values in changes.items():
        if any(isinstance(value, str) and os.path.isabs(value) for value in values.values()):
            notebooks[name] = sources.notebooks(root)[name]
    return notebooks


def _outputs(notebook: Any) -> list[Any]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def _in_order(changes: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The order to run notebooks in. Those with new parameters may be slow, so go first."""
    ranked = [*_FIRST, *(name for name in changes if name not in _FIRST + _LAST), *_LAST]
    return sorted(changes, key=lambda name: (not changes[name], ranked.index(name)))


def _run_all(
    staged: Path,
    changes: Mapping[str, Mapping[str, Any]],
    environment: Mapping[str, str],
    workers: int,
) -> None:
    """Run notebooks side by side, each in a kernel of its own, and stop all if one fails."""
    # Its first import builds a font cache and says so, which must not end up on a page.
    importlib.import_module("matplotlib.font_manager")
    paths, unfinished = sources.notebooks(staged), _in_order(changes)
    workers = max(1, min(workers, len(unfinished)))
    jobs = [
        delayed(_run_one)(paths[name], changes[name], staged / "_figures" / name, environment)
        for name in unfinished
    ]
    # When a job raises, joblib kills the other workers and their kernels.
    parallel = Parallel(workers, return_as="generator_unordered", batch_size=1)
    try:
        with _every_minute(lambda: "  still running: " + ", ".join(unfinished[:workers])):
            for name, seconds in parallel(jobs):
                unfinished.remove(name)
                count = f"{len(changes) - len(unfinished)}/{len(changes)}"
                print(f"  [{count}] {name}: {seconds:.0f} s", flush=True)
                _report_cautions(name, read(paths[name]))
    except BrokenProcessPool:
        running = " or ".join(f"{name}.ipynb" for name in unfinished[:workers])
        raise BookError(f"the process that ran {running} died.\n\n{_UNCHANGED}") from None
    except BookError as error:
        raise BookError(f"{error}\n\n{_UNCHANGED}") from None


def _run_one(
    path: Path, changes: Mapping[str, Any], figures: Path, environment: Mapping[str, str]
) -> tuple[str, float]:
    """Run a notebook and store its outputs. Return its name and the seconds that it took."""
    started = time.monotonic()
    notebook = execute(path, changes, figures, environment)
    parameters.show_as_run(notebook, changes)
    write(notebook, path)
    return path.stem, time.monotonic() - started


@contextmanager
def _every_minute(message: Callable[[], str]) -> Iterator[None]:
    """Print a message each minute, so that a long notebook is not taken for a hang."""
    finished = threading.Event()

    def repeat() -> None:
        while not finished.wait(60):
            print(message(), flush=True)

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _report_cautions(name: str, notebook: Any) -> None:
    texts = [output.get("data", {}).get("text/markdown", "") for output in _outputs(notebook)]
    notes = [text for text in texts if text.startswith((f"> **{FAILED_CLAIM}", f"> **{CAUTION},"))]
    notes = [html.unescape(text.strip("> ").replace("**", "")) for text in notes]
    for caution in complaints(notebook) + notes:
        print(f"  note from {name}: {caution}", file=sys.stderr, flush=True)
