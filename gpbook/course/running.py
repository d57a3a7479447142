"""Run a student's notebook in a process of its own, which never outlives the command."""

from __future__ import annotations

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from threading import Event, Thread
from typing import Any, NamedTuple

from gpbook.course.archives import Files
from gpbook.course.submitted import Notebook
from gpbook.site import BookError
from gpbook.site.execute import THREAD_VARIABLES

_KILLED = (-9, -15)  # by the system, when memory runs out, or by a person


class Run(NamedTuple):
    state: dict[str, Any]  # the last that `_marker.py` reported
    ending: str  # what stopped the notebook, if it did not reach its end
    was_killed: bool


def run(notebook: Notebook, files: Files, names: list[str], timeout: float, stop: Event) -> Run:
    """Run a notebook beside copies of its files, and judge the answers called ``names``."""
    job = json.dumps({"cells": notebook.cells, "names": names})
    with tempfile.TemporaryDirectory(prefix="gpcore-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        _copy_neighbours(notebook, files, scratch / "work")
        report, status = _watch(_start(scratch), job, timeout, stop)
        if not report:  # no student's code has run, so no student is to blame
            log = (scratch / "log").read_text(encoding="utf-8", errors="replace")
            raise BookError(f"the marker could not start (status {status}): {log[-500:]}")
    state = json.loads(report)
    if state["finished"]:
        return Run(state, "", False)
    how = f"ran out of time ({timeout:g} s)" if status is None else f"crashed (status {status})"
    return Run(state, f"{how} in code cell {state['cell']}", status in _KILLED)


def _copy_neighbours(notebook: Notebook, files: Files, work: Path) -> None:
    """Copy the student's own modules and data."""
    work.mkdir()
    for path, real in files.items():
        is_plain = not PureWindowsPath(path.name).drive
        if path.parent == notebook.path.parent and path.suffix != ".ipynb" and is_plain:
            try:
                shutil.copyfile(real, work / path.name)
            except OSError as error:
                # If the name is at fault, a notebook that needs the file will say so.
                if error.errno not in (errno.ENAMETOOLONG, errno.EINVAL, errno.EILSEQ):
                    raise


def _start(scratch: Path) -> subprocess.Popen[bytes]:
    variables = {"MPLBACKEND": "agg", "IPYTHONDIR": str(scratch), "PYTHONIOENCODING": "utf-8"}
    with (scratch / "log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "gpbook.course._marker"],
            cwd=scratch / "work",
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1") | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        )


def _watch(
    process: subprocess.Popen[bytes], job: str, timeout: float, stop: Event
) -> tuple[bytes, int | None]:
    """The last whole line that the process wrote, and its status if it ended by itself."""
    assert process.stdin and process.stdout
    latest: deque[bytes] = deque(maxlen=1)
    lines = (line for line in process.stdout if line.endswith(b"\n"))
    reader = Thread(target=latest.extend, args=[lines], daemon=True)
    reader.start()
    try:
        with suppress(BrokenPipeError):  # it could not start, and its log says why
            process.stdin.write(f"{job}\n".encode())
            process.stdin.flush()
        deadline = None  # the clock starts with the first cell
        while process.poll() is None and not stop.wait(0.05):
            if deadline is None and latest:
                deadline = time.monotonic() + timeout
            if deadline is not None and time.monotonic() > deadline:
                break
        status = process.poll()
    finally:
        _kill(process)
        with suppress(BrokenPipeError):
            process.stdin.close()
    reader.join(10)  # a process that left its group may hold the pipe open
    if not reader.is_alive():
        process.stdout.close()
    return (latest[0] if latest else b""), status


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a notebook's process, and any that it started."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
