"""The run in the software of 2021. Its worker runs under this Python too."""

import ast
import math
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpbook.site.notebook import data_path
from gpbook.study import DEFAULT, IMPROVED, Problem, Task, load_problems, read_records, run
from gpbook.study.methods.overflow import Overflow
from gpbook.study.running import plan
from gpbook.study.running.records import read_environments
from gpbook.study.vintage import environment, fits
from gpbook.study.vintage.__main__ import main, tasks

STUDY = Path(plan.__file__).parents[1]
BRANIN = load_problems()[1]


SHARED = [f"methods/{name}" for name in ("schemes", "gpy_model", "estimate", "overflow")]


@pytest.mark.parametrize("name", [*SHARED, "running/machine", "vintage/worker"])
def test_the_shared_files_are_python_3_7(name):
    tree = ast.parse((STUDY / f"{name}.py").read_text(encoding="utf-8"), feature_version=(3, 7))
    imports = [node.module for node in tree.body if isinstance(node, ast.ImportFrom)]
    assert imports[0] == "__future__"
    ours = {module for module in imports if module.startswith("gpbook.study.")}
    assert all(module.startswith("gpbook.study.methods") for module in ours)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_worker_makes_the_same_records_as_the_runner_and_resumes(tmp_path):
    wanted = [
        Task(BRANIN.leave_one_out()[0], IMPROVED),
        Task(BRANIN, plan.DEFAULT_WITH_NAN),
        Task(Problem("flat", BRANIN.X, 0 * BRANIN.y), DEFAULT),
    ]
    path, python, log = tmp_path / "fits.csv", Path(sys.executable), tmp_path / "log"
    assert fits.run(wanted[:2], path, python, log) == 2
    assert fits.run(wanted, path, python, log) == 1

    def results(records):
        blank = {"seconds": 0, "run_seconds": (), "environment": "", "version": ""}
        return [replace(record, **blank).to_line() for record in records]

    made = read_records(path)
    assert results(made) == results(run(wanted, progress=False)) and made[2].failed
    assert not {record.key for record in made} & {task.key for task in wanted}


def test_a_broken_environment_is_named_and_leaves_no_record(tmp_path):
    broken = tmp_path / "python"
    broken.write_text("#!/bin/sh\necho 'No module named GPy' >&2\n")
    broken.chmod(0o755)
    with pytest.raises(RuntimeError, match="stopped without an answer: see .*log"):
        fits.run([Task(BRANIN, DEFAULT)], tmp_path / "fits.csv", broken, tmp_path / "log")
    assert "GPy" in (tmp_path / "log").read_text() and not (tmp_path / "fits.csv").exists()


def test_what_is_missing_is_said_before_anything_is_installed(tmp_path, capsys):
    with pytest.raises(RuntimeError, match="is not Python 3.7"):
        environment.find_python(sys.executable)
    with pytest.raises(SystemExit):
        main(["--environment", str(tmp_path / "old")])
    assert main(["--environment", str(tmp_path / "old"), "--designs", str(tmp_path)]) == 1
    errors = capsys.readouterr().err
    assert "give --designs" in errors and "has no branin_3d.csv" in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("part", ["starts", "causes", "figure1", "table2"])
def test_the_stored_records_are_complete_and_from_the_authors_versions(part):
    stored = plan.stored_records(part, "2021")
    wanted = Counter((task.problem.name, task.method.name) for task in tasks(part, None))
    assert Counter((record.problem, record.method) for record in stored) == wanted
    today = plan.stored_records("starts" if part == "causes" else part, "authors")
    assert {record.data for record in stored} == {record.data for record in today}
    for details in read_environments(data_path("results", "2021", f"{part}.csv")).values():
        versions = [details[name] for name in ("GPy", "paramz", "numpy", "scipy")]
        assert versions == ["1.9.9", "0.9.5", "1.19.5", "1.1.0"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("answer", "test"), [("nan", math.isnan), ("inf", math.isinf)])
def test_overflow_changes_only_the_answer_to_a_collapsed_length_scale(answer, test):
    plain = DEFAULT.initial_model(BRANIN.X, BRANIN.y)
    changed = Overflow("moments", "invsoftplus", answer=answer).initial_model(BRANIN.X, BRANIN.y)
    x = plain.optimizer_array.copy()
    assert np.array_equal(*(np.hstack(model._objective_grads(x)) for model in (plain, changed)))
    x[-1] = -700
    assert math.isfinite(plain._objective_grads(x)[0]) and test(changed._objective_grads(x)[0])
