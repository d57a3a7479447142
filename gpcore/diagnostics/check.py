"""The one check that every model passes on its way to the user: are held-out data predicted well?

It sees only the model's own predictions, in the user's units, so it serves a fit, an update, a
transform, a calibration and an average alike. Rows with equal inputs are held out together.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from scipy import special

from gpcore.cautions import Caution, about_rows
from gpcore.diagnostics import outliers
from gpcore.diagnostics.estimation import input_labels
from gpcore.estimation import residuals
from gpcore.estimation.criteria import precision_at_points
from gpcore.model.averaged import AveragedModel
from gpcore.model.base import Model
from gpcore.model.fitted import FittedModel
from gpcore.model.validation import LEVEL, CrossValidation
from gpcore.numerics.arrays import Array
from gpcore.numerics.transform import one_sign

M = TypeVar("M", bound=Model)
KINDS = ("outliers", "skill", "coverage", "correlation", "heteroscedasticity", "sign", "unchecked")

# A caution needs a departure that is both unlikely by chance and large enough to matter.
CHANCE = 0.002  # the probability that one test fires on a model that is right
LEAST_Q2, MODEST_Q2 = 0.05, 0.5  # between these, skill counts only if chance cannot explain it
LEAST_COVERAGE = 0.85
LEAST_CORRELATION = 0.1
LARGEST_RATIO = 2.0  # of the scatter in two quarters of the data
LARGEST_SCORE = 5.0  # of one observation, in standard deviations
SMALL_ERROR = 0.01  # an error below this share of the spread of y makes no outlier
ROUNDING = 1e-13  # errors below this share of the size of y are rounding, and have no pattern
INDEPENDENT = 5  # fewer independent errors, and fewer than one in this many, are too few to check
MOST_DEPENDENT = 200  # more points than this have more, even in 32 digits
FEWEST_ROWS = 20  # to compare the scatter between quarters
MAGNITUDES, CROSSING = 2, 0.2  # orders of magnitude in y, and the share of intervals that cross 0


def checked(model: M, groups: Any = None) -> M:
    """Return the model with the cautions of this check, in place of any from an earlier one."""
    found = list(_cautions(model, model.groups(groups)))
    # Wild values also make real inputs look unused.
    void = (*KINDS, "unused") if any(c.kind == "outliers" for c in found) else KINDS
    kept = [caution for caution in model.report.details() if caution.kind not in void]
    return model.amended(report=model.report.with_cautions([*kept, *found]))


def _cautions(model: Model, groups: Array) -> Iterator[Caution]:
    y, count = model.y, int(groups.max()) + 1
    if count < 3 or np.ptp(y) == 0:
        return
    try:
        held = model.held_out(groups)
    except ValueError as reason:
        if model.report.status != "no_maximum":
            yield Caution("unchecked", str(reason))
        return
    if held.rmse < ROUNDING * np.abs(y).max():
        return
    if model.report.status == "no_maximum" and held.rmse < SMALL_ERROR * y.std():
        return  # a polynomial, whose deviations mean nothing
    transformed = model.output_warp is not None and held.q2 > MODEST_Q2
    if wild := list(outliers.wild_values(model, transformed)):
        yield from wild  # they would explain all else that looks wrong
        return
    yield from _sign(model, held)
    if np.ndim(model.noise_variance) == 0 and model.noise_variance > 0:
        # The residuals of one group share an error of the function. The noise shows row by row.
        by_row = held if count == len(y) else model.held_out(np.arange(len(y)))
        yield from _heteroscedasticity(model, by_row)
    if unskilled := list(_skill(model, held, count)):
        yield from unskilled
        return
    yield from list(_coverage(model, held, count)) or [*_outlier(model, held), *_dependence(model)]
    yield from _correlation(model, held, groups)


def _skill(model: Model, held: CrossValidation, count: int) -> Iterator[Caution]:
    """Length scales tuned to pure noise reach a modest Q2, so each must gain 2 in log density."""
    tuned, how = int(np.isnan(model.options.lengthscales).sum()), "leave-one-out Q²"
    if count < len(model.y):
        how = "Q², with groups of rows left out together,"
    if model.calibration is not None and model.calibration.folds.q2 < LEAST_Q2 <= held.q2:
        held, how = model.calibration.folds, "Q² in refitted folds"
    gain = -count / 2 * np.log(max(1 - held.q2, 1e-300))
    if not held.q2 >= LEAST_Q2 or (held.q2 < MODEST_Q2 and gain < 2 * (1 + tuned)):
        cause = "Either y is mostly noise, or the points are too far apart to resolve it."
        if not tuned:
            cause = "The length scales that were given may not suit the data."
        yield Caution(
            "skill",
            f"The fit has no predictive skill that could not be chance: its {how} is "
            f"{held.q2:.2f}, where 0 is no better than the mean. {cause}",
        )


def _coverage(model: Model, held: CrossValidation, count: int) -> Iterator[Caution]:
    coverage = held.coverage(LEVEL)
    chance = special.bdtr(round(coverage * count), count, LEVEL)
    if coverage < LEAST_COVERAGE and chance < CHANCE:
        remedy = "Use calibrate(), after refit() if you fixed parameters or added data."
        if isinstance(model, AveragedModel):
            remedy = "Try a transform, or use calibrate() on the fit in place of average()."
        yield Caution(
            "coverage",
            f"The intervals are too narrow: the 95% intervals hold {coverage:.0%} of the "
            f"observations when these are left out. {remedy}",
        )


def _dependence(model: Model) -> Iterator[Caution]:
    """Where all the errors move together, a good coverage is one lucky draw, and proves nothing."""
    n = len(model.y)
    if not isinstance(model, FittedModel) or model.calibration or n > MOST_DEPENDENT:
        return
    if np.any(model.noise_variance) or model.report.jitter:
        return
    B = precision_at_points(model.posterior.solver)[0]
    independent = n**2 / (B**2 / np.outer(B.diagonal(), B.diagonal())).sum()
    if independent < min(INDEPENDENT, n / INDEPENDENT):
        yield Caution(
            "coverage",
            "The intervals cannot be checked, and may all miss together. The kernel is so smooth "
            f"that the {n} leave-one-out errors amount to about {independent:.0f} independent "
            f"one{'s' * (round(independent) > 1)}. Use average(), or a rougher kernel.",
        )


def _outlier(model: Model, held: CrossValidation) -> Iterator[Caution]:
    sizes = np.abs(held.standardized) * (np.abs(held.residuals) > SMALL_ERROR * model.y.std())
    if sizes[worst := int(sizes.argmax())] > LARGEST_SCORE:
        yield about_rows(
            "coverage",
            [model.positions()[worst]],
            f"lies {sizes[worst]:.0f} standard deviations from its leave-one-out prediction. It "
            "may be an outlier, or the function may be rougher there than elsewhere, and intervals "
            "near it too narrow.",
        )


def _correlation(model: Model, held: CrossValidation, groups: Array) -> Iterator[Caution]:
    """Noise is independent, so residuals that resemble their neighbours' are not noise."""
    if not np.any(model.noise_variance):
        return
    first = np.unique(groups, return_index=True)[1]
    scores = np.bincount(groups, held.standardized) / np.sqrt(np.bincount(groups))
    X = model.scales.of_inputs(model.X) if model.scales else model.X
    found = residuals.strongest_correlation(X[first], model.lengthscales, scores)
    if found.chance < CHANCE and found.size > LEAST_CORRELATION:
        labels = input_labels(model.input_names, X.shape[1])
        where = (
            "" if found.along is None or len(labels) == 1 else f" along input {labels[found.along]}"
        )
        yield Caution(
            "correlation",
            f"The residuals of neighbours{where} are correlated ({found.size:.2f}), so some of "
            "what the model calls noise is structure, and the intervals for the function are too "
            "narrow. Try a rougher kernel, or kernel='auto'. If runs share errors, as in one batch "
            "or day, validate with kfold(groups=...).",
        )


def _heteroscedasticity(model: Model, held: CrossValidation) -> Iterator[Caution]:
    """Test whether the size of the residuals changes along an input or with the prediction."""
    sizes, (n, d) = np.abs(held.standardized), model.X.shape
    noise_share = model.noise_variance / max(held.rmse**2, 1e-300)
    if n < FEWEST_ROWS or noise_share < SMALL_ERROR:  # the errors are then the function's
        return
    ranks = np.argsort(np.argsort(sizes)) - (n - 1) / 2
    ranks /= ranks.std() * n**0.5
    columns = np.column_stack([model.X, held.mean])
    quarters = (columns > np.quantile(columns, [0.25, 0.5, 0.75], axis=0)[:, None]).sum(axis=0)
    found = []
    for k, quarter in enumerate(quarters.T):
        # Kruskal and Wallis's test between quarters, and a test for a steady rise or fall.
        counts = np.bincount(quarter)
        if (usable := counts > 3).sum() > 1:
            between = (n - 1) * (np.bincount(quarter, ranks)[usable] ** 2 / counts[usable]).sum()
            steady = (n - 1) * (ranks @ quarter) ** 2 / (n * quarter.var())
            chance = min(special.chdtrc(usable.sum() - 1, between), special.chdtrc(1, steady))
            spreads = np.sqrt(np.bincount(quarter, sizes**2)[usable] / counts[usable])
            found.append((chance * (d + 1), spreads.max() / max(spreads.min(), 1e-300), k))
    chance, ratio, k = min(found, default=(1.0, 1.0, 0))
    if chance < 2.5 * CHANCE and ratio >= LARGEST_RATIO:
        labels = input_labels(model.input_names, d)
        where = "with the level of y" if k == d else f"along input {labels[k]}"
        yield Caution(
            "heteroscedasticity",
            f"The noise is unequal (heteroscedastic): the scatter changes about {ratio:.0f}-fold "
            f"{where}, so intervals are too narrow where it is large. Give one variance per point "
            "as noise=, from replicates if you have them."
            + " If the scatter grows with y, try transform='output'."
            * _untransformed(model),
        )


def _sign(model: Model, held: CrossValidation) -> Iterator[Caution]:
    """Notice an output of one sign, over orders of magnitude, whose intervals cross zero."""
    y = model.y
    if len(y) < 8 or not _untransformed(model) or not one_sign(y):
        return
    orders, crossing = np.ptp(np.log10(np.abs(y))), np.mean((held.band * y[0] < 0).any(axis=0))
    if orders >= MAGNITUDES and crossing >= CROSSING:
        yield Caution(
            "sign",
            f"y is {'positive' if y[0] > 0 else 'negative'} and spans {orders:.0f} orders of "
            f"magnitude, yet {crossing:.0%} of its leave-one-out intervals cross zero. Try "
            "transform='output'.",
        )


def _untransformed(model: Model) -> bool:
    return model.options.transform in (None, "inputs")
