"""Model answers for the chapter ``starts_and_ecdfs``."""

import numpy as np


def nll_floor(n, jitter):
    """The floor under the NLL of n observations, for any jitter. Test the study's fits with it."""
    return n / 2 * np.log(2 * np.pi * jitter)
