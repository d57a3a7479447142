"""Mark one student: run each of their notebooks in a process of its own."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from threading import Event
from typing import Any, NamedTuple

from gpbook.course.archives import Files
from gpbook.course.exercises.judging import CORRECT, UNANSWERED
from gpbook.course.submissions import Student
from gpbook.course.submitted import Notebook
from gpbook.site import BookError
from gpbook.site.execute import THREAD_VARIABLES


class Item(NamedTuple):
    """An exercise that was set."""

    number: str
    name: str  # of its check
    file: str  # the name that the hand-out gave its worksheet


class Marked(NamedTuple):
    reasons: dict[str, str]  # by the name of each check that was tried; empty where it passed
    note: str = ""


def worth_running(student: Student, items: Sequence[Item]) -> list[Notebook]:
    """The notebooks that answer something that was set. Of equal copies, one is enough."""
    names = {item.name for item in items}
    answering = [notebook for notebook in student.notebooks if notebook.answered & names]
    # A later download has a longer name, and its hints are the ones to report.
    answering.sort(key=lambda notebook: (len(notebook.path.name), notebook.path))
    return list({(n.path.parent, *(n.cells or ())): n for n in answering}.values())


def mark(
    notebook: Notebook, files: Files, items: Sequence[Item], timeout: float, stop: Event
) -> Marked:
    """Run a notebook, and judge its answers to the exercises that were set."""
    answered = [item for item in items if item.name in notebook.answered]
    names = [item.name for item in answered]
    state, ending = _run(notebook, files, names, timeout, stop)
    reasons = {name: _reason(name, notebook, state, ending) for name in names}
    notes = []
    if ending and not any(reasons.values()):
        notes.append(f"The notebook {notebook.path.name} {ending}.")
    if not any(notebook.path.name.endswith(item.file) for item in answered):
        notes.append(f"Marked {notebook.path} as {answered[0].file}.")
    return Marked(reasons, " ".join(notes))


def best(student: Student, item: Item, results: Sequence[Marked]) -> str:
    """Why an exercise lost its mark in every copy, or nothing if one passed."""
    reasons = [result.reasons[item.name] for result in results if item.name in result.reasons]
    if reasons:
        return reasons[-1] if all(reasons) else ""
    if any(item.name in notebook.positions for notebook in student.notebooks):
        return UNANSWERED
    if any(n.path.name == item.file and n.cells is not None for n in student.notebooks):
        return f"`{item.name}` is not defined"
    if any(notebook.cells is None for notebook in student.notebooks):
        return "no notebook of this chapter can be read"
    return f"{item.file} is missing"


def _run(
    notebook: Notebook, files: Files, names: list[str], timeout: float, stop: Event
) -> tuple[dict[str, Any], str]:
    """How far a notebook got, and what stopped it if it did not reach its end."""
    with tempfile.TemporaryDirectory(prefix="gpcore-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        work, job, progress, log = (scratch / n for n in ("work", "job", "progress", "log"))
        work.mkdir()
        for path, real in files.items():  # the student's own modules and data
            is_plain = not PureWindowsPath(path.name).drive
            if path.parent == notebook.path.parent and path.suffix != ".ipynb" and is_plain:
                with suppress(OSError):  # a notebook that needs the file will say so
                    shutil.copyfile(real, work / path.name)
        job.write_text(json.dumps({"cells": notebook.cells, "names": names}), encoding="utf-8")
        variables = {"MPLBACKEND": "agg", "IPYTHONDIR": name, "PYTHONIOENCODING": "utf-8"}
        with log.open("wb") as errors:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gpbook.course._marker", job, progress],
                cwd=work,
                env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1") | variables,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
        deadline = None  # the clock starts with the first cell
        while process.poll() is None and not stop.wait(0.05):
            if deadline is None and progress.exists():
                deadline = time.monotonic() + timeout
            if deadline is not None and time.monotonic() > deadline:
                break
        status = process.poll()
        _kill(process)
        if not progress.exists():  # no student's code has run, so no student is to blame
            raise BookError(f"the marker could not start: {log.read_text(errors='replace')[-500:]}")
        state = json.loads(progress.read_text(encoding="utf-8"))
    if state["finished"]:
        return state, ""
    how = f"ran out of time ({timeout:g} s)" if status is None else f"crashed (status {status})"
    return state, f"{how} in code cell {state['cell']}"


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a notebook's process, and any that it started."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _reason(name: str, notebook: Notebook, state: Mapping[str, Any], ending: str) -> str:
    """Why an exercise lost its mark, or nothing if it did not."""
    if name in state["verdicts"]:
        status, hint = state["verdicts"][name]
        return {CORRECT: "", UNANSWERED: UNANSWERED}.get(status, hint)
    for position in notebook.positions[name]:
        if error := state["errors"].get(str(position)):
            return f"code cell {position} raised {error}"
    return f"the notebook {ending}" if ending else f"`{name}` is not defined"
