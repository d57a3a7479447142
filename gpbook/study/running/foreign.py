"""Install another Python environment, and talk to a script that runs in it."""

import json
import os
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

_THREADS = ("OMP", "OPENBLAS", "MKL", "RAYON", "OPENTURNS")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREADS} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    "TF_NUM_INTRAOP_THREADS": "1",
    "TF_NUM_INTEROP_THREADS": "1",
}


def python_in(folder: Path) -> Path:
    """The Python of a virtual environment."""
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(label: str, folder: Path, base: str, steps: Sequence[Sequence[str]], log: Path) -> Path:
    """Make an environment from the Python `base` if need be, and run pip once for each step."""
    python = python_in(folder)
    commands = [] if python.exists() else [[base, "-m", "venv", str(folder)]]
    commands += [[str(python), "-m", "pip", "install", *step] for step in steps]
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a") as output:
        for command in commands:
            if subprocess.run(command, stdout=output, stderr=output).returncode:
                raise RuntimeError(f"{label} could not be installed: see {log}.")
    return python


class Pipe:
    """A script on one thread. It prints its `greeting`, then answers each line of JSON with one."""

    def __init__(self, label: str, command: Sequence[str | Path], log: Path) -> None:
        self._stopped = f"{label} stopped without an answer: see {log}."
        with log.open("a") as errors:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=os.environ | _ONE_THREAD | {"PYTHONSAFEPATH": "1"},
            )
        self.greeting = self._answer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.returncode is None:
            self.process.kill()
            with suppress(BrokenPipeError):
                self.process.communicate()

    def ask(self, question: dict[str, Any]) -> dict[str, Any]:
        with suppress(BrokenPipeError):  # reported as a missing answer
            print(json.dumps(question), file=self.process.stdin, flush=True)
        return self._answer()

    def _answer(self) -> dict[str, Any]:
        assert self.process.stdout
        if line := self.process.stdout.readline():
            return dict(json.loads(line))
        self.__exit__()
        raise RuntimeError(self._stopped)
