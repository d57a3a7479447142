"""Run one notebook with papermill, and leave nothing in it that depends on the machine."""

from __future__ import annotations

import json
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill

from gpbook.site import BookError
from gpbook.site.notebook import FIGURES_VARIABLE
from gpcore.files import write_whole

_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_LAUNCH_KERNEL = "import runpy; runpy.run_module('ipykernel_launcher', run_name='__main__')"
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # macOS's Accelerate
)


def python_command(program: str) -> list[str]:
    """The command that runs a Python program with less frequent garbage collection.

    Imports, matplotlib and Sphinx make many objects that stay alive, and by default the collector
    runs after every few hundred or thousand of them.
    """
    return [sys.executable, "-c", f"import gc; gc.set_threshold(100_000); {program}"]


def read(path: Path) -> Any:
    """Read a notebook."""
    return nbformat.read(path, as_version=4)


def write(notebook: Any, path: Path) -> None:
    """Write a notebook, so that an interruption leaves either the old file or the new one."""
    write_whole(path, (nbformat.writes(notebook) + "\n").encode())


def tags(cell: Any) -> list[str]:
    """The tags of a cell."""
    return list(cell.metadata.get("tags", []))


def execute(
    path: Path,
    parameters: Mapping[str, Any],
    figures: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> Any:
    """Run a notebook in its own folder and return it, cleaned. The file is left as it was."""
    variables = dict.fromkeys(THREAD_VARIABLES, "1")
    variables[FIGURES_VARIABLE] = str(figures or "")
    variables["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    try:
        return clean(_run(path, parameters, {**variables, **(environment or {})}))
    except BookError:
        raise
    except Exception as error:
        raise BookError(f"{path.name} could not be run: {type(error).__name__}: {error}") from error


def _run(path: Path, parameters: Mapping[str, Any], variables: Mapping[str, str]) -> Any:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        # Jupyter would expand ${NAME} in a value.
        variables = {name: value.replace("$", "$$") for name, value in variables.items()}
        # The user's "python3" kernel may belong to another environment, so describe our own.
        spec = Path(scratch, "kernels", "gpcore", "kernel.json")
        spec.parent.mkdir(parents=True)
        argv = python_command(_LAUNCH_KERNEL) + ["-f", "{connection_file}"]
        argv += ["--IPKernelApp.log_level=CRITICAL", "--HistoryManager.enabled=False"]
        spec.write_text(json.dumps({**_KERNEL, "argv": argv, "env": variables}), encoding="utf-8")
        try:
            with _first_on_jupyter_path(scratch):
                return papermill.execute_notebook(
                    # papermill reads braces in a path as parameters.
                    str(path.resolve()).replace("{", "{{").replace("}", "}}"),
                    None,
                    dict(parameters),
                    kernel_name="gpcore",
                    language="python",
                    cwd=path.resolve().parent,
                    progress_bar=False,
                    start_timeout=300,
                )
        except papermill.PapermillExecutionError as error:
            raise BookError(_describe(path, error)) from None
        except RuntimeError as error:
            raise BookError(
                f"{path.name} lost its kernel, perhaps out of memory: {error}"
            ) from None


@contextmanager
def _first_on_jupyter_path(folder: str) -> Iterator[None]:
    before = os.environ.get("JUPYTER_PATH")
    os.environ["JUPYTER_PATH"] = folder
    try:
        yield
    finally:
        if before is None:
            del os.environ["JUPYTER_PATH"]
        else:
            os.environ["JUPYTER_PATH"] = before


def _describe(path: Path, error: Any) -> str:
    trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
    return (
        f"{path.name} failed in code cell {error.exec_count}: {error.ename}: {error.evalue}\n"
        f"The cell begins: {error.source.splitlines()[0]}\n{trace}"
    )


def clean(notebook: Any) -> Any:
    """Drop times, paths and versions, and number the cells so that a rerun changes little."""
    notebook.metadata = nbformat.from_dict(
        {"kernelspec": _KERNEL, "language_info": {"name": "python", "pygments_lexer": "ipython3"}}
    )
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        kept = {key: cell.metadata[key] for key in ("tags", "mystnb") if cell.metadata.get(key)}
        if "hide-cell" in tags(cell):
            kept["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        cell.metadata = nbformat.from_dict(kept)
        if cell.cell_type == "code":
            cell.outputs = _join_streams(cell.outputs)
    return notebook


def _join_streams(outputs: list[Any]) -> list[Any]:
    """Where the kernel splits printed text depends on timing, so put it back together."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def complaints(notebook: Any) -> list[str]:
    """What the cells wrote to the error stream, which is where warnings go."""
    return [
        f"code cell {cell.execution_count}: {output.text.strip()}"
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
    ]
