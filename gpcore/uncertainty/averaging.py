"""Average over the parameters and the kernels of a fit, in place of plugging in one value.

1. Integrate out the trend and the variance, which leaves the restricted likelihood.
2. For each kernel, find the mode of the posterior and its curvature there. These give Laplace's
   approximation to the kernel's evidence, and so its weight.
3. For each kernel that has weight, run a Markov chain from the mode.
4. Give each state of the chain a variance from its posterior, and keep some for predictions.
"""

from dataclasses import replace
from math import ceil, inf, log
from typing import NamedTuple

import numpy as np
from scipy import special

from gpcore.arguments.values import count
from gpcore.cautions import Caution
from gpcore.diagnostics.progress import Progress
from gpcore.estimation import starts, trust
from gpcore.estimation.criteria import restricted_likelihood
from gpcore.estimation.descent import Run, descend, hessian_at
from gpcore.estimation.objective import Objective, Point
from gpcore.estimation.options import Noise
from gpcore.estimation.priors import WeakPrior, log_density
from gpcore.estimation.space import Space
from gpcore.kernels import Kernel, Matern
from gpcore.model.averaged import AveragedModel, Draw
from gpcore.model.fitted import FittedModel
from gpcore.numerics import threads
from gpcore.numerics.arrays import Array, frozen
from gpcore.selection.kernel import CANDIDATES
from gpcore.solvers import SolverKind
from gpcore.solvers.extended import available

ROUGH_KERNELS = (Matern(0.5), Matern(0.5, product=True))  # beside those that the fit compared
TEMPERING = 10  # the evidence counts as that of at most this many points: no kernel is the truth
LEAST_WEIGHT = 0.01
TOLERANCE = 0.02  # of a mode, in the log density
LEAST_CURVATURE = 1 / 64  # that of the widest prior
STEPS, COMPONENTS = 480, 60  # of all the chains together, and of the mixture
FEW = 150  # beyond this many points the posterior narrows, and both fall to a quarter
ACCEPTANCE = 0.4  # the share of accepted steps at which a chain aims
OF_THE_DATA = ("merged", "replicates", "transform", "inputs", "levels")


class Density:
    """The negative log posterior for one kernel, as a function of the free parameters."""

    def __init__(self, gp: FittedModel, kernel: Kernel) -> None:
        options, design = gp.options, gp.posterior.solver.design
        bounds = dict(options.bounds)
        if gp.lower_bounds is not None:
            bounds["lengthscales"] = (gp.lower_bounds, np.full(design.d, inf))
        noise = Noise("estimated") if options.noise.free else options.noise
        options = replace(options, kernel=kernel, noise=noise, bounds=bounds, start={})
        # The variance has a closed form, unless the user has said something about it.
        closed_form = options.prior is None and "variance" not in bounds
        self.space = Space(design, options, profile=closed_form)
        self.weak = None if options.prior else WeakPrior(self.space)
        extended = gp.report.solver == "extended" and available(kernel, design.n)
        self.objective = Objective(
            self.space, restricted_likelihood, options.prior, extended=extended
        )
        self.jitter = 0.0 if noise.free else gp.report.jitter

    def __call__(self, x: Array) -> Point | None:
        point = self.objective(x, self.jitter, trust.DOUBTFUL)
        if point is None or self.weak is None:
            return point
        value, gradient = self.weak(x)
        return point._replace(value=point.value + value, gradient=point.gradient + gradient)

    def state(self, x: Array) -> "State | None":
        """Evaluate without the gradient. None outside the bounds, or where rounding is too great."""
        space, prior = self.space, self.objective.prior
        if (x != space.clip(x)).any():
            return None
        correlation, variances = space.decode(x, self.jitter)
        found = self.objective.history.evaluate(
            space.design,
            correlation,
            restricted_likelihood,
            variances,
            trust.DOUBTFUL,
            extended=self.objective.extended,
        )
        if found is None:
            return None
        penalty = (
            -log_density(prior, space.parameters(x)) if prior else self.weak and self.weak(x)[0]
        )
        return State(
            x, found.result.value + (penalty or 0.0), found.result.variance, found.solver.kind
        )


class State(NamedTuple):
    x: Array
    value: float
    variance: float  # in standard units; the best one, if it is not in x
    solver: SolverKind


class Mode(NamedTuple):
    density: Density
    point: Point
    root: Array  # root @ root.T is the inverse Hessian

    @property
    def log_evidence(self) -> float:
        volume = np.linalg.slogdet(self.root)[1] + len(self.root) / 2 * log(2 * np.pi)
        return float(volume - self.point.value)


def averaged(gp: FittedModel, seed: int, progress: Progress) -> AveragedModel:
    """Return the model that `GaussianProcess.average` describes, before its check."""
    rng, n = np.random.default_rng(count(seed, "seed")), len(gp.y)
    if gp.calibration is not None:
        raise ValueError(
            "A calibrated model cannot be averaged: both widen the intervals, so they would be "
            "widened twice. Call average() on the fit, in place of calibrate()."
        )
    if gp.report.status == "no_maximum":
        return _kept(gp, seed, "the likelihood has no maximum")
    kernels = _kernels(gp)
    with threads.suited_to(n):
        modes: list[Mode] = []
        for done, kernel in enumerate(kernels, 1):
            if mode := _mode(Density(gp, kernel), gp, modes):
                modes.append(mode)
            progress(done, 2 * len(kernels))
        if not modes:
            return _kept(gp, seed, "rounding hides the posterior")
        weights = _weights(np.array([mode.log_evidence for mode in modes]), n)
        effort = max(min(1.0, FEW / n), 0.25)
        draws, components = [], []
        for done, (mode, weight) in enumerate(zip(modes, weights, strict=True), 1):
            if weight:
                kept = ceil(effort * COMPONENTS * weight)
                chain = _chain(mode, kept * (STEPS // COMPONENTS), rng)
                draws += _draws(mode.density, chain, weight, rng)
                thinned = chain[STEPS // COMPONENTS - 1 :: STEPS // COMPONENTS]
                components += _draws(mode.density, thinned, weight, rng)
            progress(2 * len(kernels) - len(modes) + done, 2 * len(kernels))
    by_kernel = {m.density.space.kernel: float(w) for m, w in zip(modes, weights, strict=True) if w}
    cautions = [c for c in gp.report.details() if c.kind in OF_THE_DATA]
    return AveragedModel(
        plug_in=gp,
        kernel_weights=dict(sorted(by_kernel.items(), key=lambda item: -item[1])),
        draws=tuple(draws),
        components=tuple(components),
        seed=seed,
        report=gp.report.with_cautions(cautions),
    )


def _kept(gp: FittedModel, seed: int, reason: str) -> AveragedModel:
    """Return an average of one component, which is the fit."""
    noise = float(gp.noise_variance) if gp.options.noise.free else None
    jitter, kind = gp.report.jitter, gp.solver_kind
    draw = (Draw(gp.kernel, gp.lengthscales, gp.variance, noise, jitter, kind, 1.0),)
    note = Caution(
        "average", f"Nothing was averaged, because {reason}. This is the fit's own model."
    )
    report = gp.report.with_cautions([note, *gp.report.details()])
    return AveragedModel(
        plug_in=gp,
        kernel_weights={gp.kernel: 1.0},
        draws=draw,
        components=draw,
        seed=seed,
        report=report,
    )


def _kernels(gp: FittedModel) -> list[Kernel]:
    """List the kernels to average over, with the fit's first."""
    if isinstance(gp.options.kernel, Kernel):
        return [gp.options.kernel]
    several = gp.posterior.solver.design.varying.sum() > 1
    listed = [gp.kernel, *CANDIDATES, *ROUGH_KERNELS, *(c.kernel for c in gp.report.comparison)]
    return [kernel for kernel in dict.fromkeys(listed) if several or not kernel.product]


def _mode(density: Density, gp: FittedModel, earlier: list[Mode]) -> Mode | None:
    """Descend from the fit or the best mode so far, and on few points from the grid too."""
    space, design = density.space, density.space.design
    H = None
    if earlier:
        best = min(earlier, key=lambda mode: mode.point.value)
        parameters = best.density.space.parameters(best.point.x, best.point.variance)
        H = best.root @ best.root.T if len(best.root) == len(space.names) else None
    else:
        noise = (
            gp.noise_variance or max(gp.held_out(gp.groups()).rmse ** 2 / 1e3, 1e-300)
            if space.noise is not None
            else 1.0
        )
        parameters = gp.parameters | {"noise_variance": noise}
    x = space.position(parameters)
    x[space.lengthscales] = starts.within_reach(x[space.lengthscales])
    firsts = [(space.clip(x), H)]
    runs: list[Run] = []

    def abandon(point: Point, expected: float) -> bool:
        return any(
            point.value > r.point.value and np.abs(point.x - r.point.x).max() < 0.7 for r in runs
        )

    for x, H in firsts:
        if point := density(x):
            runs.append(descend(density, point, space.box, TOLERANCE, H, abandon))
        if len(firsts) == 1 and (not runs or design.n <= FEW):
            firsts += [
                (x, None)
                for x in starts.grid(density.objective, density.jitter)[: 1 if earlier else 3]
            ]
    if not runs:
        return None
    run = min(runs, key=lambda run: run.point.value)
    hessian = hessian_at(density, run.point, space.upper)
    if hessian is None:
        hessian = np.linalg.inv(run.inverse_hessian)
    curvatures, axes = np.linalg.eigh(hessian)
    return Mode(
        density, run.point, axes / np.sqrt(np.maximum(curvatures, LEAST_CURVATURE)) @ axes.T
    )


def _weights(log_evidence: Array, n: int) -> Array:
    weights = special.softmax(log_evidence * min(1.0, TEMPERING / n))
    weights[weights < LEAST_WEIGHT] = 0
    return weights / weights.sum()


def _chain(mode: Mode, steps: int, rng: np.random.Generator) -> list[State]:
    """Run Metropolis steps that leave Laplace's approximation unchanged (Crank-Nicolson steps).

    If the posterior were that normal distribution, every step would be an independent draw and be
    accepted. Where steps are refused, they are shortened.
    """
    centre, point = mode.point.x, mode.point
    state, z = State(centre, point.value, point.variance, point.solver), np.zeros(len(centre))
    chain, size = [], 0.8
    for step in range(steps):
        new_z = np.sqrt(1 - size**2) * z + size * rng.standard_normal(len(z))
        new = mode.density.state(centre + mode.root @ new_z)
        gain = state.value - new.value + (new_z @ new_z - z @ z) / 2 if new else -inf
        accepted = new is not None and log(rng.random()) < gain
        if new is not None and accepted:
            state, z = new, new_z
        size = min(size * np.exp((accepted - ACCEPTANCE) / np.sqrt(4 + step)), 1.0)
        chain.append(state)
    return chain


def _draws(
    density: Density, chain: list[State], weight: float, rng: np.random.Generator
) -> list[Draw]:
    """Give each state a variance: its best one, times a count over a chi-squared variable."""
    space, factors = density.space, np.ones(len(chain))
    if space.variance is None and space.options.variance is None:
        contrasts = space.design.n - space.design.q
        levels = (rng.permutation(len(chain)) + 0.5) / len(chain)  # evenly spread, in any order
        factors = contrasts / special.chdtri(contrasts, levels)
    draws = []
    for state, factor in zip(chain, factors, strict=True):
        parameters = space.parameters(state.x, state.variance * factor)
        draws.append(
            Draw(
                kernel=space.decode(state.x, 0.0)[0].kernel,
                lengthscales=frozen(parameters["lengthscales"]),
                variance=float(parameters["variance"]),
                noise_variance=None if space.noise is None else float(parameters["noise_variance"]),
                jitter=density.jitter,
                solver_kind=state.solver,
                weight=weight / len(chain),
            )
        )
    return draws
