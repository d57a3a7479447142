"""The numerical study of Basak, Petit, Bect and Vazquez (2021), on GPy.

Names are imported on first use, because importing GPy takes seconds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpbook.study.designs import lhs_mdu
    from gpbook.study.functions import FUNCTIONS, table1_data
    from gpbook.study.plan import Study
    from gpbook.study.problems import Problem, load_problems
    from gpbook.study.records import Estimate, Record, read_records
    from gpbook.study.runner import Task, run
    from gpbook.study.schemes import DEFAULT, IMPROVED, Scheme

__all__ = [
    "DEFAULT",
    "FUNCTIONS",
    "IMPROVED",
    "Estimate",
    "Problem",
    "Record",
    "Scheme",
    "Study",
    "Task",
    "lhs_mdu",
    "load_problems",
    "read_records",
    "run",
    "table1_data",
]

# Lightest first: the search for a name stops at the first module that has it.
_MODULES = ("functions", "designs", "problems", "records", "runner", "schemes", "plan")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if name in (names := vars(import_module(f"{__name__}.{module}"))):
                return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
