"""The scorecard's figures: the published results, with the software of 2021 and today's on top.

Each function takes the summaries of `comparison.load()["runs"]` and returns a matplotlib figure.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from gpbook.study.branin import Profiles, Stall
from gpbook.study.schemes import STARTS, STOPPING, Scheme
from gpbook.study.scorecard import LABELS
from gpbook.study.summary import LEVELS, SETUPS, THRESHOLDS, Summary

Runs = Mapping[str, Summary]

_LOOKS: dict[str, dict[str, Any]] = {
    "published": {"linewidth": 6, "alpha": 0.25},
    "2021": {"linewidth": 1.4, "linestyle": "--"},
    "today": {"linewidth": 1.4},
}
_NAMES = {"published": "published", "2021": "software of 2021", "today": "today's software"}
_SETUP_COLOURS = {"default": "C1", "improved": "C0"}


def _each(runs: Runs, figure: str) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The entry and the line style of each run that has this figure."""
    return ((runs[name][figure], look) for name, look in _LOOKS.items() if figure in runs[name])


def _key(fig: Figure, runs: Runs, figure: str) -> Figure:
    """One legend for the runs. Each panel has its own for the colours."""
    shown = [name for name in _LOOKS if figure in runs[name]]
    lines = [plt.Line2D([], [], color="C6", **_LOOKS[name]) for name in shown]
    fig.legend(lines, [_NAMES[name] for name in shown], loc="outside upper center", ncols=3)
    return fig


def _colours(ax: Any, colours: Mapping[str, str], where: str) -> None:
    lines = [plt.Line2D([], [], color=colour) for colour in colours.values()]
    ax.legend(lines, list(colours), loc=where)


def figure1(runs: Runs) -> Figure:
    fig, axes = plt.subplot_mosaic("ab;cc", figsize=(7.6, 6))
    for place, (entry, look) in enumerate(_each(runs, "figure1")):
        axes["a"].plot(entry["differences"], LEVELS, color="C6", **look)
        for setup in SETUPS:
            colour = _SETUP_COLOURS[setup]
            axes["b"].plot(entry[setup]["errors"], LEVELS, color=colour, **look)
            heights = np.ptp(entry[setup]["quartiles"], axis=0)
            x = np.arange(1, len(heights) + 1) + 0.26 * (place - 1)
            axes["c"].hlines(heights, x - 0.11, x + 0.11, color=colour, **look)
    axes["a"].set(title="(a) Likelihood", xlabel="NLL of default − NLL of improved", xlim=(0, None))
    axes["a"].set_ylabel("share of refits")
    axes["b"].set(title="(b) Prediction", xlabel="absolute error (m³/year)", xscale="log")
    axes["c"].set(title="(c) Spread of the length scales", xlabel="input", yscale="log")
    axes["c"].set_ylabel(r"interquartile range of $\log_{10} \rho$")
    _colours(axes["b"], _SETUP_COLOURS, "upper left")
    return _key(fig, runs, "figure1")


def figure2(stall: Stall) -> Figure:
    fig, ax = plt.subplots(figsize=(6, 2.8))
    centre = stall.nll_near[len(stall.t_near) // 2]
    line = np.polyval(np.polyfit(stall.t_near, stall.nll_near - centre, 1), stall.t_near)
    ax.plot(1000 * stall.t_near, stall.nll_near - centre, linewidth=1, label="GPy's NLL")
    ax.plot(1000 * stall.t_near, line, label="best straight line")
    ax.axvline(0, color="C7", linewidth=0.8)
    ax.set(xlabel="thousandths of the way to the optimum", ylabel="NLL less that at the stop")
    fig.legend(loc="outside upper center", ncols=2)
    return fig


def figure3(profiles: Profiles) -> Figure:
    fig, ax = plt.subplots(figsize=(6, 2.8))
    for (name, values), style in zip(profiles.nll.items(), ("C0--", "C1-"), strict=True):
        ax.plot(profiles.t, values, style, label=name)
    for t in (0, 1):
        ax.axvline(t, color="C7", linewidth=0.8)
    ax.set(xlabel="position on the straight line: 0 is the start, 1 the optimum", ylabel="NLL")
    ax.legend(loc="upper center")
    return fig


def figure4(runs: Runs) -> Figure:
    """The paper's own choice of curves. Those of the starts lie close, so each run has a panel."""
    first = {Scheme(): "C0", Scheme("grid", "invsoftplus_std"): "C2"}
    first[Scheme("moments", "invsoftplus")] = "C1"
    starts = dict(zip(reversed(STARTS), ("C0", "C3", "C4"), strict=True))
    shown = [name for name in _LOOKS if "figure4" in runs[name]]
    mosaic: list[Any] = [["a"] * len(shown), shown]
    fig, axes = plt.subplot_mosaic(mosaic, figsize=(7.6, 6.6), sharey=True)
    for name in shown:
        entry, ax = runs[name]["figure4"], axes[name]
        for scheme, colour in first.items():
            axes["a"].plot(THRESHOLDS, entry[scheme.name]["ecdf"], color=colour, **_LOOKS[name])
        for start, colour in starts.items():
            ax.plot(THRESHOLDS, entry[Scheme(start).name]["ecdf"], color=colour, linewidth=1.4)
        ax.set(title=f"(b) Starts: {_NAMES[name]}", xscale="log", xlim=THRESHOLDS[[0, -1]])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlabel("$t$")
    names = {f"{LABELS[s.parameterisation]}, {s.start}": c for s, c in first.items()}
    _colours(axes["a"], names, "lower right")
    _colours(axes[shown[0]], starts, "upper left")
    axes["a"].set(title="(a) Parameterisations", xlim=(0, 100), ylim=(0, 1))
    axes["a"].set_xlabel("NLL above the authors' reference, $t$")
    for name, ax in axes.items():
        ax.set_ylabel("share of problems within $t$" if name in ("a", shown[0]) else "")
        ax.grid()
    return _key(fig, runs, "figure4")


def figure5(runs: Runs) -> Figure:
    colours = dict(zip(STOPPING, ("C0", "C1"), strict=True))
    fig, axes = plt.subplots(1, 2, figsize=(7.6, 3.4), sharey=True)
    for ax, strategy in zip(axes, ("restarts", "multi-start"), strict=True):
        for entry, look in _each(runs, "figure5"):
            for rule, colour in colours.items():
                curve = entry[f"{strategy}, {rule}"]
                ax.plot(curve["cost"], curve["area"], color=colour, **look)
        ax.set(title=strategy.capitalize(), xlabel="time, in soft single runs", xlim=(0, None))
        ax.grid()
    axes[0].set_ylabel("area under the ECDF")
    _colours(axes[1], colours, "lower right")
    return _key(fig, runs, "figure5")
