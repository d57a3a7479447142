"""Average over the parameters and the kernels of a fit, in place of plugging in one value.

1. Integrate out the trend and the variance, which leaves the restricted likelihood.
2. For each kernel, find the mode of the posterior and its curvature there. These give Laplace's
   approximation to the kernel's evidence, and so its weight.
3. For each kernel that has weight, run a Markov chain from the mode.
4. Give each state of the chain a variance from its posterior, and keep some for predictions.
"""

from math import ceil, inf, log
from typing import NamedTuple

import numpy as np
from scipy import special

from gpcore.arguments.values import count
from gpcore.cautions import Caution
from gpcore.diagnostics.progress import Progress
from gpcore.estimation import starts
from gpcore.estimation.descent import Run, descend, hessian_at
from gpcore.estimation.objective import Point
from gpcore.estimation.options import Noise
from gpcore.estimation.priors import WeakPrior
from gpcore.estimation.search import NEAR
from gpcore.kernels import Kernel, Matern
from gpcore.model.averaged import AveragedModel, Draw
from gpcore.model.fitted import FittedModel
from gpcore.numerics import threads
from gpcore.numerics.arrays import Array, frozen
from gpcore.selection.kernel import CANDIDATES
from gpcore.selection.noise import FREE_NOISE, NO_NOISE
from gpcore.solvers import EXTENDED
from gpcore.uncertainty.density import Density, State

ROUGH_KERNELS = (Matern(0.5), Matern(0.5, product=True))  # beside those that the fit compared
TEMPERING = 10  # the evidence counts as that of at most this many points: no kernel is the truth
NO_NOISE_ODDS = 0.1  # the prior odds of exactly no noise, where the fit found none
LEAST_WEIGHT = 0.01  # a kernel with less is left out
PRUNING_MARGIN = 8.0  # a mode this far above the best, after tempering, cannot reach that weight
TOLERANCE = 0.02  # of a mode, in the log density
LOOSE_TOLERANCE = 0.5  # on many points, where tempering makes its value count for little
LEAST_CURVATURE = WeakPrior.NOISE[1] ** -2  # that of the widest prior
FAINT = 1e-3  # the first noise variance tried, as a share of the largest that the data allow
COMPONENTS = 60  # of the mixture
THINNING = 8  # the steps of a chain for each component
FEW = 150  # beyond this many points the posterior narrows, and fewer components do
LEAST_EFFORT = 0.25  # down to this share, which is also the share in 32 digits
FIRST_SIZE, ACCEPTANCE = 0.8, 0.4  # a chain's first step, and the share accepted at which it aims
TINY_ERROR = 1e-5  # a fit whose held-out error is below this share of the spread of y is kept,
LOSS = 10  # if the error of the average is more than this many times that share
# The kinds of caution that are about the data, and so hold for the average too.
OF_THE_DATA = ("merged", "replicates", "transform", "inputs", "levels")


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
    with threads.suited_to(n):
        model = _sampled(gp, seed, rng, progress)
        if model is None:
            return _kept(gp, seed, "rounding hides the posterior")
        if _loses_exactness(model, gp):
            return _kept(
                gp, seed, "the fit predicts left-out points exactly, and an average did not"
            )
    return model


def _sampled(
    gp: FittedModel, seed: int, rng: np.random.Generator, progress: Progress
) -> AveragedModel | None:
    models, n = _models(gp), len(gp.y)
    power, steps = min(1.0, TEMPERING / n), 2 * len(models)
    modes: list[Mode] = []
    for k, (kernel, noise) in enumerate(models):
        # Only the fit's own kernel is worth the cost of 32 digits.
        density = Density(gp, kernel, noise, extended=kernel == models[0][0])
        best = min(modes, key=lambda mode: mode.point.value, default=None)
        run = _descended(density, gp, best)
        if run and (not best or power * (run.point.value - best.point.value) < PRUNING_MARGIN):
            modes.append(_mode(density, run))
        progress(k + 1, steps)
    if not modes:
        return None

    free = np.array([mode.density.space.noise is not None for mode in modes])
    log_prior = np.where(free, 0.0, log(NO_NOISE_ODDS))
    weights = special.softmax(power * np.array([m.log_evidence for m in modes]) + log_prior)
    weights[weights < LEAST_WEIGHT] = 0
    weights /= weights.sum()
    by_kernel: dict[Kernel, float] = {}
    draws, components = [], []
    for done, k in enumerate(np.argsort(-weights), 1):
        if weight := float(weights[k]):
            mode = modes[k]
            effort = LEAST_EFFORT if mode.point.solver == EXTENDED else min(FEW / n, 1.0)
            size = ceil(max(effort, LEAST_EFFORT) * COMPONENTS * weight)
            # On many points the posterior is nearly normal, and the chain mixes faster.
            thinning = THINNING if n <= FEW else THINNING // 2
            chain = _chain(mode, size * thinning, rng)
            draws += _draws(mode.density, chain, weight, gp, rng)
            components += _draws(mode.density, chain[thinning - 1 :: thinning], weight, gp, rng)
            kernel = mode.density.space.kernel
            by_kernel[kernel] = by_kernel.get(kernel, 0.0) + weight
        progress(steps - len(modes) + done, steps)
    cautions = [caution for caution in gp.report.details() if caution.kind in OF_THE_DATA]
    if _is_saturated(gp):
        text = (
            "A factorial design without replicates cannot tell noise from interactions, so y was "
            "taken as exact. If it is noisy, give noise, or use noise='estimate'."
        )
        cautions.append(Caution("average", text))
    return AveragedModel(
        plug_in=gp,
        kernel_weights=dict(sorted(by_kernel.items(), key=lambda item: -item[1])),
        draws=tuple(draws),
        components=tuple(components),
        seed=seed,
        report=gp.report.with_cautions(cautions),
    )


def _loses_exactness(model: AveragedModel, gp: FittedModel) -> bool:
    """A few exact points may not outweigh the prior, however well they are predicted."""
    spread, groups = gp.y.std(), gp.groups()
    try:
        return gp.held_out(groups).rmse < TINY_ERROR * spread < model.held_out(groups).rmse / LOSS
    except ValueError:  # the trend needs every point
        return False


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


def _models(gp: FittedModel) -> list[tuple[Kernel, Noise]]:
    """List the kernels, each with its noise. A fit that chose to interpolate is on the list too."""
    kernels, noise = _kernels(gp), gp.options.noise
    if not noise.free or _is_saturated(gp):
        return [(kernel, NO_NOISE if noise.free else noise) for kernel in kernels]
    models = [(kernel, FREE_NOISE) for kernel in kernels]
    if noise.kind == "auto" and gp.report.noise == "none" and not gp.report.jitter:
        models.insert(1, (kernels[0], NO_NOISE))
    return models


def _is_saturated(gp: FittedModel) -> bool:
    """Say whether the fit interpolates a factorial design, which cannot show a noise.

    Interactions explain any values there. The prior alone would decide, and would call them noise.
    """
    return gp.lower_bounds is not None and gp.options.noise.free and gp.report.noise == "none"


def _kernels(gp: FittedModel) -> list[Kernel]:
    """List the kernels to average over, with the fit's first."""
    if isinstance(gp.options.kernel, Kernel):
        return [gp.options.kernel]
    several = gp.posterior.solver.design.varying.sum() > 1
    listed = [gp.kernel, *CANDIDATES, *ROUGH_KERNELS, *(c.kernel for c in gp.report.comparison)]
    hopeless = set()
    if len(gp.y) > FEW:  # a mode is expensive, and the fit's likelihoods predict the evidence well
        margin = PRUNING_MARGIN * len(gp.y) / TEMPERING
        hopeless = {c.kernel for c in gp.report.comparison if c.nll > gp.nll + margin}
        hopeless |= {
            rough for rough in ROUGH_KERNELS if Matern(1.5, product=rough.product) in hopeless
        }
    return [k for k in dict.fromkeys(listed) if (several or not k.product) and k not in hopeless]


def _descended(density: Density, gp: FittedModel, best: Mode | None) -> Run | None:
    """Descend from the best mode so far or from the fit, and on few points from the grid too."""
    space, H = density.space, None
    if best is not None:
        parameters = best.density.space.parameters(best.point.x, best.point.variance)
        H = best.root @ best.root.T if best.density.space.names == space.names else None
    else:
        parameters = gp.parameters
    if not np.any(parameters["noise_variance"]):  # begin far below any that the data allow
        parameters["noise_variance"] = FAINT * (gp.report.noise_limit or FAINT * gp.y.std()) ** 2
    x = space.position(parameters)
    x[space.lengthscales] = starts.within_reach(x[space.lengthscales])
    runs: list[Run] = []
    tolerance = TOLERANCE if space.design.n <= FEW else LOOSE_TOLERANCE

    def is_known(point: Point, expected: float) -> bool:
        lower = [run.point.x for run in runs if run.point.value < point.value]
        return any(np.abs(point.x - x).max(initial=0) < NEAR for x in lower)

    def descend_from(x: Array, H: Array | None) -> None:
        if point := density(x):
            runs.append(descend(density, point, space.box, tolerance, H, is_known))

    descend_from(space.clip(x), H)
    if not runs or space.design.n <= FEW:
        grid = starts.grid(density.objective, density.jitter)
        for x in grid if best is None else grid[:1]:
            descend_from(x, None)
    return min(runs, key=lambda run: run.point.value, default=None)


def _mode(density: Density, run: Run) -> Mode:
    hessian = hessian_at(density, run.point, density.space.upper)
    if hessian is None:  # the mode is at the limit of precision
        hessian = np.linalg.inv(run.inverse_hessian)
    space, point = density.space, run.point
    if space.options.bounds:  # against a bound, the slope sets the width of the posterior
        held = (point.x == space.lower) | (point.x == space.upper)
        curvature = np.abs(hessian.diagonal()) + point.gradient**2
        curvature[space.lower == space.upper] = 1.0
        hessian = np.where(held | held[:, None], np.diag(curvature), hessian)
    curvatures, axes = np.linalg.eigh(hessian)
    root = axes / np.sqrt(np.maximum(curvatures, LEAST_CURVATURE)) @ axes.T
    return Mode(density, run.point, root)


def _chain(mode: Mode, steps: int, rng: np.random.Generator) -> list[State]:
    """Run Metropolis steps that leave Laplace's approximation unchanged (Crank-Nicolson steps).

    If the posterior were that normal distribution, every step would be an independent draw and be
    accepted. Where steps are refused, they are shortened.
    """
    centre, point = mode.point.x, mode.point
    state, z = State(centre, point.value, point.variance, point.solver), np.zeros(len(centre))
    chain, size = [], FIRST_SIZE
    for step in range(steps):
        new_z = np.sqrt(1 - size**2) * z + size * rng.standard_normal(len(z))
        new = mode.density.state(centre + mode.root @ new_z)
        gain = state.value - new.value + (new_z @ new_z - z @ z) / 2 if new else -inf
        accepted = new is not None and log(rng.random()) < gain
        if new is not None and accepted:
            state, z = new, new_z
        size = min(size * np.exp((accepted - ACCEPTANCE) / np.sqrt(THINNING + step)), 1.0)
        chain.append(state)
    return chain


def _draws(
    density: Density, chain: list[State], weight: float, gp: FittedModel, rng: np.random.Generator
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
                noise_variance=float(parameters["noise_variance"])
                if gp.options.noise.free
                else None,
                jitter=density.jitter,
                solver_kind=state.solver,
                weight=weight / len(chain),
            )
        )
    return draws
