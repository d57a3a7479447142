"""Mark one student's folder: find each chapter's notebook, and run it in a process of its own."""

from __future__ import annotations

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from gpbook.course.exercises.judging import CORRECT, UNANSWERED
from gpbook.site import BookError
from gpbook.site.execute import THREAD_VARIABLES


class Sheet(NamedTuple):
    """What was set from one chapter."""

    file: str  # the name that the hand-out gave it
    names: Mapping[str, str]  # of the checks, by the exercise's number


class Marked(NamedTuple):
    lost: dict[str, str]  # the reason for each lost mark, by the exercise's number
    note: str = ""


def mark(folder: Path, sheet: Sheet, timeout: float, stop: Event) -> Marked:
    """Mark one chapter. If the folder has several copies, that with the most answers counts."""
    found, unreadable = {}, []
    for path in _notebooks(folder):
        try:
            cells = _code(path)
        except (OSError, ValueError, KeyError, TypeError):
            unreadable.append(path.name)
            continue
        if path.name == sheet.file or any(_cells_of(name, cells) for name in sheet.names.values()):
            found[path] = cells
    if not found:
        reason = f"{sheet.file} is missing"
        if unreadable:
            reason = f"no notebook of this chapter, and {', '.join(unreadable)} cannot be read"
        return Marked(dict.fromkeys(sheet.names, reason))

    def attempts(path: Path) -> int:
        cells = found[path]
        return sum(
            any("return ..." not in cells[k] for k in _cells_of(name, cells))
            for name in sheet.names.values()
        )

    path = max(found, key=lambda path: (attempts(path), path.name == sheet.file))
    if not attempts(path):
        return Marked(dict.fromkeys(sheet.names, UNANSWERED))
    state, ending = _run(path, found[path], list(sheet.names.values()), timeout, stop)
    reasons = {n: _reason(name, found[path], state, ending) for n, name in sheet.names.items()}
    notes = [f"The notebook {path.name} {ending}."] if ending and not any(reasons.values()) else []
    if path.name != sheet.file or len(found) > 1:
        among = f", of {len(found)} copies" if len(found) > 1 else ""
        notes.append(f"Marked {path.relative_to(folder).as_posix()} as {sheet.file}{among}.")
    return Marked({number: why for number, why in reasons.items() if why}, " ".join(notes))


def _notebooks(folder: Path) -> list[Path]:
    paths = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [f for f in folders if not f.startswith((".", "__")) and f != "site-packages"]
        paths += [Path(parent, f) for f in files if ".ipynb" in f.lower() and f[0] != "."]
    return sorted(paths)


def _code(path: Path) -> list[str]:
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def _cells_of(name: str, cells: list[str]) -> list[int]:
    """The positions of the cells that define or check the answer to an exercise."""
    sign = rf"""(?m)^(def|class) {name}\b|^{name} *=|\bname=["']{name}\b"""
    return [k for k, source in enumerate(cells) if re.search(sign, source)]


def _run(
    path: Path, cells: list[str], names: list[str], timeout: float, stop: Event
) -> tuple[dict[str, Any], str]:
    """How far a notebook got, and what stopped it if it did not reach its end."""
    with tempfile.TemporaryDirectory(prefix="gpcore-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        work, job, progress, log = (scratch / n for n in ("work", "job", "progress", "log"))
        work.mkdir()
        for other in path.parent.iterdir():  # the student's own modules and data
            if other.is_file() and other.suffix != ".ipynb":
                with suppress(OSError):  # a notebook that needs the file will say so
                    shutil.copyfile(other, work / other.name)
        job.write_text(json.dumps({"cells": cells, "names": names}), encoding="utf-8")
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


def _reason(name: str, cells: list[str], state: Mapping[str, Any], ending: str) -> str:
    """Why an exercise lost its mark, or nothing if it did not."""
    if name in state["verdicts"]:
        status, hint = state["verdicts"][name]
        return {CORRECT: "", UNANSWERED: UNANSWERED}.get(status, hint)
    for position in _cells_of(name, cells):
        if error := state["errors"].get(str(position + 1)):
            return f"code cell {position + 1} raised {error}"
    return f"the notebook {ending}" if ending else f"`{name}` is not defined"
