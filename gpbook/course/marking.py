"""Mark one student: which of their notebooks to run, and why each lost mark was lost."""

from __future__ import annotations

import errno
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from threading import Event
from typing import Any, NamedTuple

from gpbook.course import running
from gpbook.course.exercises.judging import CORRECT, UNANSWERED
from gpbook.course.submissions import Student
from gpbook.course.submitted import Notebook
from gpbook.site import BookError

# Errors that are no student's fault: a full or failing disk, or a package that the book needs.
_FAULT_OF_THE_MACHINE = re.compile(
    rf"OSError: \[Errno ({errno.ENOSPC}|{errno.EDQUOT}|{errno.EFBIG}|{errno.EIO})\][^`]*"
    r"|No module named '(GPy|flint|sklearn|pandas|joblib|tqdm|emcee|openpyxl)'"
)


class Item(NamedTuple):
    """An exercise that was set."""

    number: str
    name: str  # of its check
    file: str  # the name that the hand-out gave its worksheet


class Marked(NamedTuple):
    reasons: dict[str, str]  # by the name of each check that was tried; empty where it passed
    note: str = ""
    was_starved: bool = False  # whether it lost a mark when memory or a signal stopped it


def worth_running(student: Student, items: Sequence[Item]) -> list[Notebook]:
    """The notebooks that answer something that was set. Of equal copies, one is enough."""
    names = {item.name for item in items}
    answering = [notebook for notebook in student.notebooks if notebook.answered & names]
    # A later download has a longer name, and its hints are the ones to report.
    answering.sort(key=lambda notebook: (len(notebook.path.name), notebook.path))
    return list({(n.path.parent, *(n.cells or ())): n for n in answering}.values())


def mark(
    student: Student, notebook: Notebook, items: Sequence[Item], timeout: float, stop: Event
) -> Marked:
    """Run a notebook, and judge its answers to the exercises that were set."""
    answered = [item for item in items if item.name in notebook.answered]
    names = [item.name for item in answered]
    state, ending, was_killed = running.run(notebook, student.files, names, timeout, stop)
    reasons = {name: _reason(name, notebook, state, ending) for name in names}
    errors = "\n".join([*state["errors"].values(), *reasons.values()])
    has_lost = any(reasons.values())
    if has_lost and (fault := _FAULT_OF_THE_MACHINE.search(errors)):
        raise BookError(
            f"{notebook.path} of {student.name} met a fault of this machine: "
            f"{fault[0].splitlines()[0]}. No marks were written. Mend that, and mark again."
        )
    notes = []
    if ending and not has_lost:
        notes.append(f"The notebook {notebook.path.name} {ending}.")
    if not any(_is_named_for(notebook, item) for item in answered):
        notes.append(f"Marked {notebook.path} as {answered[0].file}.")
    return Marked(reasons, " ".join(notes), has_lost and (was_killed or "MemoryError" in errors))


def _is_named_for(notebook: Notebook, item: Item) -> bool:
    """The lab puts its folder before the name of a download, and a browser a number after it."""
    return PurePosixPath(item.file).stem in notebook.path.name


def best(student: Student, item: Item, results: Sequence[Marked]) -> str:
    """Why an exercise lost its mark in every copy, or nothing if one passed."""
    reasons = [result.reasons[item.name] for result in results if item.name in result.reasons]
    if reasons:
        return reasons[-1] if all(reasons) else ""
    if any(item.name in notebook.positions for notebook in student.notebooks):
        return UNANSWERED
    if any(_is_named_for(n, item) and n.cells is not None for n in student.notebooks):
        return f"`{item.name}` is not defined"
    if any(notebook.cells is None for notebook in student.notebooks):
        return "no notebook of this chapter can be read"
    return f"{item.file} is missing"


def _reason(name: str, notebook: Notebook, state: Mapping[str, Any], ending: str) -> str:
    """Why an exercise lost its mark, or nothing if it did not."""
    if name in state["verdicts"]:
        status, hint = state["verdicts"][name]
        return {CORRECT: "", UNANSWERED: UNANSWERED}.get(status, hint)
    for position in notebook.positions[name]:
        if error := state["errors"].get(str(position)):
            return f"code cell {position} raised {error}"
    return f"the notebook {ending}" if ending else f"`{name}` is not defined"
