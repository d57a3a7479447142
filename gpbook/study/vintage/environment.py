"""Build a virtual environment with the versions that Basak et al. (2021) used."""

import os
import shutil
import subprocess
from pathlib import Path

from gpbook.study.running import foreign

# pip runs once for each. GPy 1.9.9 and paramz import numpy while they are being built.
STEPS = (
    ("pip==24.0", "wheel==0.42.0", "setuptools==59.8.0"),
    ("numpy==1.19.5", "scipy==1.1.0", "matplotlib==3.5.3", "six", "decorator"),
    ("--no-build-isolation", "paramz==0.9.5", "GPy==1.9.9"),
    (
        *("numpy==1.19.5", "scipy==1.1.0", "scikit-learn==0.24.2", "openturns==1.16"),
        *("torch==1.7.1", "gpytorch==1.4.1"),
        *("tensorflow==1.13.1", "gpflow==1.5.1", "protobuf==3.20.3"),
    ),
)


def find_python(given: str | None) -> str:
    """A Python 3.7: the one named, or else one on the path or among pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    candidates = [given] if given else ["python3.7", *pyenv.glob("versions/3.7.*/bin/python")]
    for program in filter(None, map(shutil.which, map(str, candidates))):
        version = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
        if version.startswith("Python 3.7."):
            return program
    fault = f"{given} is not Python 3.7" if given else "Python 3.7 was not found"
    raise RuntimeError(
        f"{fault}, and the libraries of 2021 need it. Install it (`pyenv install 3.7`, for "
        "example), or name it with --python."
    )


def build(folder: Path, python: str | None, log: Path) -> Path:
    """Return the environment's Python, after installing whatever it lacks."""
    program, installed = foreign.python_in(folder), folder / "installed.txt"
    if not installed.exists() or installed.read_text() != repr(STEPS):
        base = str(program) if program.exists() else find_python(python)
        print(f"Installing the libraries of 2021 in {folder}, about 3 GB.", flush=True)
        foreign.install("The libraries of 2021", folder, base, STEPS, log)
        installed.write_text(repr(STEPS))
    return program
