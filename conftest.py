"""Settings for the tests and for the notebooks, which nbval runs as tests."""

import gc
import importlib
import os
from pathlib import Path

# Set before numpy loads. Kernels that nbval starts inherit them.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
):
    os.environ.setdefault(variable, "1")

# Less frequent garbage collection, as in a build (see `python_command` in gpbook/site/execute.py).
gc.set_threshold(100_000)
os.environ["PYTHONSTARTUP"] = str(Path(__file__).parent / "tests" / "kernel_startup.py")

pytest_plugins = ["gpbook.site.figure_check"]


def pytest_configure():
    # The first import builds a font cache and says so, which nbval would take for an output.
    importlib.import_module("matplotlib.font_manager")
