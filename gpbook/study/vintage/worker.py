"""Fit the study's schemes under Python 3.7. This script is not imported by anything.

It prints its environment, then answers each line of JSON on standard input with one of its own.
"""

from __future__ import annotations

import json
import math
import os
import platform
import sys
import time
import types
from pathlib import Path
from typing import Any

import numpy as np


def _expose_the_study() -> None:
    """Make `gpbook.study.methods` importable without the two __init__ files that need 3.11."""
    study = Path(__file__).resolve().parents[1]
    for name, folder in (("gpbook", study.parent), ("gpbook.study", study)):
        sys.modules[name] = types.ModuleType(name)
        sys.modules[name].__path__ = [str(folder)]


def _fit(job: dict[str, Any]) -> dict[str, Any]:
    from gpbook.study.methods.overflow import Overflow
    from gpbook.study.methods.schemes import Scheme

    scheme = (Overflow if "answer" in job["scheme"] else Scheme)(**job["scheme"])
    predictions: Any = []
    started = time.process_time()
    try:
        fit = scheme(np.array(job["X"]), np.array(job["y"]), job["seed"])
        if not math.isfinite(fit.nll):
            raise ArithmeticError(f"the NLL is {fit.nll}")
        with np.errstate(all="ignore"):
            if job["at"] and fit.predict:
                predictions = fit.predict(np.array(job["at"]))
    except (ArithmeticError, ValueError, np.linalg.LinAlgError) as failure:
        reason = " ".join(f"{type(failure).__name__}: {failure}".split())
        answer: dict[str, Any] = {"nll": math.inf, "status": f"failed: {reason[:200]}"}
    else:
        answer = {**vars(fit), "lengthscales": list(fit.lengthscales), "predict": None}
    seconds = time.process_time() - started
    return {"estimate": answer, "predictions": list(predictions), "seconds": seconds}


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # GPy prints
    _expose_the_study()
    from gpbook.study.running.machine import blas

    versions = {name: __import__(name).__version__ for name in ("GPy", "paramz", "numpy", "scipy")}
    details = {"python": platform.python_version(), **versions, "blas": blas()}
    print(json.dumps(details), file=answers, flush=True)
    for line in sys.stdin:
        print(json.dumps(_fit(json.loads(line))), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
