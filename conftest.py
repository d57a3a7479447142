"""Settings for the tests and for the notebooks, which nbval runs as tests."""

import importlib
import os

# Set before numpy loads. Kernels that nbval starts inherit them.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
):
    os.environ.setdefault(variable, "1")

pytest_plugins = ["gpbook.site.figure_check"]


def pytest_configure():
    # The first import builds a font cache and says so, which nbval would take for an output.
    importlib.import_module("matplotlib.font_manager")
