"""The process that runs one student's notebook. `running.py` starts it.

It reads its job from its input. It may be killed at any moment, so after every step it writes a
line with all that it knows. Both are pipes: no full disk or locked file can stop a notebook.
"""

from __future__ import annotations

import ast
import importlib
import json
import os
import signal
import sys
import threading
import zlib
from collections.abc import Callable
from typing import IO, Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import gpbook.course.exercises
import gpbook.site.notebook
from gpbook.course.exercises import check_name
from gpbook.course.exercises.judging import CORRECT, Verdict, exercises, judge


def run(cells: list[str], names: list[str], progress: IO[str]) -> None:
    """Run the cells in order, past any errors, and judge each answer as soon as it is defined."""
    seed = zlib.crc32(json.dumps(cells).encode())  # the same work gets the same marks again
    verdicts: dict[str, Verdict] = {}
    state: dict[str, Any] = {"cell": 0, "verdicts": verdicts, "errors": {}, "finished": False}
    latest: dict[str, Any] = {}  # the answer that each verdict is about
    defined: dict[str, Any] = {}  # what each name stood for after the last cell

    def save(**changes: Any) -> None:
        state.update(changes)
        print(json.dumps(state), file=progress, flush=True)

    def mark(name: str, answer: Any) -> None:
        if name not in names or (name in verdicts and verdicts[name].status == CORRECT):
            return  # no later experiment takes a mark away
        latest[name] = answer
        verdicts.pop(name, None)
        save()
        verdicts[name] = judge(name, answer, np.random.default_rng(seed))
        save()

    def check(number: str, answer: Any, *, name: str | None = None) -> None:
        mark(check_name(number, answer, name), answer)  # the student may have renamed it

    for name in names:  # before the first cell, so that a failure is not put down to the student
        importlib.import_module(f"gpbook.course.exercises.{exercises()[name]}")
    shell = _shell(check)
    for position, source in enumerate(cells, 1):
        save(cell=position)
        try:
            _execute(shell, source, position)
        except BaseException as error:
            state["errors"][position] = f"{type(error).__name__}: {error}"[:200]
        for name in names:
            answer = shell.user_ns.get(name)
            if callable(answer) and answer is not defined.get(name):
                defined[name] = answer
                if answer is not latest.get(name):
                    mark(name, answer)
    for name, verdict in list(verdicts.items()):
        if "NameError" in verdict.reason:
            mark(name, latest[name])  # it may call a function from a later cell
    save(finished=True)


def _execute(shell: InteractiveShell, source: str, position: int) -> None:
    """Not `run_cell`, which would keep in memory all that an endless loop prints."""
    text = shell.transform_cell(source)
    file = shell.compile.cache(text, position)
    code = compile(text, file, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    if coroutine := eval(code, shell.user_ns):  # only a cell with `await` gives one
        shell.loop_runner(coroutine)


def _shell(check: Callable[..., None]) -> InteractiveShell:
    """IPython with nobody watching: it draws nothing, installs nothing and tests no claim."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    for magic in ("pip", "conda", "matplotlib"):
        shell.register_magic_function(lambda line: None, magic_name=magic)
    vars(gpbook.course.exercises).update(check=check)
    vars(gpbook.site.notebook).update(
        claim=lambda condition, text: None, show=lambda figure, *_, **__: plt.close(figure)
    )
    os.dup2(sys.stdout.fileno(), sys.stderr.fileno())  # from here on, nobody reads either
    sys.path.append(os.getcwd())  # last, so that a student's file cannot stand in for a package
    return shell


def _take_over(stream: IO[str]) -> IO[str]:
    """Keep a standard stream for ourselves, and leave the notebook an empty one."""
    ours = os.fdopen(os.dup(stream.fileno()), stream.mode, encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDWR), stream.fileno())
    return ours


def _end_with_the_command(pipe: IO[str]) -> None:
    """The pipe closes when the command ends, even if it is killed and cannot clean up."""
    pipe.read()
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    from_command, to_command = _take_over(sys.stdin), _take_over(sys.stdout)
    job = json.loads(from_command.readline())
    threading.Thread(target=_end_with_the_command, args=[from_command], daemon=True).start()
    run(job["cells"], job["names"], to_command)
    os._exit(0)  # without waiting for any thread that the notebook left running
