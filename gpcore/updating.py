"""Add observations to a fitted model."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpcore.arguments import inputs, options
from gpcore.estimation.options import Noise

Model = Any  # a GaussianProcess, whose module imports this one


def conditioned(gp: Model, X_new: Any, y_new: Any, noise: Any) -> Model:
    """Keep the parameters, scales and calibration, unless the parameters were placeholders."""
    X, y = inputs.training_data(gp.checked_points(X_new), np.atleast_1d(y_new))
    if noise is None and np.ndim(gp.noise_variance):
        raise ValueError(
            "This model has one noise variance per point. Give noise for the new ones."
        )
    if noise is not None:
        if gp.scales is not None and gp.scales.output is not None:
            raise ValueError(
                "noise cannot be given to a model with a transform of its output, because a "
                "variance of y has no meaning on that scale. Leave it out."
            )
        new = np.broadcast_to(options.checked_noise(noise, len(y)), len(y))
        noise = np.concatenate([np.broadcast_to(gp.noise_variance, len(gp.y)), new])
    X, y = np.vstack([gp.X, X]), np.concatenate([gp.y, y])

    if gp.report.status == "no_maximum":
        again = gp.refit(X, y) if noise is None else gp.refit(X, y, noise=noise)
        note = "The earlier fit had no maximum, so its parameters were estimated again"
        note += ", and its calibration was dropped." if gp.calibration else "."
        return again.amended(report=replace(again.report, cautions=(note, *again.report.cautions)))

    held = {name: getattr(gp, name) for name in ("kernel", "lengthscales", "variance")}
    known = gp.noise_variance if noise is None else noise
    updated = gp.refit(X, y, noise=known, transform=gp.scales, **held)
    asked = gp.options  # a later refit should estimate again what the original call estimated
    if noise is not None:
        kept = {name: pair for name, pair in asked.bounds.items() if name != "noise_variance"}
        asked = replace(asked, noise=Noise.of(updated.noise_variance), bounds=kept, start={})
    if gp.calibration is None:
        return updated.amended(options=asked)
    return replace(updated, options=asked, calibration=gp.calibration)
