"""What each library is asked to fit."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from gpbook.study import unseen
from gpbook.study.emulation import FUNCTIONS, Array, Problem, noisy_sines, suite
from gpbook.study.functions import table1_data
from gpbook.study.peers.adapters import PAPER_NOISE
from gpbook.study.peers.libraries import LIBRARIES, PEERS, TABLE1_PEERS

__all__ = ["TASKS", "Job", "familiar", "jobs", "suite_job", "variant_jobs"]

TASKS = ("table1", "variants", "sines", "suite", "unseen", "kernels", "scales")
# gpcore's search was developed with the designs of seed 0 in view, and without those of seed 1.
DESIGN_SEEDS = (0, 1)
SINES: dict[str, dict[str, Any]] = {
    "50_steps": {"steps": 50},
    "1000_steps": {"steps": 1000},
    "1000_steps_from_short": {"steps": 1000, "start": [0.3, 0.01]},  # length scale and noise
}

# Table 1. "script" is the authors' set-up, and each other variant removes a supposed cause.
_GPYTORCH_SCRIPT = {"single": True, "grid": True, "floor": True}
VARIANTS: dict[str, dict[str, dict[str, Any]]] = {
    "scikit-learn": {"script": {}},
    "gpy": {"script": {}, "tight tolerances": {"patient": True}, "logarithms": {"log": True}},
    "gpytorch": {
        "script": _GPYTORCH_SCRIPT,
        "double precision": _GPYTORCH_SCRIPT | {"single": False},
        "no grid": _GPYTORCH_SCRIPT | {"grid": False},
        "no grid, double precision": {"floor": True},
        "no grid, double precision, 5,000 steps": {"floor": True, "steps": 5000},
        "no grid, double precision, logarithms": {"floor": True, "log": True},
        "no grid, double precision, default start": {},
        "short memory": {"floor": True, "memory": 0.9},
        "short memory, logarithms": {"floor": True, "log": True, "memory": 0.9},
        "last losses": _GPYTORCH_SCRIPT | {"last_losses": 100},
    },
    "gpflow": {"script": {}},
    "openturns": {
        "script": {"noise": PAPER_NOISE},
        "no noise": {},
        "no noise, wide bounds": {"upper": 3000},
        "no noise, wide bounds, resumed": {"upper": 3000, "resume": True},
        "resumed, step 1": {"upper": 3000, "resume": True, "step": 1.0},
        "resumed, step 0.001": {"upper": 3000, "resume": True, "step": 0.001},
    },
}
REORDERINGS = {"scikit-learn": 5, "gpy": 20, "gpytorch": 5, "gpflow": 20, "openturns": 5}

# WarpKriging's search hardly moves the warps at its default rate, so it also runs at a higher one.
WARPINGS, RATES = ("kumaraswamy", "boxcox", "knots(3)"), (None, 0.05)
REMEDIES: dict[str, dict[str, Any]] = {  # gpcore's own fits in that task
    "default": {},
    "calibrated": {"calibrate": True},
    "kernel": {"kernel": "auto"},
    "kernel, calibrated": {"kernel": "auto", "calibrate": True},
    "kernel, transform": {"kernel": "auto", "transform": "auto"},
    "kernel, transform, calibrated": {"kernel": "auto", "transform": "auto", "calibrate": True},
}


@dataclass(frozen=True, eq=False)
class Job:
    """One fit. ``scale`` turns an error on ``y_test`` back into the function's units."""

    task: str
    problem: str
    X: Array
    y: Array
    X_test: Array
    y_test: Array
    seed: int = 0
    scale: float = 1.0
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def data(self) -> dict[str, Array]:
        return {"X": self.X, "y": self.y, "X_test": self.X_test, "y_test": self.y_test}

    @property
    def digest(self) -> str:
        """A fingerprint of the data, in single precision: last digits differ between machines."""
        parts = (np.ascontiguousarray(part, dtype="<f4").tobytes() for part in self.data.values())
        return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def suite_job(problem: Problem, library: str) -> Job:
    """Standardise the outputs and scale the inputs, as the defaults of most libraries assume."""
    function = (FUNCTIONS | unseen.FUNCTIONS)[problem.function]
    X, X_test = function.to_unit(problem.X), function.to_unit(problem.X_test)
    if LIBRARIES[library].standardise:
        X, X_test = ((part - X.mean(axis=0)) / X.std(axis=0) for part in (X, X_test))
    centre, scale = problem.y.mean(), float(problem.y.std())
    y, y_test = (problem.y - centre) / scale, (problem.y_test - centre) / scale
    options = LIBRARIES[library].options
    return Job("suite", problem.name, X, y, X_test, y_test, problem.seed, scale, options)


def familiar() -> list[Problem]:
    """The part of the suite on which every kernel is tried: seed 1, with 10 runs per input."""
    return [p for p in suite(1) if len(p.y) == 10 * p.X.shape[1]]


def variant_jobs(library: str) -> Iterator[Job]:
    """Table 1 in each of a library's variants, then the authors' set-up on reordered points."""
    X, y, *test = table1_data()
    for name, options in VARIANTS[library].items():
        yield Job("variants", name, X, y, test[0], test[1], options={"paper": True} | options)
    options = {"paper": True} | VARIANTS[library]["script"]
    for seed in range(REORDERINGS[library]):
        order = np.random.default_rng(seed).permutation(len(y))
        yield Job("variants", "reordered", X[order], y[order], test[0], test[1], seed, 1.0, options)


def scale_jobs(library: str, problem: Problem) -> Iterator[Job]:
    """A peer's kernels on log |y| where y has one sign, libKriging's on warped inputs, and ours."""
    standard = replace(suite_job(problem, library), task="scales")
    raw = replace(standard, y=problem.y, y_test=problem.y_test, scale=1.0)
    if library == "gpcore":
        yield from (replace(raw, options=options) for options in REMEDIES.values())
    if library not in PEERS:
        return
    kernels = [{}, *PEERS[library].kernels]
    warped = [
        kernel | {"warping": warping, "rate": rate}
        for kernel, warping, rate in product(kernels, WARPINGS, RATES)
        if library == "libkriging"
    ]
    yield from (replace(standard, options=options) for options in warped)
    if (problem.y > 0).all() or (problem.y < 0).all():
        yield from (replace(raw, options=options | {"log_y": True}) for options in kernels + warped)


def jobs(library: str, tasks: tuple[str, ...] = TASKS) -> Iterator[Job]:
    """The fits that one library makes for the given tasks."""
    options = LIBRARIES[library].options
    if "table1" in tasks:
        paper: dict[str, Any] = {"paper": True} if library in TABLE1_PEERS else {}
        if library == "openturns":
            paper["noise"] = PAPER_NOISE
        yield Job("table1", "branin_50", *table1_data(), options=options | paper)
    if "variants" in tasks and library in TABLE1_PEERS:
        yield from variant_jobs(library)
    if "sines" in tasks and library == "gpytorch":
        x, y = noisy_sines()
        X = x[:, None]
        for name, settings in SINES.items():
            yield Job("sines", name, X, y, X, y, options={"sines": True} | settings)
    if "suite" in tasks:
        for seed in DESIGN_SEEDS:
            yield from (suite_job(problem, library) for problem in suite(seed))
    if "unseen" in tasks:
        yield from (replace(suite_job(p, library), task="unseen") for p in unseen.problems())
    if "kernels" in tasks:
        for problem in unseen.problems() + familiar():
            job = suite_job(problem, library)
            yield from (replace(job, task="kernels", options=k) for k in LIBRARIES[library].kernels)
    if "scales" in tasks:
        for problem in unseen.problems():
            yield from scale_jobs(library, problem)
