"""Cross-validation in which everything is estimated again, and error bars scaled by it."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from gpcore.arguments.values import count, quantile
from gpcore.diagnostics import patterns
from gpcore.model.prediction import Prediction, WarpedPrediction
from gpcore.model.report import Calibration
from gpcore.model.validation import CrossValidation, fold_count
from gpcore.numerics.arrays import Array

Model = Any  # a GaussianProcess, whose module imports this one
Progress = Callable[[int, int], object]

LEVEL = 0.95
FEWEST = 5
_QUIET_SECONDS = 3.0


def refitted(gp: Model, k: int, seed: int, progress: Progress | None = None) -> CrossValidation:
    """Predict each of k random folds from a fit that knows nothing of it, not even as a start."""
    n, noise = len(gp.y), gp.options.noise
    if count(k, "k", 2) > n:
        raise ValueError(f"k={k} exceeds the {n} points. Use k={n} to leave out one at a time.")
    columns = np.empty((5, n))
    order = np.random.default_rng(count(seed, "seed")).permutation(n)
    for done, fold in enumerate(np.array_split(order, k), 1):
        rest = np.setdiff1d(np.arange(n), fold)
        fitted = gp.refit(gp.X[rest], gp.y[rest], noise=noise.at(rest).argument)
        added = fitted.noise_variance if noise.free else noise.at(fold).variance
        added = added + fitted.report.jitter * fitted.variance
        columns[:, fold] = _columns(fitted.posterior.predict(gp.X[fold], added, True), gp.y[fold])
        if progress is not None:
            progress(done, k)
    return _validation(gp.y, columns, skewed=gp.options.transform is not None)


def in_units(gp: Model, loo: CrossValidation) -> CrossValidation:
    """Take a cross-validation on the scale of the process back to the user's units."""
    if gp.scales is None or gp.scales.output is None:
        return loo
    latent = Prediction(loo.mean, lambda: loo.std**2, lambda: np.diag(loo.std**2))
    return _validation(
        gp.y, _columns(WarpedPrediction(latent, gp.scales.output), gp.y), skewed=True
    )


def _columns(prediction: Prediction, y: Array) -> Array:
    """Return the residuals, deviations, standardised residuals and the ends of the intervals."""
    latent, image = prediction, y
    with np.errstate(divide="ignore", invalid="ignore"):
        if isinstance(prediction, WarpedPrediction):
            latent, image = prediction.latent, prediction.warp(y)
            image[np.isnan(image)] = -np.inf * prediction.warp.unit  # of a sign that it rules out
        scores = np.where(image == latent.mean, 0.0, (image - latent.mean) / latent.std)
    return np.array([y - prediction.mean, prediction.std, scores, *prediction.interval(LEVEL)])


def _validation(y: Array, columns: Array, skewed: bool) -> CrossValidation:
    return CrossValidation(y, columns[0], columns[1], columns[2:] if skewed else None)


def calibrated(gp: Model, k: int | None, seed: int, progress: Progress | None) -> Model:
    """Return the model with the factor that would have made the folds' intervals cover 95%."""
    n = len(gp.y)
    if n < FEWEST:
        raise ValueError(
            f"There are too few points to calibrate: {n}, where at least {FEWEST} are needed, and "
            "19 for a 95% interval."
        )
    k = fold_count(n) if k is None else k
    try:
        folds = refitted(gp, k, seed, progress or Notice())
    except ValueError as error:
        raise ValueError(f"The model cannot be calibrated: {error}") from error
    sizes = np.sort(np.abs(folds.standardized))
    finite = sizes[np.isfinite(sizes)]
    # A new residual is as likely to fall in any of the n + 1 gaps that the n old ones leave.
    rank = ceil(LEVEL * (n + 1) - 1e-9)
    factor = float(finite[:rank].max(initial=0.0)) / quantile(LEVEL)
    cautions = [c for c in gp.report.cautions if not patterns.answered_by_calibration(c)]
    if rank > n:
        cautions.append(
            f"There are too few points to calibrate a 95% interval: {n}, where 19 are needed. The "
            f"factor rests on the largest residual, so expect a coverage near {n / (n + 1):.0%}."
        )
    if len(finite) < min(rank, n):
        cautions.append(
            f"The folds ruled out {n - len(finite)} of the {n} observations, which no factor can "
            "mend. The intervals may still be too narrow."
        )
    if folds.q2 < 0.05:
        cautions.append(
            f"The fit has no predictive skill: with refitted folds its Q² is {folds.q2:.2f}, where "
            "0 is no better than the mean."
        )
    # Thin evidence may widen an interval but not narrow it, and nor may residuals near rounding.
    if len(finite) < rank or folds.rmse <= 1e-6 * gp.y.std() or gp.report.status == "no_maximum":
        factor = max(factor, 1.0)
    # The errors of an interpolant move together, so its folds are thin evidence too: narrowing by
    # them has taken the coverage of a smooth function from 100% to 3%.
    elif factor < 1 and gp.report.noise == "none" and gp.options.variance is None:
        cautions.append(
            f"The folds ask for a factor of {factor:.2g}. The intervals of an interpolating fit "
            "are never narrowed, so these may be wider than they need be."
        )
        factor = 1.0
    report = replace(gp.report, cautions=tuple(dict.fromkeys(cautions)))
    return replace(gp, report=report, calibration=Calibration(factor, k, folds))


class Notice:
    """Counts the folds on standard error, once they have taken a while."""

    def __init__(self) -> None:
        self.start = time.monotonic()

    def __call__(self, done: int, k: int) -> None:
        if (elapsed := time.monotonic() - self.start) > _QUIET_SECONDS:
            end = "\r" if done < k and sys.stderr.isatty() else "\n"
            print(f"Refitting: fold {done} of {k}, {elapsed:.0f} s", end=end, file=sys.stderr)
