"""The paper's five figures. A chapter and the scorecard draw each with the same function.

Figures 1, 4 and 5 take runs by name: "published", "2021" or "today". A run is `Fits`, which holds
records, or a `Summary` where the records are not ours to ship.
"""

from gpbook.study.figures.borehole import figure1
from gpbook.study.figures.profiles import figure2, figure3
from gpbook.study.figures.restarts import figure5
from gpbook.study.figures.runs import Fits
from gpbook.study.figures.starts import figure4

__all__ = ["Fits", "figure1", "figure2", "figure3", "figure4", "figure5"]
