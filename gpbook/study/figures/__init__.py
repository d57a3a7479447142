"""The scorecard's figures: the published results, with the software of 2021 and today's on top.

Each function takes the summaries of `comparison.load()["runs"]` and returns a matplotlib figure.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from gpbook.study.figures.colours import COLOURS
from gpbook.study.methods.schemes import STARTS, STOPPING, Scheme
from gpbook.study.scoring.branin import Profiles, Stall
from gpbook.study.scoring.scorecard import LABELS
from gpbook.study.scoring.summary import LEVELS, SETUPS, THRESHOLDS, Summary

Runs = Mapping[str, Summary]

_LOOKS: dict[str, dict[str, Any]] = {
    "published": {"linewidth": 6, "alpha": 0.25},
    "2021": {"linewidth": 1.4, "linestyle": "--"},
    "today": {"linewidth": 1.4},
}
_NAMES = {"published": "published", "2021": "software of 2021", "today": "today's software"}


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
    inputs = [str(k) for k in range(1, 9)]
    mosaic: list[Any] = [list("aaaabbbb"), *np.repeat(inputs, 2).reshape(2, 8).tolist()]
    fig, axes = plt.subplot_mosaic(mosaic, figsize=(7.6, 6.6), height_ratios=[1.3, 1, 1])
    for place, (entry, look) in enumerate(_each(runs, "figure1")):
        axes["a"].plot(entry["differences"], LEVELS, color="C6", **look)
        for side, setup in enumerate(reversed(SETUPS)):
            axes["b"].plot(entry[setup]["errors"], LEVELS, color=COLOURS[setup], **look)
            for k, name in enumerate(inputs):
                _box(axes[name], entry[setup], k, side + 0.29 * (place - 1), COLOURS[setup], look)
    axes["a"].set(title="(a) Likelihood", xlabel="NLL of default − NLL of improved", xlim=(0, None))
    axes["a"].set_ylabel("share of refits")
    axes["b"].set(title="(b) Prediction", xlabel="absolute error (m³/year)", xscale="log")
    _colours(axes["b"], {setup: COLOURS[setup] for setup in SETUPS}, "upper left")
    for name in inputs:
        axes[name].set(title=f"(c) Input {name}", xlim=(-0.55, 1.55))
        axes[name].set_xticks([0, 1], list(reversed(SETUPS)))
    for name in inputs[::4]:
        axes[name].set_ylabel(r"$\log_{10} \rho$")
    return _key(fig, runs, "figure1")


def _box(ax: Any, entry: Any, k: int, x: float, colour: str, look: Mapping[str, Any]) -> None:
    """The box plot of length scale k. A summary made by an early release has no whiskers."""
    low, median, high = np.array(entry["quartiles"])[:, k]
    ends = np.array(entry.get("whiskers", entry["quartiles"]))[[0, -1], k]
    line = {"color": colour, "linewidth": 1.1, "linestyle": look.get("linestyle", "-")}
    if "alpha" in look:
        ax.fill_between([x - 0.11, x + 0.11], low, high, color=colour, alpha=look["alpha"], lw=4)
    else:
        ax.plot(x + 0.11 * np.array([-1, 1, 1, -1, -1]), [low, low, high, high, low], **line)
    ax.plot([x - 0.11, x + 0.11], [median, median], **line)
    ax.plot([x] * 5, [ends[0], low, np.nan, high, ends[1]], **line)


def figure2(stall: Stall, under_log: Stall | None = None) -> Figure:
    """Where GPy stops under invsoftplus and, in a panel before it if given, under log."""
    given = {"log": under_log, "invsoftplus": stall}
    stalls = {name: one for name, one in given.items() if one is not None}
    fig, axes = plt.subplots(1, len(stalls), figsize=(7.6, 2.9), squeeze=False)
    for ax, (name, one) in zip(axes[0], stalls.items(), strict=True):
        change = one.nll_near - one.nll_near[len(one.t_near) // 2]
        line = np.polyval(np.polyfit(one.t_near, change, 1), one.t_near)
        ax.plot(1000 * one.t_near, change, color=COLOURS[name], linewidth=0.9)
        ax.plot(1000 * one.t_near, line, color="C6")
        ax.axvline(0, color="C7", linewidth=0.8)
        ax.set(title=name, xlabel="thousandths of the way to the optimum")
    axes[0, 0].set_ylabel("NLL less that at the stop")
    return fig


def figure3(profiles: Profiles) -> Figure:
    fig, ax = plt.subplots(figsize=(6, 2.8))
    for name, values in profiles.nll.items():
        ax.plot(profiles.t, values, color=COLOURS[name], label=name)
    for t in (0, 1):
        ax.axvline(t, color="C7", linewidth=0.8)
    ax.set(xlabel="position on the straight line: 0 is the start, 1 the optimum", ylabel="NLL")
    ax.legend(loc="upper center")
    return fig


def figure4(runs: Runs) -> Figure:
    """The paper's own choice of curves. Those of the starts lie close, so each run has a panel."""
    best = Scheme(), Scheme("grid", "invsoftplus_std"), Scheme("moments", "invsoftplus")
    first = {scheme: COLOURS[scheme.parameterisation] for scheme in best}
    starts = {start: COLOURS[start] for start in reversed(STARTS)}
    shown = [name for name in _LOOKS if "figure4" in runs[name]]
    mosaic: list[Any] = [["a"] * len(shown), shown]
    fig, axes = plt.subplot_mosaic(mosaic, figsize=(7.6, 5.8), sharey=True)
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
    dashes = dict(zip(STOPPING, ("-", "--"), strict=True))
    fig, axes = plt.subplots(1, 2, figsize=(7.6, 3.4), sharey=True)
    for ax, strategy in zip(axes, ("restarts", "multi-start"), strict=True):
        for entry, look in _each(runs, "figure5"):
            for rule, style in dashes.items():
                curve, label = entry[f"{strategy}, {rule}"], "" if "alpha" in look else rule
                line = {"color": COLOURS[strategy], "linestyle": style, "label": label}
                ax.plot(curve["cost"], curve["area"], **(look | line))
        ax.legend(loc="lower right", title="stopping rule")
        ax.set(title=strategy.capitalize(), xlabel="time, in soft single runs", xlim=(0, None))
        ax.grid()
    axes[0].set_ylabel("area under the ECDF")
    return _key(fig, runs, "figure5")
