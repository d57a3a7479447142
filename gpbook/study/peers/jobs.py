"""What each library is asked to fit."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from gpbook.study.peers.adapters import PAPER_NOISE
from gpbook.study.peers.libraries import ALL_LIBRARIES, LIBRARIES, NOISY_PEERS, PEERS, TABLE1_PEERS
from gpbook.study.problems import unseen
from gpbook.study.problems.emulation import FUNCTIONS, Array, EmulationProblem, noisy_sines, suite
from gpbook.study.problems.functions import table1_data

__all__ = ["TASKS", "Job", "familiar", "jobs", "suite_job", "variant_jobs"]

TASKS = ("table1", "variants", "sines", "suite", "unseen", "kernels", "scales", "noisy")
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
    "kernel, averaged": {"kernel": "auto", "average": True},
    "kernel, transform, averaged": {"kernel": "auto", "transform": "auto", "average": True},
}

NOISE_SHARE = 0.1  # the variance of the noise in the task "noisy", over that of the function
NOISY_ENTRIES = ("default", "kernel", "kernel, calibrated", "kernel, averaged")  # of REMEDIES

# Every library and task gets the same designs, which are slow to make.
_unseen, _suite = cache(unseen.problems), cache(suite)


@dataclass(frozen=True, eq=False)
class Job:
    """One fit. ``scale`` turns an error on ``y_test`` back into the function's units.

    Where ``y`` and ``y_test`` are noisy, ``f_test`` is the function itself at the test points.
    """

    task: str
    problem: str
    X: Array
    y: Array
    X_test: Array
    y_test: Array
    seed: int = 0
    scale: float = 1.0
    options: dict[str, Any] = field(default_factory=dict)
    f_test: Array | None = None

    @property
    def data(self) -> dict[str, Array]:
        data = {"X": self.X, "y": self.y, "X_test": self.X_test, "y_test": self.y_test}
        return data if self.f_test is None else data | {"f_test": self.f_test}

    @property
    def digest(self) -> str:
        """A fingerprint of the data, in single precision: last digits differ between machines."""
        parts = (np.ascontiguousarray(part, dtype="<f4").tobytes() for part in self.data.values())
        return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def _box(problem: EmulationProblem) -> Array:
    """The lower ends of the inputs' ranges in one row, and the upper ends in a second."""
    return np.array((FUNCTIONS | unseen.FUNCTIONS)[problem.function].box, dtype=float).T


def suite_job(problem: EmulationProblem, library: str, log_x: bool = False) -> Job:
    """Standardise the outputs and scale the inputs, as the defaults of most libraries assume.

    ``log_x`` first takes the logarithm of each input that is positive over its whole range.
    """
    box, X, X_test = _box(problem), problem.X.copy(), problem.X_test.copy()
    if log_x:
        positive = box[0] > 0
        for part in (box, X, X_test):
            part[:, positive] = np.log(part[:, positive])
    X, X_test = ((part - box[0]) / (box[1] - box[0]) for part in (X, X_test))
    if ALL_LIBRARIES[library].standardise:
        X, X_test = ((part - X.mean(axis=0)) / X.std(axis=0) for part in (X, X_test))
    centre, scale = problem.y.mean(), float(problem.y.std())
    y, y_test = (problem.y - centre) / scale, (problem.y_test - centre) / scale
    options = ALL_LIBRARIES[library].options
    return Job("suite", problem.name, X, y, X_test, y_test, problem.seed, scale, options)


def familiar() -> list[EmulationProblem]:
    """The part of the suite on which every kernel is tried: seed 1, with 10 runs per input."""
    return [p for p in _suite(1) if len(p.y) == 10 * p.X.shape[1]]


def variant_jobs(library: str) -> Iterator[Job]:
    """Table 1 in each of a library's variants, then the authors' set-up on reordered points."""
    X, y, *test = table1_data()
    for name, options in VARIANTS[library].items():
        yield Job("variants", name, X, y, test[0], test[1], options={"paper": True} | options)
    options = {"paper": True} | VARIANTS[library]["script"]
    for seed in range(REORDERINGS[library]):
        order = np.random.default_rng(seed).permutation(len(y))
        yield Job("variants", "reordered", X[order], y[order], test[0], test[1], seed, 1.0, options)


def scale_jobs(library: str, problem: EmulationProblem) -> Iterator[Job]:
    """gpcore's remedies, or a peer's kernels with each transform that the problem allows.

    The peers' fits with no transform at all belong to the tasks "unseen" and "kernels".
    """

    def job(options: dict[str, Any], raw_y: bool) -> Job:
        made = suite_job(problem, library, "log_x" in options)
        made = replace(made, task="scales", options=options)
        return replace(made, y=problem.y, y_test=problem.y_test, scale=1.0) if raw_y else made

    if library == "gpcore":
        yield from (job(options, raw_y=True) for options in REMEDIES.values())
    if library not in PEERS:
        return
    inputs: list[dict[str, Any]] = [{}]
    if (_box(problem)[0] > 0).any():
        inputs.append({"log_x": True})
    if library == "libkriging":
        inputs += [{"warping": warping, "rate": rate} for warping, rate in product(WARPINGS, RATES)]
    outputs: list[dict[str, Any]] = [{}]
    if (problem.y > 0).all() or (problem.y < 0).all():
        outputs.append({"log_y": True})
    for kernel, of_x, of_y in product(({}, *PEERS[library].kernels), inputs, outputs):
        if of_x or of_y:
            yield job(kernel | of_x | of_y, raw_y=bool(of_y))


def noisy_jobs(library: str, problem: EmulationProblem) -> Iterator[Job]:
    """Each kernel of a peer, or each entry of gpcore, on the problem with normal noise added."""
    rng = np.random.default_rng([1, problem.seed, zlib.crc32(problem.name.encode())])
    deviation = np.sqrt(NOISE_SHARE * problem.y_test.var())
    y, y_test = (f + deviation * rng.standard_normal(len(f)) for f in (problem.y, problem.y_test))
    job = suite_job(replace(problem, y=y, y_test=y_test), library)
    job = replace(job, task="noisy", f_test=(problem.y_test - y.mean()) / job.scale)
    if library == "gpcore":
        yield from (replace(job, options=REMEDIES[name]) for name in NOISY_ENTRIES)
    elif peer := NOISY_PEERS.get(library):
        yield from (replace(job, options=peer.options | kernel) for kernel in ({}, *peer.kernels))


def jobs(library: str, tasks: tuple[str, ...] = TASKS) -> Iterator[Job]:
    """The fits that one library makes for the given tasks."""
    if "noisy" in tasks:
        for problem in _unseen():
            yield from noisy_jobs(library, problem)
    if library not in LIBRARIES:
        return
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
            yield from (suite_job(problem, library) for problem in _suite(seed))
    if "unseen" in tasks:
        yield from (replace(suite_job(p, library), task="unseen") for p in _unseen())
    if "kernels" in tasks:
        for problem in _unseen() + familiar():
            job = suite_job(problem, library)
            yield from (replace(job, task="kernels", options=k) for k in LIBRARIES[library].kernels)
    if "scales" in tasks:
        for problem in _unseen():
            yield from scale_jobs(library, problem)
