"""How a check is written and run.

A check is a function of the student's answer and a random generator. It makes inputs, calls the
answer, and raises `Hint` at the first thing that is wrong. Where it can, it gets the right result
by another route than the exercise asks for, or plants it in the inputs.

Its verdict must not depend on the draw. So it plants the cases that tell a right answer from a near
miss, and does not wait for chance to supply them.
"""

from __future__ import annotations

import copy
import functools
import importlib
import re
import traceback
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

CORRECT, WRONG, UNANSWERED = "correct", "not right yet", "not answered yet"

Answer = Callable[..., Any]
Rng = np.random.Generator
Check = Callable[[Answer, Rng], None]


class Verdict(NamedTuple):
    status: str
    reason: str = ""


class Hint(Exception):
    """The answer is wrong. The message says where to look, and not what to write."""


class _Unanswered(Exception):
    pass


_CHECKS: dict[str, tuple[Check, int]] = {}


def exercise(rounds: int = 3) -> Callable[[Check], Check]:
    """Register a check under the name of its answer. It must pass `rounds` times."""

    def register(check: Check) -> Check:
        _CHECKS[check.__name__] = check, rounds
        return check

    return register


@functools.cache
def exercises() -> Mapping[str, str]:
    """The module of each check, here and in ``book/answers/``, by the name of its answer.

    The files are only read. In a browser, importing what they all need would take seconds.
    """
    modules: dict[str, str] = {}
    for path in sorted(Path(__file__).parent.glob("*.py")):
        for name in re.findall(r"(?m)^@exercise\(.*\ndef (\w+)", path.read_text(encoding="utf-8")):
            if name in modules:
                raise ValueError(f"{modules[name]} and {path.stem} both have a check {name}.")
            modules[name] = path.stem
    return modules


def judge(name: str, answer: Any, rng: Rng) -> Verdict:
    """Run the check of one exercise. Whatever the answer does, the result is a verdict."""
    importlib.import_module(f"{__package__}.{exercises()[name]}")
    check, rounds = _CHECKS[name]
    if not callable(answer):
        return Verdict(WRONG, f"Give the check `{name}` itself, and not a result of calling it.")
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            for _ in range(rounds):
                check(guarded(answer), rng)
    except _Unanswered:
        return Verdict(UNANSWERED, f"Replace the `...` in `{name}`, and run the cell again.")
    except Hint as hint:
        return Verdict(WRONG, str(hint))
    except Exception as error:  # the check could not take the result apart
        return Verdict(WRONG, f"The result is not what the docstring describes: {_words(error)}.")
    return Verdict(CORRECT)


def guarded(answer: Answer) -> Answer:
    """Wrap a student's function, so that the faults that any function can have become hints."""

    def call(*arguments: Any) -> Any:
        given: list[Any] = [
            copy.deepcopy(a) if isinstance(a, np.ndarray | dict) else a for a in arguments
        ]
        try:
            result = answer(*given)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [frame.line for frame in frames if frame.filename == frames[0].filename]
            where = f" at `{own[-1]}`" if own and own[-1] else ""
            raise Hint(f"Your code raised {_words(error)}{where}.") from None
        if result is ...:
            raise _Unanswered
        need(result is not None, "Your function returns nothing. Is a `return` missing?")
        for before, after in zip(arguments, given, strict=True):
            need(
                not isinstance(before, np.ndarray) or np.array_equal(before, after),
                "Your function changes an array that it was given, and its caller still needs "
                "that array. Work on a copy.",
            )
        return result

    return call


def need(condition: Any, hint: str) -> None:
    """Give the hint unless the condition holds."""
    if not condition:
        raise Hint(hint)


def numbers(result: Any, shape: tuple[int, ...]) -> np.ndarray:
    """A result as an array of the given shape. A tuple of arrays counts as its rows."""
    wanted = f"shape {shape}" if shape else "one number"
    try:
        if isinstance(result, tuple | list):  # a part may be a number, or an array that holds one
            result = [np.squeeze(part) for part in result]
        array = np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise Hint(
            f"The result is not made of numbers, or of equal parts. I expected {wanted}."
        ) from None
    if array.squeeze().shape != tuple(size for size in shape if size != 1):
        raise Hint(f"The result has shape {array.shape}, where I expected {wanted}.")
    return array.reshape(shape)


def compare(
    result: Any,
    right: Any,
    otherwise: str,
    mistakes: Mapping[str, Any] | None = None,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-9,
) -> None:
    """Require the right result. `mistakes` has a hint for each wrong result that is common."""
    array = numbers(result, np.shape(right))
    if np.allclose(array, right, rtol, atol):
        return
    for hint, wrong in (mistakes or {}).items():
        need(not np.allclose(array, wrong, rtol, atol, equal_nan=True), hint)
    need(np.isfinite(array).all(), f"The result holds NaN or infinity. {otherwise}")
    raise Hint(otherwise)


def slopes(function: Callable[[np.ndarray], float], point: np.ndarray) -> np.ndarray:
    """A gradient by central differences."""
    steps = 1e-5 * np.eye(len(point))
    return np.array([function(point + step) - function(point - step) for step in steps]) / 2e-5


def spread_out(rng: Rng, n: int) -> np.ndarray:
    """Random points on [0, 1], in order, with no two close together."""
    return (np.arange(n) + rng.uniform(0.25, 0.75, n)) / n


def easy_fit(rng: Rng) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Inputs, outputs and five new points, on which scikit-learn finds the maximum likelihood.

    In standard units the data are always the same, so no draw can send its optimiser elsewhere.
    """
    X = np.column_stack([np.arange(21), 8 * np.arange(21) % 21]) / 20
    y = np.sin(7 * X[:, 0]) + np.cos(3 * X[:, 1])
    new = np.column_stack([spread_out(rng, 5), rng.permutation(spread_out(rng, 5))])
    units = rng.uniform(1, 2, 2) * [1, 3]
    return X * units, y * rng.uniform(1, 1.2), new * units


def _words(error: BaseException) -> str:
    return f"`{type(error).__name__}: {' '.join(str(error).replace('`', '').split())[:200]}`"
