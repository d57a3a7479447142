"""The numerical study of Basak, Petit, Bect and Vazquez (2021), on GPy.

Names are imported on first use, because importing GPy takes seconds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpcore import _aliases

if TYPE_CHECKING:
    from gpbook.study.methods.schemes import DEFAULT, IMPROVED, Scheme
    from gpbook.study.problems import Problem, load_problems
    from gpbook.study.problems.designs import lhs_mdu
    from gpbook.study.problems.functions import FUNCTIONS, table1_data
    from gpbook.study.running.own import OwnStudy
    from gpbook.study.running.plan import Study
    from gpbook.study.running.records import Estimate, Record, read_records
    from gpbook.study.running.runner import Task, run

__all__ = [
    "DEFAULT",
    "FUNCTIONS",
    "IMPROVED",
    "Estimate",
    "OwnStudy",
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
_MODULES = (
    "problems.functions",
    "problems.designs",
    "problems",
    "running.records",
    "running.runner",
    "methods.schemes",
    "running.plan",
    "running.own",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if name in (names := vars(import_module(f"{__name__}.{module}"))):
                return names[name]
    return _aliases.attribute(__name__, name)


def __dir__() -> list[str]:
    return __all__
