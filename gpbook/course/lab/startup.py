"""What each kernel of the lab does before its first cell. Nothing here runs outside the browser."""

from __future__ import annotations

import functools
import importlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

_FAILURES = {
    "cholesky": "Matrix is not positive definite",
    "solve": "Singular matrix",
    "inv": "Singular matrix",
}


def prepare() -> None:
    """Make the code of a chapter, or of a student, behave as it would when installed."""
    for name, message in _FAILURES.items():
        setattr(np.linalg, name, raising(getattr(np.linalg, name), message))
    # A browser has no clock of processor time, and Pyodide's stands still.
    time.process_time = time.perf_counter
    sys.meta_path.insert(0, _NoGPy())
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    # Its first import builds a font cache and says so, which must not end up in a notebook.
    importlib.import_module("matplotlib.font_manager")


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
