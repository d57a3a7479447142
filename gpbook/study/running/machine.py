"""What decides a machine's rounding errors: its processor, and the BLAS kernel that runs on it.

This file also runs under Python 3.7: see `gpbook.study.vintage`.
"""

from __future__ import annotations

import platform
import re
from pathlib import Path

import scipy.linalg  # noqa: F401  (it loads a BLAS of its own)
from threadpoolctl import threadpool_info


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return model[1].strip() if model else platform.processor() or platform.machine()


def blas() -> str:
    """Each BLAS that is loaded, with its version and kernel, such as "openblas 0.3.30 Haswell"."""
    found = {
        " ".join(filter(None, map(library.get, ("internal_api", "version", "architecture"))))
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }
    return ", ".join(sorted(found)) or "unknown"  # threadpoolctl cannot see Apple's Accelerate
