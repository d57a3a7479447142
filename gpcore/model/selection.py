"""The two choices that "auto" makes: whether there is noise, and which kernel."""

from dataclasses import replace

import numpy as np

from gpcore.diagnostics import patterns, validation
from gpcore.diagnostics.result import Candidate
from gpcore.estimation import crowding, starts
from gpcore.estimation.estimate import Estimate, Estimator
from gpcore.estimation.options import Noise
from gpcore.kernels import Kernel, Matern, SquaredExponential
from gpcore.numerics.arrays import Array
from gpcore.solvers.extended import EXTENDED, available

# Noise must lower the criterion by this much. For a likelihood, chance alone does so in about one
# data set in 150, since twice the gain is then zero or chi-squared with equal probability.
NOISE_MARGIN = 3.0
# Structure that a subset takes for noise fades when all points are used. A noise that keeps this
# share of its variance is real, and the dear fit without it is spared.
STEADY = 0.8
EXACT, NOISY = Noise("none"), Noise("estimated")

CANDIDATES = (
    Matern(2.5),
    Matern(1.5),
    Matern(3.5),
    Matern(4.5),
    SquaredExponential(),
    Matern(2.5, product=True),
    Matern(1.5, product=True),
    Matern(3.5, product=True),
)
ISOTROPIC = (Matern(2.5, isotropic=True), SquaredExponential(isotropic=True))  # for few points


def choose_noise(
    estimator: Estimator, kernel: Kernel, noise: Noise, large: bool = False
) -> Estimate:
    """Estimate with the given noise setting. "auto" interpolates unless noise is clearly better."""
    if noise.kind != "auto":
        return estimator.estimate(kernel, noise)
    small = choose_noise(estimator.subset, kernel, noise, True) if estimator.subset else None
    large = large or small is not None  # a fit of many points, or the subset of one
    if small and small.noise.free:  # the likely winner goes first, so that the other can give up
        noisy = estimator.estimate(kernel, NOISY, small=small)
        if noisy.noise.variance > STEADY * small.noise.variance:
            return noisy
        exact = estimator.estimate(kernel, EXACT, n_starts=0, rival=noisy.value + NOISE_MARGIN)
        return noisy if _is_better(noisy, exact) else exact
    exact = estimator.estimate(kernel, EXACT, small=small)
    if exact.polynomial is not None or exact.outcome in ("flat", "too_few"):
        return exact
    if large and exact.point and exact.point.by_nugget > 1 and not exact.jitter:
        return exact  # so many points would welcome a little noise, if there were any
    rival = exact.value - NOISE_MARGIN
    # A short search first, since most data that can be interpolated show no sign of noise.
    last = large or estimator.options.n_starts == 0
    extend = last or exact.at_limit or exact.degree == EXTENDED
    noisy = estimator.estimate(kernel, NOISY, None, None if large else 0, rival, extend=extend)
    if noisy.value < exact.value - 0.1 and not last and noisy.degree != EXTENDED:
        noisy = estimator.estimate(kernel, NOISY, rival=rival)
    return noisy if _is_better(noisy, exact) else exact


def _is_better(noisy: Estimate, exact: Estimate) -> bool:
    jitter = max(exact.jitter, noisy.jitter, 1e-27)  # about the least that 32 digits need
    if exact.at_limit and noisy.noise.variance < 100 * jitter * noisy.variance:
        # So little noise competes with jitter. It is real if the data, not rounding, set its size.
        return not noisy.at_limit and noisy.value < exact.value + 0.1
    return noisy.value < exact.value - NOISE_MARGIN


def choose_kernel(
    estimator: Estimator, noise: Noise, y: Array
) -> tuple[Estimate, tuple[Candidate, ...]]:
    """Fit the kernel that was asked for. For "auto", keep the candidate with the lowest score.

    The first one decides whether there is noise, and its optimum is a start for the others.
    """
    design, options = estimator.design, estimator.options
    if isinstance(options.kernel, Kernel):
        return crowding.relieved(estimator, choose_noise(estimator, options.kernel, noise)), ()
    estimates = [first := choose_noise(estimator, CANDIDATES[0], noise)]
    if first.outcome not in ("flat", "too_few") and first.polynomial is None:
        # An input that one kernel leaves unused may matter to another, so it restarts in reach.
        reach = design.scale * np.min(first.lengthscales / design.scale) * 300
        start = {"lengthscales": np.minimum(first.lengthscales, reach), **options.start}
        n_starts = options.n_starts
        if n_starts is None:
            n_starts = starts.default_count(design.n, design.d) // 6
        estimates += [
            estimator.estimate(kernel, first.noise, start, n_starts, extend=False)
            for kernel in CANDIDATES[1:]
            if not kernel.product or design.varying.sum() > 1
        ]
        if patterns.few_points(design.n, lengthscale_count(estimator, first.kernel)):
            estimates += _isotropic(estimator, noise)
    candidates = [candidate(estimator, estimate, y) for estimate in estimates]
    for k in _finalists(estimates, candidates):
        if k > 0 and available(estimates[k].kernel, design.n):
            start = {"lengthscales": estimates[k].lengthscales}
            estimates[k] = estimator.estimate(estimates[k].kernel, first.noise, start, 0)
        estimates[k] = crowding.relieved(estimator, estimates[k])
        candidates[k] = candidate(estimator, estimates[k], y)
    best = int(np.argmin([candidate.score for candidate in candidates]))
    candidates[best] = replace(candidates[best], chosen=True)
    return estimates[best], tuple(candidates)


def _finalists(estimates: list[Estimate], candidates: list[Candidate]) -> list[int]:
    """Pick the fits at the limit of precision that are worth more work, which is dear.

    They are the first, the best so far, and the squared exponential, which has most to gain.
    """
    best = int(np.argmin([candidate.score for candidate in candidates]))
    return [
        k
        for k, estimate in enumerate(estimates)
        if estimate.at_limit and (k in (0, best) or isinstance(estimate.kernel, SquaredExponential))
    ]


def lengthscale_count(estimator: Estimator, kernel: Kernel) -> int:
    """Count the length scales that are estimated."""
    free = int((np.isnan(estimator.options.lengthscales) & estimator.design.varying).sum())
    return min(free, 1) if kernel.isotropic else free


def _isotropic(estimator: Estimator, noise: Noise) -> list[Estimate]:
    """Try one length scale for all inputs, unless the options say something about each."""
    options = estimator.options
    if "lengthscales" in options.bounds or not np.isnan(options.lengthscales).all():
        return []
    return [choose_noise(estimator, kernel, noise) for kernel in ISOTROPIC]


def candidate(estimator: Estimator, estimate: Estimate, y: Array) -> Candidate:
    """Score a fit: its criterion + (n/4) log(LOO RMSE / sd(y)), + 2 if squared exponential.

    The criterion alone favours kernels that are too smooth, which predict confidently and
    sometimes badly. The second term lets actual errors count, and the third settles near-ties
    against the smoothest kernel of all. Both weights were set on development designs.
    An isotropic kernel is credited with 1 for each length scale that it spares, as in the AIC.
    """
    solver = estimate.solver(estimator.design)
    score = estimate.value + estimator.offset + 2 * isinstance(estimate.kernel, SquaredExponential)
    if estimate.kernel.isotropic:
        score -= lengthscale_count(estimator, CANDIDATES[0]) - 1
    try:
        rmse = validation.leave_one_out(solver, estimate.variance, y).rmse
    except ValueError:
        rmse = float("nan")
    if rmse > 0 and y.std() > 0:
        score += len(y) / 4 * float(np.log(rmse / y.std()))
    return Candidate(estimate.kernel, estimate.nll(solver), rmse, score, chosen=False)
