"""Old names of modules, which released programs and pickles use.

Importing an old name gives the very module that has the new one. Nothing is loaded until then.
"""

import sys
from importlib import import_module, util
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# A package's submodules move with it. The first match counts, and may itself be an old name.
MOVED = {
    "gpcore.study": "gpbook.study",
    "gpcore.notebook": "gpbook.site.notebook",
    "gpcore.interactive": "gpbook.site.interactive",
    "gpcore.exercises": "gpbook.course.exercises",
    "gpcore.book": "gpbook.site",
    "gpcore.reporting.result": "gpcore.model.report",
    "gpcore.reporting.validation": "gpcore.model.validation",
    "gpcore.reporting": "gpcore.diagnostics",
    "gpcore.estimation.scales": "gpcore.numerics.transform",
    "gpcore.model.options": "gpcore.estimation.options",
    "gpcore.model.process": "gpcore.process",
    "gpcore.model.profile": "gpcore.uncertainty.profile",
    "gpcore.model.summary": "gpcore.diagnostics.summary",
    "gpcore.model.transformed": "gpcore.model.prediction",
    "gpbook.study.functions": "gpbook.study.problems.functions",
    "gpbook.study.designs": "gpbook.study.problems.designs",
    "gpbook.study.emulation": "gpbook.study.problems.emulation",
    "gpbook.study.unseen": "gpbook.study.problems.unseen",
    "gpbook.study.estimate": "gpbook.study.methods.estimate",
    "gpbook.study.schemes": "gpbook.study.methods.schemes",
    "gpbook.study.gpy_model": "gpbook.study.methods.gpy_model",
    "gpbook.study.cap": "gpbook.study.methods.cap",
    "gpbook.study.overflow": "gpbook.study.methods.overflow",
    "gpbook.study.reordered": "gpbook.study.methods.reordered",
    "gpbook.study.library": "gpbook.study.methods.gpcore_fit",
    "gpbook.study.rounding": "gpbook.study.methods.arithmetic",
    "gpbook.study.exact": "gpbook.study.precision.exact",
    "gpbook.study.accurate": "gpbook.study.precision.accurate",
    "gpbook.study.noise": "gpbook.study.precision.noise",
    "gpbook.study.judge": "gpbook.study.precision.exact_method",
    "gpbook.study.plan": "gpbook.study.running.plan",
    "gpbook.study.runner": "gpbook.study.running.runner",
    "gpbook.study.cluster": "gpbook.study.running.cluster",
    "gpbook.study.records": "gpbook.study.running.records",
    "gpbook.study.audit": "gpbook.study.running.verification",
    "gpbook.study.analysis": "gpbook.study.scoring.analysis",
    "gpbook.study.authors": "gpbook.study.scoring.authors",
    "gpbook.study.comparison": "gpbook.study.scoring.comparison",
    "gpbook.study.summary": "gpbook.study.scoring.summary",
    "gpbook.study.published": "gpbook.study.scoring.published",
    "gpbook.study.scorecard": "gpbook.study.scoring.scorecard",
    "gpbook.study.scorecard_branin": "gpbook.study.scoring.scorecard_branin",
    "gpbook.study.branin": "gpbook.study.scoring.branin",
    "gpbook.study.colours": "gpbook.study.figures.colours",
    "gpbook.study.scorecard_figures": "gpbook.study.figures",
    "gpbook.study.peers.field": "gpbook.study.peers.library_comparison",
}


def _new_name(name: str) -> str:
    """Return the present name of a module, or "" if it has not moved."""
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return ""


class _Importer:
    """A finder and a loader for the old names."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        new = _new_name(name)
        if not new or (spec := util.find_spec(new)) is None:
            return None
        is_package = spec.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=spec.origin, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_new_name(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """Serve ``python -m`` with an old name."""
        spec: Any = util.find_spec(_new_name(name))
        return spec.loader.get_code(spec.name)


def attribute(package: str, name: str) -> ModuleType:
    """Serve ``package.name`` without an import of its own, if that is an old name."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


sys.meta_path.insert(0, _Importer())
