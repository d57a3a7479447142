"""Put the end of an estimation into a status and plain sentences."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from gpcore.arguments.repeats import listed
from gpcore.diagnostics import patterns, precision
from gpcore.estimation.criteria import gaussian
from gpcore.estimation.estimator import Solution
from gpcore.estimation.options import Options
from gpcore.model import validation
from gpcore.model.report import Status
from gpcore.numerics.arrays import Array
from gpcore.numerics.transform import Transform
from gpcore.solvers import Solver

UNUSED = 1e39  # length scales beyond this many times an input's range are infinite in effect

_AT_BOUND = {
    ("lengthscales", "lower"): "the data vary faster along this input than the bound allows",
    ("lengthscales", "upper"): "the data are smoother along this input than the bound allows",
    ("variance", "lower"): "the trend and noise explain the data with less signal than that",
    ("variance", "upper"): "a larger variance, usually with longer length scales, would fit better",
    ("noise_variance", "lower"): "the data show no more noise than that, and perhaps none",
    ("noise_variance", "upper"): "the data call for more noise than that",
    ("nu", "lower"): "the data look rougher than that, or noisy",
    ("nu", "upper"): "the data look smoother than that, so try the squared exponential",
    ("alpha", "lower"): "the data mix a very wide range of length scales",
    ("alpha", "upper"): "the data favour one length scale, as in the squared exponential",
    ("power", "lower"): "the data look rougher than that, or noisy",
    ("power", "upper"): "the data look at least that smooth, which is usual for simulators",
}
_ENDINGS = {
    "converged": "",
    "crowded": "",  # `precision` explains it
    "levels_off": "The criterion has no optimum: it levels off as all length scales grow, and the "
    "predictor tends to a spline. Use the predictions, but do not interpret the parameters.",
    "blocked": "The criterion was still improving where rounding errors began to swamp it. The "
    "parameters are the best that could be trusted, and the optimum lies further on.",
}
_UNFINISHED = "The search stopped before it converged. Try more starts, or a simpler model."


def status(estimate: Solution) -> Status:
    if estimate.outcome in ("flat", "too_few", "levels_off") or estimate.polynomial is not None:
        return "no_maximum"
    if estimate.at_limit:
        return "precision_limit"
    if estimate.outcome != "converged":
        return "not_converged"
    return "at_bound" if estimate.at_bounds else "converged"


def cautions(
    estimate: Solution,
    solver: Solver,
    options: Options,
    y: Array,
    names: Sequence[str] | None,
    rows: Array,
    scales: Transform | None = None,
) -> list[str]:
    """Return everything that the user should know before relying on the fit.

    `rows` holds the position of each observation in what the user passed.
    """
    design = solver.design
    labels = np.array([repr(name) for name in names] if names else range(design.d), dtype=str)
    found = [_ending(estimate, design.n, design.trend_degree)]
    if estimate.jitter:
        found.append(
            f"A jitter of {estimate.jitter:.0e} times the variance was added to the diagonal, "
            "because without it rounding errors swamp the likelihood. It acts as noise with a "
            f"standard deviation of {np.sqrt(estimate.jitter * estimate.variance):.1g}."
        )
    if estimate.jitter > 1e-8 and not type(estimate.kernel).__module__.startswith("gpcore."):
        found.append(
            "That is more than rounding explains: the kernel may not be positive definite."
        )
    if estimate.jitter:
        found.append(_twins(design.X, rows, mended=estimate.outcome == "crowded"))
    found += precision.cautions(estimate, design.n)
    found += _bounds(estimate, design.scale, options, labels, bool(names))

    constant = ~design.varying & np.isinf(estimate.lengthscales)
    if constant.any():
        subject = _subject(labels[constant], "is", "are")
        found.append(f"{subject} constant in the training data, and ignored in predictions.")
    estimated = np.isnan(options.lengthscales)
    unused = estimated & design.varying & (estimate.lengthscales > UNUSED * design.scale)
    searched = estimate.outcome not in ("flat", "too_few") and (
        estimated.any() or estimate.noise.free
    )
    image, strays = scales.of_output(y) if scales else y, ""
    if searched and estimate.polynomial is None:
        strays = patterns.strays(y, rows, transformed=image is not y)
    tuned = int((estimated & design.varying).sum())
    tuned = (min(tuned, 1) if estimate.kernel.isotropic else tuned) + (
        scales.count if scales else 0
    )
    if searched and estimate.polynomial is None and patterns.few_points(design.n, tuned):
        found.append(patterns.flattery(design.n, tuned, int(unused.sum())))
    elif unused.any() and estimate.outcome != "levels_off" and not strays:
        subject = _subject(labels[unused], "has", "have")
        found.append(f"{subject} no detectable effect: the best length scale is infinite.")
    if searched:
        found.append(patterns.two_levels(design.X, estimated, labels))
    if strays:  # they would explain whatever else looks wrong
        found.append(strays)
    elif searched:
        found += _validation(estimate, solver, image, rows, labels, options)
    elif design.n > 2 and _largest_correlation(solver) < 1e-3:
        found.append(
            "The length scales are so short that no two points are correlated, so the fit has no "
            "predictive skill: away from the points it returns the trend."
        )
    return [sentence for sentence in found if sentence]


def _bounds(
    estimate: Solution, ranges: Array, options: Options, labels: Array, named: bool
) -> list[str]:
    found, kept_long = [], []
    for name, side in estimate.at_bounds:
        kind, _, index = name.rstrip("]").partition("[")
        k, own = int(index or 0), kind not in options.bounds
        if own and kind == "lengthscales" and estimate.lengthscales[k] > ranges[k]:
            kept_long.append(k)
        elif not (own and kind == "variance" and estimate.polynomial is not None):
            which = f" (input {labels[k]})" if index and named else ""
            meaning = _AT_BOUND.get((kind, side), "the best value may lie beyond it")
            found.append(f"{name}{which} ended on its {side} bound: {meaning}.")
    if kept_long:
        subject = _subject(labels[kept_long], "has", "have")
        found.append(
            f"{subject} too few levels to show a length scale, so a lower bound keeps it long, "
            "and the predictions nearly straight between the levels."
        )
    return found


def _twins(X: Array, rows: Array, mended: bool) -> str:
    """Name the closest pair of points, if it is a thousand times closer than is typical."""
    distances, neighbours = (part[:, 1] for part in KDTree(X).query(X, k=2))
    i = int(distances.argmin())
    if not 0 < distances[i] < 1e-3 * np.median(distances):
        return ""
    first, second = sorted(rows[[i, neighbours[i]]])
    advice = (
        " Jitter makes such pairs pull the variance and length scales down, so keeping one row of "
        "each may predict better."
    )
    return f"Rows {first} and {second} (counting from 0) almost coincide.{'' if mended else advice}"


def _largest_correlation(solver: Solver) -> float:
    """Return roughly the correlation of the two closest points."""
    scaled = solver.design.X * np.sqrt(solver.weights)
    closest = KDTree(scaled).query(scaled, k=2)[0][:, 1].min()
    return float(solver.kernel.correlation(np.array([closest])).max())


def _subject(labels: Array, one: str, several: str) -> str:
    return f"Input {labels[0]} {one}" if len(labels) == 1 else f"Inputs {listed(labels)} {several}"


def _ending(estimate: Solution, n: int, trend_degree: int) -> str:
    if estimate.outcome == "too_few":
        return (
            f"The parameters cannot be estimated from {n} point{'s' * (n > 1)}. They are "
            "placeholders on the scale of the data, so do not rely on the standard deviations."
        )
    if estimate.outcome == "flat":
        what = "y is constant" if trend_degree <= 0 else "The trend fits y exactly"
        return (
            f"{what}, so the parameters cannot be estimated. They are placeholders, and "
            "predictions follow the trend."
        )
    if estimate.polynomial is not None:
        return (
            f"y is a polynomial of degree {estimate.polynomial}, up to rounding, so the likelihood "
            "has no maximum: it keeps rising as the length scales grow. The search stopped at the "
            "limit of precision. Use the predictions, but do not interpret the parameters."
        )
    return _ENDINGS.get(estimate.outcome, _UNFINISHED)


def _validation(
    estimate: Solution, solver: Solver, y: Array, rows: Array, labels: Array, options: Options
) -> list[str]:
    design, free = solver.design, int(np.isnan(options.lengthscales).sum())
    try:
        loo = validation.leave_one_out(solver, estimate.variance, y)
    except ValueError as reason:
        return [str(reason)]
    found = [
        patterns.magnitudes(y, loo) if options.transform in (None, "inputs") else "",
        patterns.unequal_noise(design.X, loo, labels) if estimate.noise.free else "",
    ]
    # Length scales tuned to pure noise can earn a modest Q2, but hardly a better likelihood.
    white = gaussian(design.n, 0.0, float(y.var()) * design.n or 1e-300, (0.0, np.inf))[0]
    by_chance = white - estimate.nll(solver) < 2 + free
    if loo.q2 < 0.05 or (loo.q2 < 0.5 and by_chance):
        return [
            *found,
            "The fit has no predictive skill that could not be chance: its leave-one-out Q² is "
            f"{loo.q2:.2f}, where 0 is no better than the mean. Either y is mostly noise, or the "
            "points are too far apart to resolve it.",
        ]
    worst = int(np.abs(loo.standardized).argmax())
    if abs(loo.standardized[worst]) > 5 and estimate.polynomial is None:
        return [
            *found,
            f"Row {rows[worst]} (counting from 0) lies {abs(loo.standardized[worst]):.0f} standard "
            "deviations from its leave-one-out prediction. It may be an outlier, or the function "
            "may be rougher there than elsewhere, and intervals near it too narrow.",
        ]
    return found
