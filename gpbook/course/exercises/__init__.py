"""The checks that a worksheet runs on a student's answers.

Each chapter with checks has a module here. The model answers are not in this package.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gpbook.course.exercises.judging import CORRECT, UNANSWERED, Verdict, exercises, judge

__all__ = ["check"]


def check(number: str, answer: Callable[..., Any]) -> None:
    """Try your answer to an exercise, such as ``"3.2"``, on new random inputs, and say how it did.

    An answer that is missing, is wrong or raises an error gets a message, and the notebook runs on.
    """
    from IPython.display import display

    if str(number) not in exercises():
        raise ValueError(f"Exercise {number} has no check. These do: {', '.join(exercises())}.")
    display(_Message(str(number), judge(str(number), answer, np.random.default_rng())))


class _Message:
    def __init__(self, number: str, verdict: Verdict) -> None:
        self.sign = {CORRECT: "✔", UNANSWERED: "✎"}.get(verdict.status, "✘")
        self.heading, self.reason = f"Exercise {number}: {verdict.status}.", verdict.reason

    def __repr__(self) -> str:
        return f"{self.heading} {self.reason}".strip()

    def _repr_markdown_(self) -> str:
        return f"{self.sign} **{self.heading}** {self.reason}".strip()
