"""The process that runs one student's notebook: ``python -m gpbook.course._marker JOB PROGRESS``.

It may be killed at any moment, so it writes what it knows to PROGRESS after every step.
"""

from __future__ import annotations

import json
import os
import sys
import zlib
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import gpbook.course.exercises
import gpbook.site.notebook
from gpbook.course.exercises.judging import WRONG, judge


def run(cells: list[str], checks: list[str], progress: Path) -> None:
    """Run the cells in order, past any errors, and judge each answer as soon as it is defined."""
    names = {name: name for name in checks}
    seed = zlib.crc32(json.dumps(cells).encode())  # the same work gets the same marks again
    state: dict[str, Any] = {"cell": 0, "verdicts": {}, "errors": {}, "finished": False}
    shell = _shell(names)
    answers: dict[str, Any] = {}

    def save(**changes: Any) -> None:
        state.update(changes)
        progress.with_suffix(".partial").write_text(json.dumps(state), encoding="utf-8")
        progress.with_suffix(".partial").replace(progress)

    def mark(number: str) -> None:
        state["verdicts"][number] = judge(number, answers[number], np.random.default_rng(seed))
        save()

    for position, source in enumerate(cells, 1):
        save(cell=position)
        try:
            # Not `run_cell`, which would keep in memory all that an endless loop prints.
            code = shell.transform_cell(source)
            file = shell.compile.cache(code, position)
            exec(compile(code, file, "exec", dont_inherit=True), shell.user_ns)
        except BaseException as error:
            state["errors"][position] = f"{type(error).__name__}: {error}"[:200]
        for number, name in names.items():
            answer = shell.user_ns.get(name)
            if callable(answer) and answer is not answers.get(number):
                answers[number] = answer
                state["verdicts"].pop(number, None)
                save()
                mark(number)
    for number, verdict in state["verdicts"].items():
        if verdict.status == WRONG and "NameError" in verdict.reason:
            mark(number)  # it may call a function from a later cell
    save(finished=True)


def _shell(names: dict[str, str]) -> InteractiveShell:
    """IPython with nobody watching: it draws nothing, installs nothing and tests no claim."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    for magic in ("pip", "conda", "matplotlib"):
        shell.register_magic_function(lambda line: None, magic_name=magic)

    def note_answer(number: str, answer: Any, *, name: str | None = None) -> None:
        shell.user_ns[gpbook.course.exercises.check_name(number, answer, name)] = (
            answer  # the student may have renamed it
        )

    vars(gpbook.course.exercises).update(check=note_answer)
    vars(gpbook.site.notebook).update(
        claim=lambda condition, text: None, show=lambda figure, *_, **__: plt.close(figure)
    )
    os.dup2(sys.stdout.fileno(), sys.stderr.fileno())  # from here on, nobody reads either
    sys.path.append(os.getcwd())  # last, so that a student's file cannot stand in for a package
    return shell


if __name__ == "__main__":
    job = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    run(job["cells"], job["names"], Path(sys.argv[2]))
    os._exit(0)  # without waiting for any thread that the notebook left running
