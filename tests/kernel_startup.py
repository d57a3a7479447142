"""Runs first in each kernel that nbval starts, as conftest.py asks. It leaves no name behind."""


def _start():
    import gc
    import os
    import runpy

    gc.set_threshold(100_000)
    if seed := os.environ.get("GPCORE_NUDGE"):
        here = os.path.dirname(os.environ["PYTHONSTARTUP"])
        runpy.run_path(os.path.join(here, "nudge.py"))["install"](int(seed))


_start()
del _start
