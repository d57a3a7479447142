"""What a figure draws from, and how the curves of each run and each added method look."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gpbook.site.notebook import keep_curve
from gpbook.study.running.plan import PROFILES, Profile
from gpbook.study.running.records import Record
from gpbook.study.scoring.analysis import LIMIT
from gpbook.study.scoring.summary import Scores, Summary

Style = Mapping[str, Any]

LOOKS: dict[str, Style] = {
    "published": {"linewidth": 6, "alpha": 0.25},
    "2021": {"linewidth": 1.4, "linestyle": "--"},
    "today": {"linewidth": 1.4},
}
NAMES = {"published": "published", "2021": "software of 2021", "today": "today's software"}


@dataclass(frozen=True)
class Fits:
    """The records behind one figure, and how to score them."""

    records: Sequence[Record]
    reference: Scores = field(default_factory=dict)
    limit: float = LIMIT  # Figure 4: where the area ends
    groups: Mapping[str, Collection[str]] = field(default_factory=dict)  # its panels' problems
    inputs: Mapping[str, float] = field(default_factory=dict)  # Figure 1: their names and ranges
    size: Profile = PROFILES["paper"]  # Figure 5: its runs and repetitions
    seed: int = 0  # of its draws from the pool


Runs = Mapping[str, Summary | Fits]


def having(runs: Runs, figure: str) -> dict[str, Any]:
    """The runs that have this figure: the fits, or else the figure's entry in the summary."""
    found = {name: runs[name] for name in LOOKS if name in runs}
    return {
        name: run if isinstance(run, Fits) else run[figure]
        for name, run in found.items()
        if isinstance(run, Fits) or figure in run
    }


def added_styles(methods: Iterable[str]) -> dict[str, Style]:
    """Styles that set other methods apart from the paper's, and from each other in grey too."""
    colours = cycle(["C6", "C5", "C7"])
    dashes = cycle([":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3))])
    return {
        name: {"color": next(colours), "linestyle": next(dashes), "linewidth": 2.2}
        for name in methods
    }


def draw(ax: Any, run: str, name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> Any:
    """Draw one curve in its run's look, and keep its points as data."""
    keep_curve(ax, name if run == "today" else f"{name} ({NAMES[run]})", x, y)
    return ax.plot(x, y, **(dict(LOOKS[run]) | style))[0]


def with_key(fig: Figure, runs: Collection[str]) -> Figure:
    """Add one legend for the runs, if there are several."""
    if len(runs) > 1:
        lines = [plt.Line2D([], [], color="C6", **LOOKS[name]) for name in runs]
        fig.legend(lines, [NAMES[name] for name in runs], loc="outside upper center", ncols=3)
    return fig
