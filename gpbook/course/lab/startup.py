"""What each kernel of the lab does before its first cell. Nothing here runs outside the browser."""

from __future__ import annotations

import functools
import gc
import importlib
import os
import sys
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from gpbook.course.lab.output_limit import OutputLimit

_FAILURES = {
    "cholesky": "Matrix is not positive definite",
    "solve": "Singular matrix",
    "inv": "Singular matrix",
}


def prepare() -> None:
    """Make the code of a chapter, or of a student, behave as it would when installed."""
    _shorten_the_start()
    for name, message in _FAILURES.items():
        setattr(np.linalg, name, raising(getattr(np.linalg, name), message))
    # A browser has no clock of processor time, and Pyodide's stands still.
    time.process_time = time.perf_counter
    sys.meta_path.insert(0, _NoGPy())
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    # Its first import builds a font cache and says so, which must not end up in a notebook.
    importlib.import_module("matplotlib.font_manager")
    kernel = importlib.import_module("pyodide_kernel")
    # The lab leaves jedi out, so IPython completes names by itself.
    kernel.ipython_shell.Completer.use_jedi = False
    OutputLimit(kernel.ipython_shell, kernel.stdout_stream, kernel.stderr_stream)


def _shorten_the_start() -> None:
    """Pyodide compiles each module that is imported, so keep out those that no browser can use."""
    # Imports make many objects and little garbage, so frequent collections only slow them down.
    gc.set_threshold(50_000)
    # scipy imports all that numpy lists, and this is its interface to Fortran compilers.
    np.__all__.remove("f2py")
    # IPython imports its whole terminal program for the sake of `IPython.embed`.
    terminal: Any = ModuleType("IPython.terminal.embed")
    terminal.embed = _no_terminal
    sys.modules[terminal.__name__] = terminal


def _no_terminal(*_: Any, **__: Any) -> None:
    raise RuntimeError("The lab has no terminal.")


def raising(function: Callable[..., Any], message: str) -> Callable[..., Any]:
    """numpy learns of a failure from a processor flag. WebAssembly has none, and NaN comes back."""

    @functools.wraps(function)
    def checked(*arrays: Any, **options: Any) -> Any:
        result = function(*arrays, **options)
        if np.isnan(result).any() and all(np.isfinite(array).all() for array in arrays):
            raise np.linalg.LinAlgError(message)
        return result

    return checked


class _NoGPy:
    def find_spec(self, name: str, *_: Any, **__: Any) -> None:
        if name in ("GPy", "paramz"):
            raise ModuleNotFoundError(
                "GPy does not run in the browser. Install the book to run this cell.", name=name
            )
