"""Model answers for the chapter ``numerical_noise``."""

import numpy as np


def shortfall(run):
    """How far the NLL where GPy stopped lies above that at the optimum.

    `run` comes from `branin.figure2`. Its `nll` holds the NLL at each of its `t`: GPy stopped at
    t = 0, and the optimum is at t = 1. It also has a `condition` number and a `noise`.
    """
    return np.interp(0, run.t, run.nll) - np.interp(1, run.t, run.nll)
