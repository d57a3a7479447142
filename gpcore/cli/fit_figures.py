"""The figures of ``gpcore fit --report``, as HTML that holds its images."""

import base64
import io
import warnings
from collections.abc import Sequence
from html import escape

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from gpcore import CrossValidation, plots
from gpcore.arguments.inputs import DAY
from gpcore.model.base import Model
from gpcore.tables import Runs
from gpcore.tables.dates import write_date

MAX_SLICES = 12

_PLOT_STYLE = {
    "axes.prop_cycle": cycler(color=["#0072B2", "#D55E00", "#009E73", "#CC79A7"]),  # Okabe and Ito
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.fontsize": 8,
    "text.usetex": False,
}


def figures(gp: Model, runs: Runs, loo: CrossValidation | None) -> tuple[str, str]:
    """Return the figures of the cross-validated predictions, and those of the fitted function."""
    with matplotlib.rc_context(_PLOT_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # A name in a script that the font lacks is still legible in the tables and the alt text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return _validation(loo), _shape(gp, runs)


def _panel(width: float = 3.4) -> Axes:
    return Figure(figsize=(width, 2.9), layout="constrained").add_subplot()


def _figure(panels: Sequence[tuple[Axes, str]], caption: str) -> str:
    """Each panel is an image of its own, so that they wrap on a narrow screen."""
    images = []
    for ax, alt in panels:
        png = io.BytesIO()
        assert isinstance(ax.figure, Figure)
        ax.figure.savefig(png, format="png", dpi=170, metadata={"Software": None})
        data = base64.b64encode(png.getvalue()).decode()
        width = round(91 * ax.figure.get_figwidth())
        images.append(
            f'<img alt="{escape(alt)}" width="{width}" src="data:image/png;base64,{data}">'
        )
    return (
        f'<figure><div class="panels">{"".join(images)}</div>'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _validation(loo: CrossValidation | None) -> str:
    if loo is None or np.ptp(loo.observed) == 0:
        return ""
    alts = {
        "predicted": "Cross-validated predictions against the observations",
        "standardized": "Standardised residuals against the predictions",
        "qq": "Standardised residuals against normal quantiles",
    }
    return _figure(
        [(plots.loo(loo, kind, ax=_panel()), alt) for kind, alt in alts.items()],
        "In the first panel, the points of an accurate model lie near the line. In the second, "
        "about 95% should lie in the grey band, with no pattern. In the third, points steeper than "
        "the line mean that the intervals are too narrow, and flatter ones that they are too wide.",
    )


def _shape(gp: Model, runs: Runs) -> str:
    spans = np.ptp(gp.X, axis=0)
    varying = np.flatnonzero(spans)
    order = [int(k) for k in sorted(varying, key=lambda k: gp.lengthscales[k] / spans[k])]
    if not order:
        return "<p>No input varies, so there is nothing to plot.</p>"
    slices = []
    for k in order[:MAX_SLICES]:
        ax = plots.fit(gp, k, ax=_panel(7.0 if len(spans) == 1 else 3.4))
        _date_ticks(ax.xaxis, gp, runs, k)
        slices.append((ax, f"The predicted {runs.output_name} against {runs.input_names[k]}"))
    caption = "The posterior mean, with a 95% band for the function (not for a new observation)."
    if len(spans) == 1:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        return _figure(slices, caption)

    ends = [end for ax, _ in slices for end in ax.get_ylim()]
    for count, (ax, _) in enumerate(slices):
        ax.set_ylim(min(ends), max(ends))
        if count and (legend := ax.get_legend()):
            legend.remove()
    which = f"the {MAX_SLICES} inputs that vary fastest" if order[MAX_SLICES:] else "each input"
    caption += (
        f" There is a slice along {which}, with the others held at the middle of their ranges. "
        "The slices share a vertical scale, so a flat one shows an input with little effect there."
    )
    drawn = _figure(slices, caption)
    if len(order) == 1:
        return drawn
    pair = order[0], order[1]
    names = " and ".join(runs.input_names[k] for k in pair)
    maps = [
        (plots.surface(gp, quantity, inputs=pair, ax=_panel()), f"The {words} over {names}")
        for quantity, words in (("mean", "posterior mean"), ("std", "standard deviation"))
    ]
    for ax, _ in maps:
        _date_ticks(ax.xaxis, gp, runs, pair[0])
        _date_ticks(ax.yaxis, gp, runs, pair[1])
    decay = plots.correlation(gp, ax=_panel()), "Correlation against distance along each input"
    return drawn + _figure(
        [*maps, decay],
        f"The mean and the standard deviation of the function over {names}, with any other inputs "
        "at the middle of their ranges. Dots are the runs, seen from above. Last, how the "
        "correlation falls with distance along each input.",
    )


def _date_ticks(axis: Axis, gp: Model, runs: Runs, k: int) -> None:
    """If input k held dates, label its axis with dates instead of seconds."""
    if runs.input_names[k] not in runs.dated:
        return
    low, high = gp.X[:, k].min(), gp.X[:, k].max()
    ticks = np.linspace(low, high, 4 if gp.X.shape[1] == 1 else 2)
    step = DAY if high - low > 10 * DAY else 1
    labels = [write_date(round(tick / step) * step) for tick in ticks]
    if 0 <= low <= high < DAY:  # times with no date
        labels = [label[11:] or "00:00:00" for label in labels]
    axis.set_ticks(ticks, [label.replace(" ", "\n") for label in labels])
