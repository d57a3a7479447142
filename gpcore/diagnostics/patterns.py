"""Cautions about patterns in the data that make a fit confident and wrong."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from gpcore.arguments.repeats import listed
from gpcore.model.validation import CrossValidation
from gpcore.numerics.arrays import Array
from gpcore.numerics.transform import one_sign

POINTS_PER_PARAMETER = 5  # with fewer, the parameters can be tuned to the points themselves
_FLATTERS = "Leave-one-out flatters this fit"


def few_points(n: int, parameters: int) -> bool:
    return parameters > 3 and n < POINTS_PER_PARAMETER * parameters


def flattery(n: int, parameters: int, left_out: int) -> str:
    dropped = (
        f" It ignores {left_out} input{'s' * (left_out > 1)}, which may matter all the same."
        if left_out
        else ""
    )
    return (
        f"{_FLATTERS}: {parameters} parameters were tuned to only {n} points, so its predictive "
        "skill may be chance, and its intervals far too narrow. Measure them with kfold(), or "
        f"mend the intervals with calibrate().{dropped}"
    )


def answered_by_calibration(caution: str) -> bool:
    return caution.startswith(_FLATTERS)


def detached(y: Array, gap: float) -> Array:
    """Return the few values that lie `gap` times the range of the others away from them."""
    n = len(y)
    order = np.argsort(-np.abs(y - np.median(y)), kind="stable")
    for k in range(n // 4, 0, -1):
        far, rest = y[order[:k]], y[order[k:]]
        distance = np.maximum(far - rest.max(), rest.min() - far).min()
        few = k <= max(3, n // 10) or np.ptp(far) == 0  # a code repeats itself exactly
        if few and len(set(rest)) > 4 and distance > gap * np.ptp(rest):
            return np.sort(order[:k])
    return order[:0]


def strays(y: Array, rows: Array, transformed: bool) -> str:
    """Name what may be codes for failed runs."""
    far = detached(y, 10 if transformed else 1.5)
    if one_sign(y) and not len(detached(np.log(np.abs(y)), 0.5)):
        far = detached(y, 100)  # a long tail has wide gaps of its own
    if not len(far):
        return ""
    rest, several = np.delete(y, far), len(far) > 1
    values = listed([f"{value:g}" for value in np.unique(y[far])])
    return (
        f"Row{'s' * several} {listed(rows[far], 12)} (counting from 0) "
        f"{'have' if several else 'has'} y = {values}, far from all other values "
        f"({rest.min():.3g} to {rest.max():.3g}). An outlier, or a code for a failed run, spoils "
        "the whole fit: remove it. A true peak needs more runs near it, or a transform."
    )


def levels(X: Array) -> Array:
    """Count the values that each input takes."""
    return 1 + (np.diff(np.sort(X, axis=0), axis=0) > 0).sum(axis=0)


def two_levels(X: Array, estimated: Array, labels: Array) -> str:
    two = labels[estimated & (levels(X) == 2)]
    if not len(two) or len(X) < 4:
        return ""
    return (
        f"Input{'s' * (len(two) > 1)} {listed(two)} take{'s' * (len(two) == 1)} only two "
        "levels, which say nothing about curvature. Between the levels, the predictions and their "
        "intervals are an assumption. Add runs there to test it."
    )


def unequal_noise(X: Array, loo: CrossValidation, labels: Sequence[str] | Array) -> str:
    """Test whether the residuals' size changes along an input or with the prediction."""
    sizes, n = np.abs(loo.standardized), len(X)
    if n < 20:
        return ""
    ranks = np.argsort(np.argsort(sizes)) - (n - 1) / 2
    ranks /= ranks.std() * n**0.5
    found = []
    for label, x in zip([*labels, None], [*X.T, loo.mean], strict=True):
        # Kruskal and Wallis's test between quarters, and a test for a steady rise or fall.
        quarter = np.searchsorted(np.quantile(x, [0.25, 0.5, 0.75]), x)
        groups = [quarter == q for q in range(4) if (quarter == q).sum() > 3]
        if len(groups) > 1:
            between = (n - 1) * sum(ranks[g].sum() ** 2 / g.sum() for g in groups)
            steady = (n - 1) * np.corrcoef(ranks, quarter)[0, 1] ** 2
            chance = min(special.chdtrc(len(groups) - 1, between), special.chdtrc(1, steady))
            spreads = [float(np.sqrt(np.mean(sizes[g] ** 2))) for g in groups]
            found.append((chance, max(spreads) / max(min(spreads), 1e-300), label))
    chance, ratio, label = min(found, key=lambda entry: entry[0], default=(1.0, 1.0, None))
    if chance > 0.005 / (X.shape[1] + 1) or ratio < 2:
        return ""
    where = "with the level of y" if label is None else f"along input {label}"
    return (
        f"The noise is unequal: the scatter changes about {ratio:.0f}-fold {where}, so intervals "
        "are too narrow where it is large. Give one variance per point as noise=, from replicates "
        "if you have them. If the scatter grows with y, try transform='output'."
    )


def magnitudes(y: Array, loo: CrossValidation) -> str:
    """Notice an output of one sign, over orders of magnitude, whose intervals cross zero."""
    sign = np.sign(y[0])
    if len(y) < 8 or not one_sign(y) or (orders := np.ptp(np.log10(np.abs(y)))) < 2:
        return ""
    if (crossing := np.mean(sign * loo.mean < 1.96 * loo.std)) < 0.2:
        return ""
    return (
        f"y is {'positive' if sign > 0 else 'negative'} and spans {orders:.0f} orders of "
        f"magnitude, yet {crossing:.0%} of its leave-one-out intervals cross zero. Try "
        "transform='output'."
    )
