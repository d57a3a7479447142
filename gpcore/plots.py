"""Plots of a fitted process. Each draws on `ax`, or on a new figure, and returns the axes.

Inputs are given by position or by name. Parameters are named "lengthscales[0]", "variance",
"noise_variance", "nu", "alpha" and "power[0]". Colours come from matplotlib's current cycle.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, special

from gpcore import CrossValidation
from gpcore.diagnostics.estimation import UNUSED
from gpcore.model import free
from gpcore.model.averaged import AveragedModel
from gpcore.model.base import Model
from gpcore.model.fitted import FittedModel
from gpcore.numerics.arrays import Array
from gpcore.uncertainty.profile import minimise_others, profile_likelihood

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["correlation", "fit", "likelihood_profile", "likelihood_surface", "loo", "surface"]

_CRITERIA = {
    "ml": "NLL",
    "reml": "restricted NLL",
    "loo": "leave-one-out criterion",
    "map": "negative log posterior",
}
_LABELS = {
    "lengthscales": r"length scale $\rho$",
    "variance": r"variance $\sigma^2$",
    "noise_variance": r"noise variance $\sigma_\varepsilon^2$",
    "nu": r"smoothness $\nu$",
    "alpha": r"$\alpha$",
}
_GREY = "0.45"
_BOXED: dict[str, Any] = {"frameon": True, "framealpha": 0.9, "edgecolor": "0.85"}
_POINTS: dict[str, Any] = {"color": "black", "edgecolor": "white", "linewidth": 0.6, "zorder": 3}


def fit(
    gp: Model,
    along: int | str = 0,
    *,
    limits: tuple[float, float] | None = None,
    at: ArrayLike | None = None,
    level: float = 0.95,
    include_noise: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot the posterior mean along one input, with a band for the function or a new observation.

    With several inputs this is a slice through the point `at`, by default the middle of the data.
    The observations lie off the slice, so only their positions are marked, along the bottom.
    """
    k, alone = _input(gp, along), gp.X.shape[1] == 1
    x = np.linspace(*_limits(gp, k, limits, 0.05), 300)
    if alone:  # the band closes at an exact observation, which a grid would miss
        x = np.union1d(x, gp.X[(x[0] < gp.X) & (x[-1] > gp.X)][:500])
    prediction = gp.predict(_slice(gp, at, {k: x}), include_noise=include_noise)
    band = prediction.interval(level)
    covered = "a new observation" if include_noise else "the function"
    ax = _axes(ax)
    ax.plot(x, prediction.mean, color="C0", label="posterior mean")
    if gp.output_warp is not None:
        ax.plot(x, prediction.median, color="C0", ls="--", lw=1, label="posterior median")
    ax.fill_between(x, *band, color="C0", alpha=0.2, lw=0, label=f"{100 * level:g}% for {covered}")
    if alone:
        ax.scatter(gp.X[:, 0], gp.y, s=_size(len(gp.y)), label="observations", **_POINTS)
    else:
        edge, height = ax.get_xaxis_transform(), np.full(len(gp.y), 0.02)
        ax.plot(gp.X[:, k], height, "|", color=_GREY, transform=edge, label="observed inputs")
    ax.set(xlim=(x[0], x[-1]), xlabel=_input_name(gp, k), ylabel=_output_name(gp))
    ax.locator_params(axis="x", nbins=5)
    ax.legend(**_BOXED)
    return ax


def surface(
    gp: Model,
    quantity: str = "mean",
    *,
    inputs: tuple[int | str, int | str] = (0, 1),
    limits: Sequence[tuple[float, float] | None] = (None, None),
    at: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map the posterior "mean" or "std" of the function over two inputs, with the design on top.

    Any other inputs are held at the point `at`, by default the middle of the data.
    """
    _one_of(quantity, "quantity", ("mean", "std"))
    if gp.X.shape[1] < 2:
        raise ValueError("A surface needs two inputs, and this model has one. Use plots.fit.")
    i, j = (_input(gp, name) for name in inputs)
    if i == j:
        raise ValueError(f"inputs must be two different inputs, not {inputs!r}.")
    ends = _limits(gp, i, limits[0], 0.03), _limits(gp, j, limits[1], 0.03)
    u, v = np.meshgrid(*(np.linspace(*pair, 80) for pair in ends))
    values = getattr(gp.predict(_slice(gp, at, {i: u.ravel(), j: v.ravel()})), quantity)
    ax = _axes(ax)
    colours = "viridis" if quantity == "mean" else "magma"
    filled = ax.contourf(u, v, values.reshape(u.shape), levels=14, cmap=colours)
    label = f"mean of {_output_name(gp)}" if quantity == "mean" else "s.d. of the function"
    ax.figure.colorbar(filled, ax=ax, label=f"posterior {label}")
    ax.scatter(gp.X[:, i], gp.X[:, j], s=_size(len(gp.y)), **_POINTS)
    ax.set(xlim=ends[0], ylim=ends[1], xlabel=_input_name(gp, i), ylabel=_input_name(gp, j))
    return ax


def likelihood_profile(
    gp: Model, parameter: str, values: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the criterion against one parameter, with the others estimated again at each value.

    The values run by default from a tenth of the estimate to ten times it. For a likelihood, those
    under the dashed line form an approximate 95% confidence interval.
    """
    gp = _plug_in(gp)
    parameter, label, estimate = _parameter(gp, parameter)
    values = _values(gp, parameter, values, 41)
    rise = profile_likelihood(gp, parameter, values) - gp.criterion_value
    ax = _axes(ax)
    ax.plot(values, rise, color="C0", label="profile")
    if values[0] <= estimate <= values[-1]:
        ax.plot(estimate, 0, "o", color="C1", label="fitted value", zorder=3)
    if gp.criterion in ("ml", "reml"):
        ax.axhline(special.chdtri(1, 0.05) / 2, color=_GREY, ls="--", lw=1, label="95% threshold")
    if np.nanmax(rise, initial=0) > 25 and np.nanmin(rise) < 5:  # steep walls hide the valley
        ax.set_ylim(min(np.nanmin(rise), 0) - 1, 20)
    ax.set(xscale="log", xlabel=label, ylabel=f"rise in {_CRITERIA[gp.criterion]} from the fit")
    _plain_log_ticks(ax.xaxis)
    ax.legend()
    return ax


def likelihood_surface(
    gp: Model,
    first: str,
    second: str,
    first_values: ArrayLike | None = None,
    second_values: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Map the criterion over two parameters, with any others estimated again at each point.

    That is one fit for each point of the grid, 21 by 21 by default, joined by a spline. The map is
    blank where rounding hides the criterion.
    """
    from matplotlib.colors import BoundaryNorm

    gp = _plug_in(gp)
    first, x_label, x_fit = _parameter(gp, first)
    second, y_label, y_fit = _parameter(gp, second)
    if first == second:
        raise ValueError(f"{first!r} and {second!r} are the same parameter. Name two.")
    x, y = _values(gp, first, first_values, 21), _values(gp, second, second_values, 21)
    values = np.array([[_criterion(gp, {first: u, second: v}) for u in x] for v in y])
    rise = values - np.nanmin(values, initial=gp.criterion_value)
    if np.isfinite(rise).all() and min(rise.shape) > 3:
        # Straight lines between grid points would break a narrow ridge into false islands.
        spline = interpolate.RectBivariateSpline(np.log(y), np.log(x), np.log(rise + 20))
        x, y = (np.geomspace(t[0], t[-1], 200) for t in (x, y))
        rise = np.maximum(np.exp(spline(np.log(y), np.log(x))) - 20, 0)
    ax = _axes(ax)
    ax.set(xscale="log", yscale="log", xlabel=x_label, ylabel=y_label)
    levels = [0, 0.5, 1, 2, 3, 5, 10, 20, 50, 100]
    norm = BoundaryNorm(levels, 256, extend="max")
    filled = ax.contourf(x, y, rise, levels, norm=norm, cmap="viridis_r", extend="max")
    label = f"{_CRITERIA[gp.criterion]} above the lowest"
    ax.figure.colorbar(filled, ax=ax, label=label, ticks=levels, format="%g")
    ax.scatter(x_fit, y_fit, marker="*", s=140, label="fitted values", **_POINTS)
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    _plain_log_ticks(ax.xaxis)
    _plain_log_ticks(ax.yaxis)
    ax.legend(**_BOXED)
    return ax


def loo(
    source: Model | CrossValidation, kind: str = "predicted", *, ax: Axes | None = None
) -> Axes:
    """Plot a model's leave-one-out predictions, or those of any cross-validation.

    "predicted" sets them against the observations, "standardized" shows the standardised residuals
    against the predictions, and "qq" sets those residuals against normal quantiles.
    """
    _one_of(kind, "kind", ("predicted", "standardized", "qq"))
    cv, name = (
        (source, "$y$")
        if isinstance(source, CrossValidation)
        else (source.loo(), _output_name(source))
    )
    n, z = len(cv.observed), special.ndtri(0.975)
    ax = _axes(ax)
    dots: dict[str, Any] = {"s": _size(n), **_POINTS, "color": "C0"}
    if n > 100:
        dots["linewidth"] = 0  # white rims would wash out a dense cloud
    if kind == "predicted":
        low, high = cv.band
        ax.vlines(cv.observed, low, high, color="C0", alpha=0.4, label="95% for the observation")
        ax.scatter(cv.observed, cv.mean, **dots)
        ends = [cv.observed.min(), cv.observed.max()]
        ax.plot(ends, ends, color=_GREY, lw=1, label="perfect prediction")
        ax.set(xlabel=f"observed {name}", ylabel="cross-validated prediction")
    elif kind == "standardized":
        ax.axhspan(-z, z, color="0.92", zorder=0, label="should hold 95%")
        ax.axhline(0, color=_GREY, lw=1)
        ax.scatter(cv.mean, cv.standardized, **dots)
        reach = 1.4 * np.abs(cv.standardized).max(initial=2.5, where=np.isfinite(cv.standardized))
        ax.set(xlabel="cross-validated prediction", ylabel="standardised residual")
        ax.set_ylim(-reach, reach)
    else:
        quantiles = special.ndtri((np.arange(n) + 0.5) / n)
        ax.plot(quantiles[[0, -1]], quantiles[[0, -1]], color=_GREY, lw=1, label="standard normal")
        ax.scatter(quantiles, np.sort(cv.standardized), **dots)
        ax.set(xlabel="normal quantile", ylabel="standardised residual")
    ax.locator_params(axis="x", nbins=5)
    ax.legend(loc="upper left")
    return ax


def correlation(gp: Model, *, ax: Axes | None = None) -> Axes:
    """Plot how the fitted correlation decays along each input, across the range of the data.

    With several inputs, distance is a fraction of each one's range, so a curve that falls early
    marks an input along which the function varies fast. Constant inputs are left out. Along
    a transformed input, distance is measured from its lowest value. An averaged model shows
    the mean of its components.
    """
    spans, t = np.ptp(gp.X, axis=0), np.linspace(0, 1, 201)
    d, corner = len(spans), gp.X.min(axis=0)
    parts: Any = gp.components if isinstance(gp, AveragedModel) else [gp]
    weights = [part.weight for part in parts] if isinstance(gp, AveragedModel) else None
    ax = _axes(ax)
    for count, k in enumerate(np.flatnonzero(spans)):
        steps = np.zeros((len(t), d))
        steps[:, k] = t * spans[k]
        moved = gp.scales.of_inputs(corner + steps) - corner if gp.scales else steps
        each = [part.kernel(moved, np.zeros((1, d)), part.lengthscales)[:, 0] for part in parts]
        values = np.average(each, axis=0, weights=weights)
        style = ("-", "--", "-.", ":")[count // 4 % 4]
        x = steps[:, 0] if d == 1 else t
        ax.plot(x, values, color=f"C{count % 4}", ls=style, label=_input_name(gp, int(k)))
    distance = f"distance in {_input_name(gp, 0)}" if d == 1 else "distance / range of the input"
    ax.set(xlabel=distance, ylabel="correlation")
    ax.margins(x=0)
    if d > 1 and 0 < len(ax.lines) <= 16:  # beyond that the styles repeat
        lines = list(ax.lines)  # named afterwards, or a name that starts with _ would be skipped
        legend = ax.legend(lines, ["input"] * len(lines), ncols=1 + len(lines) // 9)
        for text, line in zip(legend.get_texts(), lines, strict=True):
            text.set_text(str(line.get_label()))
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _one_of(value: str, argument: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{argument} must be one of {', '.join(choices)}, not {value!r}.")


def _size(n: int) -> float:
    return float(np.clip(200 / n**0.5, 8, 36))


def _plain_log_ticks(axis: Any) -> None:
    """Label a short logarithmic axis 0.2, 0.5, 1, ..., where matplotlib's labels would collide."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high / low < 300 and low > 1e-3 and high < 1e5:
        steps = (1, 3) if high / low > 30 else (1, 2, 5) if high / low > 4 else (1, 1.5, 2, 3, 5, 7)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def _literal(name: str) -> str:
    """Keep matplotlib from reading a name such as "cost $ per $" as mathematics."""
    return name.replace("$", r"\$")


def _input_name(gp: Model, k: int) -> str:
    if gp.input_names:
        return _literal(gp.input_names[k])
    return "$x$" if gp.X.shape[1] == 1 else f"$x_{{{k + 1}}}$"


def _output_name(gp: Model) -> str:
    return _literal(gp.output_name) if gp.output_name else "$y$"


def _input(gp: Model, which: int | str) -> int:
    names, d = gp.input_names or (), gp.X.shape[1]
    if which in names:
        return names.index(which)
    if isinstance(which, str) or not 0 <= which < d:
        choices = f"a position from 0 to {d - 1}" + f" or one of {list(names)}" * bool(names)
        raise ValueError(f"The model has no input {which!r}. Give {choices}.")
    return which


def _limits(
    gp: Model, k: int, given: tuple[float, float] | None, margin: float
) -> tuple[float, float]:
    if given is not None:
        if not given[0] < given[1]:
            raise ValueError(f"limits must be a pair (lower, upper), not {given!r}.")
        return given
    low, high = gp.X[:, k].min(), gp.X[:, k].max()
    pad = margin * (high - low) or max(1.0, 1e-6 * abs(low))
    return low - pad, high + pad


def _slice(gp: Model, at: ArrayLike | None, varied: dict[int, Array]) -> Array:
    """Return copies of one point, with some of its inputs replaced."""
    point = (gp.X.min(axis=0) + gp.X.max(axis=0)) / 2 if at is None else gp.checked_points(at, "at")
    if point.size != gp.X.shape[1]:
        raise ValueError(f"at must be one point, but it has shape {np.shape(point)}.")
    X = np.tile(point.ravel(), (len(next(iter(varied.values()))), 1))
    for k, values in varied.items():
        X[:, k] = values
    return X


def _plug_in(gp: Model) -> FittedModel:
    """The likelihood of an averaged model is shown around the fit that it came from."""
    fitted = gp.plug_in if isinstance(gp, AveragedModel) else gp
    assert isinstance(fitted, FittedModel)
    return fitted


def _parameter(gp: FittedModel, parameter: str) -> tuple[str, str, float]:
    """Return the full name of an estimated parameter, its axis label and its fitted value."""
    space = free.space_of(gp)
    name = free.checked_name(parameter, space.names, gp)
    family, k = free.split(name)
    label = _LABELS.get(family, family)
    shared = family == "lengthscales" and gp.kernel.isotropic
    if np.size(gp.parameters[family]) > 1 and not shared:
        label += f" of {_input_name(gp, k)}"
    return name, label, free.value_of(gp.parameters, name)


def _values(gp: FittedModel, parameter: str, given: ArrayLike | None, count: int) -> Array:
    if given is not None:
        values = np.unique(np.asarray(given, dtype=float))
        if len(values) < 2 or not (values[0] > 0 and np.isfinite(values[-1])):
            raise ValueError(f"Give at least two values of {parameter}, all positive and finite.")
        return values
    (family, k), estimate = free.split(parameter), free.value_of(gp.parameters, parameter)
    if family == "lengthscales" and estimate > UNUSED * (span := np.ptp(gp.X[:, k])) > 0:
        return span * np.geomspace(1, 1e4, count)  # show how the input comes to have no effect
    if family == "power":
        return np.linspace(min(1.0, estimate / 2), 2.0, count)
    reach = 100 if parameter == "variance" else 10
    return estimate * np.geomspace(1 / reach, reach, count)


def _criterion(gp: FittedModel, held: dict[str, float]) -> float:
    found = minimise_others(gp, held, gp.parameters)
    return found.value if found.settled else np.nan
