"""Every check, three ways: the answer passes, the starter does not, a mistake gets its hint."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from mistakes import MISTAKES

import gpcore
from gpbook.course import answers
from gpbook.course.exercises import check
from gpbook.course.exercises.judging import CORRECT, UNANSWERED, WRONG, exercises, judge
from gpbook.site import sources
from gpbook.site.execute import read, tags

ROOT = Path(__file__).parents[3]
NOTEBOOKS = sources.notebooks(ROOT)
CODE = {n: code for name in NOTEBOOKS for n, code in answers.read(ROOT, name).items()}
each_exercise = pytest.mark.parametrize("number", exercises())


def verdict(source, seed=0):
    """Run a worksheet's cell, and return what its check finds."""
    found = []

    def check(number, answer):
        found.append(judge(number, answer, np.random.default_rng(seed)))

    exec(source, {"np": np, "gpcore": gpcore, "check": check})
    return found[0]


def edited(number, old, new):
    assert old in CODE[number].answer
    return CODE[number].answer.replace(old, new)


@each_exercise
def test_the_model_answer_passes(number):
    for seed in range(3):
        assert verdict(CODE[number].answer, seed) == (CORRECT, "")


@each_exercise
def test_the_starter_is_unanswered(number):
    assert verdict(CODE[number].starter).status == UNANSWERED


@pytest.mark.parametrize(("number", "old", "new", "words"), MISTAKES, ids=[m[0] for m in MISTAKES])
def test_a_typical_mistake_gets_its_hint(number, old, new, words):
    status, hint = verdict(edited(number, old, new))
    assert status == WRONG and words in hint


def test_every_check_has_a_typical_mistake():
    assert {mistake[0] for mistake in MISTAKES} == set(exercises()) == set(CODE)


@pytest.mark.parametrize(
    ("number", "old", "new"),
    [
        ("1.2", "1.96", "2"),
        ("1.5", ".var()", ".var(ddof=1)"),
        ("2.5", "1.96", "2"),
        ("6.2", "1.96", "2"),
        ("7.3", ".var(axis=0)", ".var(axis=0, ddof=1)"),
        ("7.4", "start, []", "start, [start]"),
        ("7.5", "-0.5", "7 - 0.5"),
        (
            "9.2",
            "((1.96 + 0.84) * spread / np.log(2)) ** 2",
            "np.ceil((2.8 * spread / np.log(2)) ** 2)",
        ),
        ("9.4", "np.median", "np.mean"),
    ],
)
def test_another_right_answer_passes(number, old, new):
    assert verdict(edited(number, old, new)).status == CORRECT


@each_exercise
@pytest.mark.parametrize("result", [0.5, np.nan, "yes", (1, 2)])
def test_no_constant_passes(number, result):
    assert judge(number, lambda *_: result, np.random.default_rng(0)).status == WRONG


def test_check_reports_and_does_not_raise(capsys):
    def faulty(t):
        return t[99]

    for answer, words in [
        (faulty, "not right yet. Your code raised `IndexError: .* at `return t\\[99\\]`"),
        (lambda t: None, "Is a `return` missing"),
        (lambda t: ..., "not answered yet"),
        (np.zeros(3), "`helix_inputs` itself"),
    ]:
        check("8.3", answer)
        assert re.search(words, capsys.readouterr().out)
    with pytest.raises(ValueError, match="Exercise 1.1 has no check"):
        check("1.1", faulty)


def test_each_check_draws_new_inputs():
    seen = []
    for _ in range(2):
        check("8.3", lambda t: seen.append(t[0]))
    assert seen[0] != seen[1]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_computational_exercise_has_a_check(name):
    cells = read(NOTEBOOKS[name]).cells
    headings = [c.source.split("**")[1].split(" ", 2) for c in cells if "exercise" in tags(c)]
    computational = [number for _, number, kind in headings if kind != "(pencil)."]
    assert list(answers.read(ROOT, name)) == computational


@pytest.mark.parametrize("name", sorted({e.chapter for e in exercises().values()}))
def test_no_chapter_uses_the_name_of_an_answer(name):
    cells = [c for c in read(NOTEBOOKS[name]).cells if c.cell_type == "code"]
    code = "\n".join(c.source for c in cells if "solution" not in tags(c))
    used = {getattr(n, "id", getattr(n, "name", None)) for n in ast.walk(ast.parse(code))}
    names = {exercise.name for exercise in exercises().values() if exercise.chapter == name}
    assert not used & {"check", *names}
    assert not [n for n in names for cell in cells if re.search(rf"\b{n}\b", cell.source)]
