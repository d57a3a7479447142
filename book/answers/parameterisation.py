"""Model answers for the chapter ``parameterisation``."""

import numpy as np


def largest_jump(t, nll):
    """The size of the largest change in `nll` between neighbours beyond the optimum, at t = 1.

    For `wide = branin.figure3(50)`, the log profile is `wide.t` and `wide.nll["log"]`.
    """
    return np.abs(np.diff(nll[t >= 1])).max()
