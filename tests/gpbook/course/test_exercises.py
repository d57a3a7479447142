"""Every check: right answers pass, the starter does not, and a mistake gets its hint.

Each file of ``attempts/`` has two lists. An entry of RIGHT is ``(name, old, new)``; one of WRONG
is ``(name, old, new, words)``. The attempt is the model answer with ``old`` replaced by ``new``, or
with ``new`` as its whole body if ``old`` is None. The hint must hold ``words``.

Set GPCORE_DRAWS=100 to try each on that many draws of the check's inputs.
"""

import ast
import os
import re
import runpy
import textwrap
from pathlib import Path

import numpy as np
import pytest

import gpcore
from gpbook.course import answers
from gpbook.course.exercises import check, released
from gpbook.course.exercises.judging import CORRECT, UNANSWERED, WRONG, exercises, judge
from gpbook.site import sources
from gpbook.site.execute import read, tags

ROOT = Path(__file__).parents[3]
NOTEBOOKS = sources.notebooks(ROOT)
SEEDS = range(int(os.environ.get("GPCORE_DRAWS", "1")))
FILES = [runpy.run_path(str(p)) for p in sorted(Path(__file__).parent.glob("attempts/*.py"))]
RIGHT = [(name, "", "") for name in exercises()] + [a for f in FILES for a in f["RIGHT"]]
MISTAKES = [attempt for file in FILES for attempt in file["WRONG"]]


def label(name):
    return f"{exercises()[name]}-{name}"


def each(attempts):
    return pytest.mark.parametrize("attempt", attempts, ids=[label(a[0]) for a in attempts])


each_exercise = pytest.mark.parametrize("name", exercises(), ids=label)


def verdicts(name, source, seeds=SEEDS):
    namespace = {"np": np, "gpcore": gpcore}
    exec(source, namespace)
    return [judge(name, namespace[name], np.random.default_rng(seed)) for seed in seeds]


def edited(name, old, new):
    starter, answer = answers.read(ROOT, name)
    if old is None:
        body = textwrap.indent(textwrap.dedent(new), "    ")
        return starter.removesuffix("    return ...") + body
    assert old in answer
    return answer.replace(old, new)


@each(RIGHT)
def test_a_right_answer_passes(attempt):
    assert set(verdicts(attempt[0], edited(*attempt))) == {(CORRECT, "")}


@each(MISTAKES)
def test_a_mistake_gets_its_hint(attempt):
    name, old, new, words = attempt
    found = verdicts(name, edited(name, old, new))
    assert {verdict.status for verdict in found} == {WRONG}
    assert words in found[0].reason


@each_exercise
def test_the_starter_is_unanswered(name):
    assert verdicts(name, answers.read(ROOT, name).starter, [0])[0].status == UNANSWERED


@each_exercise
def test_no_constant_passes(name):
    for result in (0.5, np.nan, "yes", (1, 2)):
        assert judge(name, lambda *_, r=result: r, np.random.default_rng(0)).status == WRONG


def test_every_check_has_a_typical_mistake():
    assert {mistake[0] for mistake in MISTAKES} == set(exercises())


def test_every_released_check_stays_and_any_other_is_in_one_chapter():
    used = [name for path in NOTEBOOKS.values() for name in answers.checked(read(path)).values()]
    assert len(used) == len(set(used)) and len(released.NAMES) == 53
    assert set(exercises()) == {*used, *released.NAMES.values()}


def test_check_reports_and_does_not_raise(capsys):
    def faulty(t):
        return t[99]

    for answer, words in [
        (faulty, "not right yet. Your code raised `IndexError: .* at `return t\\[99\\]`"),
        (lambda t: None, "Is a `return` missing"),
        (lambda t: ..., "Exercise 40.1: not answered yet"),
        (np.zeros(3), "`helix_inputs` itself"),
    ]:
        check("40.1", answer, name="helix_inputs")
        assert re.search(words, capsys.readouterr().out)
    with pytest.raises(ValueError, match="Exercise 1.1 has no check"):
        check("1.1", faulty)


def test_a_released_number_keeps_its_check_and_each_call_draws_new_inputs(capsys):
    seen = []
    for _ in range(2):
        check("8.3", lambda t: seen.append(t[0]) or ...)
    assert seen[0] != seen[1] and "`helix_inputs`" in capsys.readouterr().out


@pytest.mark.parametrize("chapter", NOTEBOOKS)
def test_each_computational_exercise_has_a_check(chapter):
    notebook = read(NOTEBOOKS[chapter])
    cells = [cell for cell in notebook.cells if "exercise" in tags(cell)]
    computational = [answers.number_of(c) for c in cells if "(pencil)" not in c.source[:40]]
    assert list(answers.checked(notebook)) == computational


@pytest.mark.parametrize("chapter", NOTEBOOKS)
def test_no_chapter_uses_the_name_of_an_answer(chapter):
    notebook = read(NOTEBOOKS[chapter])
    names = answers.checked(notebook).values()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not [n for n in names for cell in cells if re.search(rf"\b{n}\b", cell.source)]
    if names:
        code = ast.parse("\n".join(c.source for c in cells if "solution" not in tags(c)))
        assert "check" not in {getattr(n, "id", getattr(n, "name", None)) for n in ast.walk(code)}
