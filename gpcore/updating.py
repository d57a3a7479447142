"""Add observations to a fitted model, and say whether they agree with it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gpcore import fitting
from gpcore.arguments import inputs, options, repeats
from gpcore.cautions import Caution, RowError, listed
from gpcore.diagnostics.check import LARGEST_SCORE
from gpcore.estimation.options import Noise
from gpcore.model.fitted import FittedModel
from gpcore.numerics.arrays import Array

AGREE = 1e-9  # values that differ by this share of the spread of y differ only by rounding
_OF_THE_FACTORISATION = ("jitter",)  # the cautions that an update makes anew


def conditioned(gp: FittedModel, X_new: Any, y_new: Any, noise: Any) -> FittedModel:
    """Keep the parameters, transform and calibration, unless the parameters were placeholders."""
    X_new, y_new = inputs.training_data(gp.checked_points(X_new), np.atleast_1d(y_new))
    new_noise = _checked_noise(gp, noise, len(y_new))
    X, y = np.vstack([gp.X, X_new]), np.concatenate([gp.y, _without_rounding(gp, X_new, y_new)])
    inputs.check_size(len(y), "X with X_new")
    asked = gp.options  # a later refit should estimate again what the original call estimated
    known = Noise.of(gp.noise_variance)
    if new_noise is not None:
        known = Noise.of(np.concatenate([np.broadcast_to(gp.noise_variance, len(gp.y)), new_noise]))
        bounds = {name: pair for name, pair in asked.bounds.items() if name != "noise_variance"}
        asked = replace(asked, noise=known, bounds=bounds, start={})
    names: dict[str, Any] = {"input_names": gp.input_names, "output_name": gp.output_name}

    if gp.report.status == "no_maximum":
        again = fitting.fitted(X, y, asked, **names)
        note = "The earlier fit had no maximum, so its parameters were estimated again"
        note += ", and its calibration was dropped." if gp.calibration else "."
        cautions = [Caution("search", note), *again.report.details()]
        return again.amended(report=again.report.with_cautions(cautions))

    held = {name: getattr(gp, name) for name in ("kernel", "lengthscales", "variance")}
    fixed = replace(gp.options, noise=known, transform=gp.scales, bounds={}, start={}, **held)
    try:
        updated = fitting.fitted(X, y, fixed, **names)
    except RowError as error:
        raise ValueError(
            f"{error} The new rows are numbered after the model's {len(gp.y)}. To let the model "
            "estimate a noise, use refit on all the data."
        ) from None
    if new_noise is not None:
        asked = replace(asked, noise=Noise.of(updated.noise_variance))
    earlier = [c for c in gp.report.details() if c.kind not in _OF_THE_FACTORISATION]
    conflicts = _conflicts(gp, X_new, y_new, new_noise)
    report = replace(updated.report, noise_limit=gp.report.noise_limit)
    report = report.with_cautions([*conflicts, *earlier, *updated.report.details()])
    changes: dict[str, Any] = {"options": asked, "report": report, "lower_bounds": gp.lower_bounds}
    if gp.calibration is None:
        return updated.amended(**changes)
    return replace(updated, calibration=gp.calibration, **changes)


def _checked_noise(gp: FittedModel, noise: Any, count: int) -> Array | None:
    if noise is None:
        if np.ndim(gp.noise_variance):
            raise ValueError(
                "This model has one noise variance per point. Give noise for the new ones."
            )
        return None
    if gp.output_warp is not None:
        raise ValueError(
            "noise cannot be given to a model with a transform of its output, because a "
            "variance of y has no meaning on that scale. Leave it out."
        )
    if isinstance(noise, str):
        raise ValueError(f"condition estimates nothing, so noise={noise!r} needs refit instead.")
    return np.broadcast_to(options.checked_noise(noise, count), count)


def _without_rounding(gp: FittedModel, X_new: Array, y_new: Array) -> Array:
    """Where an exact model is told its own prediction at an old point, return the old value."""
    n = len(gp.y)
    old = repeats.first_equal(np.vstack([gp.X, X_new]))[n:]
    if np.any(gp.noise_variance) or not (again := old < n).any():
        return y_new
    before, result = gp.y[old[again]], y_new.copy()
    rounding = 2 * np.abs(gp.predict(X_new[again]).mean - before) + AGREE * gp.y.std()
    result[again] = np.where(np.abs(y_new[again] - before) <= rounding, before, y_new[again])
    return result


def _conflicts(gp: FittedModel, X: Array, y: Array, noise: Array | None) -> Iterator[Caution]:
    """Name the new observations that the model all but ruled out."""
    prediction = gp.observations(X, noise)
    errors = np.abs(y - prediction.median)
    sizes = np.abs(prediction.normal_scores(y)) * (errors > AGREE * gp.y.std())
    if len(far := np.flatnonzero(sizes > LARGEST_SCORE)):
        worst = int(sizes.argmax())
        yield Caution(
            "conflict",
            f"New data contradict the model: in row{'s' * (len(far) > 1)} {listed(far)} of the "
            f"{len(y)} that {'were' if len(y) > 1 else 'was'} added (counting from 0), y is up to "
            f"{errors[far].max():.2g} from its prediction, or {sizes[worst]:,.0f} standard "
            "deviations. The parameters were kept, so predictions may be far off. Use refit(), "
            "which estimates them again.",
        )
