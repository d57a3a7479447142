"""A wrong record stops a page, and a fit that only rounds differently does not."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from gpbook.site import BookError
from gpbook.site.build import build
from gpbook.study import DEFAULT, IMPROVED, Problem, Scheme, Study, Task, load_problems, run
from gpbook.study.problems import load_repetitions
from gpbook.study.running import verification
from gpbook.study.running.plan import stored_records

ROOT = Path(__file__).parents[3]
PROBLEMS = {problem.name: problem for problem in load_problems()}


def pair(problem, method):
    task = Task(problem, method)
    return task, run([task], progress=False)[0]


@pytest.fixture(scope="module")
def fold():
    return pair(load_repetitions(3, 1)[0].leave_one_out()[0], IMPROVED)


def test_a_true_record_passes_and_is_counted(fold):
    found = verification.check([fold], sample=5)
    assert (found.records, found.evaluated, found.differences) == (1, 1, (0.0,))
    assert "made 1 fits again, and 1 ended within" in str(found)


@pytest.mark.parametrize("field", ["nll", "error", "variance", "mean"])
def test_an_altered_number_is_found_outside_the_sample(fold, field):
    task, record = fold
    value = getattr(record, field)
    altered = replace(record, **{field: value + 0.05 if field == "nll" else 3 * value})
    with pytest.raises(verification.Disagreement, match=f"{record.problem}.*is wrong"):
        verification.check([(task, altered)], sample=0)


def test_a_record_of_another_search_is_found_by_refitting():
    """Its parameters do give its NLL, so only a new fit can show that the method ends elsewhere."""
    problem = PROBLEMS["borehole_3d/f_1"]
    task, stalled = Task(problem, Scheme()), pair(problem, DEFAULT)[1]
    assert verification.check([(task, stalled)], sample=0).evaluated == 1
    with pytest.raises(verification.Disagreement, match="new fits give .* in 41 orders"):
        verification.check([(task, stalled)], sample=1)


def test_a_fit_that_depends_on_rounding_is_reported_and_passes():
    linear = PROBLEMS["g10_5d/g_2"]
    elsewhere = pair(Problem(linear.name, linear.X[::-1], linear.y[::-1]), Scheme())[1]
    found = verification.check([(Task(linear, Scheme()), elsewhere)], sample=1)
    assert found.differences[0] > verification.AGREEMENT and "depend on rounding" in str(found)


def test_an_altered_record_stops_the_build(make_book, tmp_path):
    page = "from gpbook.study import Study\nstudy = Study('auto')\nstudy.check(study.starts(), 1)"
    root = make_book(tmp_path / "book", page=[page])
    path = root / "data/results/ours/starts.csv"
    path.parent.mkdir(parents=True)
    shutil.copy(ROOT / "data/results/ours/starts.csv", path)
    record = stored_records("starts")[0]
    lowered = replace(record, nll=record.nll - 1).to_line()
    path.write_text(path.read_text().replace(record.to_line(), lowered))
    with pytest.raises(BookError, match=f"Disagreement: .*{record.method} on {record.problem}"):
        build(root, tmp_path / "site")
    assert not (tmp_path / "site").exists()


def test_auto_is_the_papers_size_until_a_setting_needs_new_fits(tmp_path):
    shutil.copytree(ROOT / "data/designs", tmp_path, dirs_exist_ok=True)
    for settings in ({}, {"batches": 2}, {"designs": tmp_path}):
        assert Study("auto", **settings).profile == "paper"

    changed = tmp_path / "repetitions/borehole_5d_49.csv"
    changed.write_text("".join(changed.read_text().splitlines(keepends=True)[:-1]))
    for name, value in {"batches": 6, "spread": 1.3, "fresh": True, "designs": tmp_path}.items():
        study = Study("auto", **{name: value})
        assert study.profile == "quick" and len(study.problems) == 42
        assert (
            f"quick study, which is smaller than the paper's.** Your value of `{name}`"
            in study.check([])
        )
        assert Study("paper", **{name: value}).size.runs == 20
