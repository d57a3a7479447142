"""The checks that a worksheet runs on a student's answers.

Each chapter with checks has a module here. The model answers are not in this package.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gpbook.course.exercises import released
from gpbook.course.exercises.judging import CORRECT, UNANSWERED, Verdict, exercises, judge

__all__ = ["check"]


def check(number: str, answer: Callable[..., Any], *, name: str | None = None) -> None:
    """Try your answer to an exercise, such as ``"3.2"``, on new random inputs, and say how it did.

    ``name`` is the name that the starter code gave the function. It selects the check, so that a
    worksheet still works after the book is renumbered. An answer that is missing, is wrong or
    raises an error gets a message, and the notebook runs on.
    """
    from IPython.display import display

    verdict = judge(check_name(number, answer, name), answer, np.random.default_rng())
    display(_Message(str(number), verdict))


def check_name(number: str, answer: object, name: str | None = None) -> str:
    """The check that a call of `check` means."""
    if name is None:
        own = getattr(answer, "__name__", "")
        name = own if own in exercises() else released.NAMES.get(str(number))
    if name is None or name not in exercises():
        raise ValueError(
            f"Exercise {number} has no check{f' named {name!r}' if name else ''}. "
            "Use the last line of its starter code as it was given."
        )
    return name


class _Message:
    def __init__(self, number: str, verdict: Verdict) -> None:
        self.sign = {CORRECT: "✔", UNANSWERED: "✎"}.get(verdict.status, "✘")
        self.heading, self.reason = f"Exercise {number}: {verdict.status}.", verdict.reason

    def __repr__(self) -> str:
        return f"{self.heading} {self.reason}".strip()

    def _repr_markdown_(self) -> str:
        return f"{self.sign} **{self.heading}** {self.reason}".strip()
