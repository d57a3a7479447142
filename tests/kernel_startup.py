"""Runs first in each kernel that nbval starts, as conftest.py asks."""

import gc

gc.set_threshold(100_000)
del gc
