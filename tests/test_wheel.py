"""The package as a user gets it: built, installed away from the checkout, and run from there."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from gpbook.site import sources

pytestmark = pytest.mark.wheel

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    return done.stdout


def build_wheel(source, folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, source, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(ROOT, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def programs(wheel, tmp_path_factory):
    """The scripts of a new environment that holds the wheel and no extra."""
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    run(folder / "bin/pip", "install", "-c", ROOT / "requirements.txt", wheel, cwd=folder)
    return folder / "bin"


def test_wheel_from_a_git_url_holds_the_whole_book(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    names = zipfile.ZipFile(build_wheel(f"git+{ROOT.as_uri()}", tmp_path)).namelist()
    folders = ["_config.yml", "_toc.yml", "book", "notebooks", "data", "gpcore", "gpbook"]
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", *folders, cwd=ROOT).splitlines()
    expected = {n if n.startswith("gp") else f"gpbook/_sources/{n}" for n in tracked}
    assert expected - set(names) == set()


def test_fit_and_predict_need_no_extra(programs, tmp_path):
    shutil.copy(ROOT / "data/examples/runs.csv", tmp_path)
    options = ["--json", "--save", "model.json", "--report", "report.html"]
    assert json.loads(run(programs / "gpcore", "fit", "runs.csv", *options, cwd=tmp_path))
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
    predicted = run(programs / "gpcore", "predict", "model.json", "runs.csv", cwd=tmp_path)
    assert len(predicted.splitlines()) == len((tmp_path / "runs.csv").read_text().splitlines())


def test_released_names_are_the_same_objects(programs, tmp_path):
    program = """
import gpcore.exercises, gpcore.notebook, gpbook.course.exercises, gpbook.site.notebook
assert gpcore.exercises is gpbook.course.exercises and gpcore.notebook is gpbook.site.notebook
assert gpcore.notebook.data_path("examples", "runs.csv").is_file()
"""
    run(programs / "python", "-c", program, cwd=tmp_path)


def test_book_asks_for_its_extra_and_then_builds_from_bundled_sources(programs, wheel, tmp_path):
    command = [programs / "gpcore", "book", "--out", "site"]
    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 1 and "'book' extra" in refused.stderr

    run(
        programs / "pip", "install", "-c", ROOT / "requirements.txt", f"{wheel}[book]", cwd=tmp_path
    )
    printed = run(*command, cwd=tmp_path)
    assert (tmp_path / "site/index.html").is_file()
    packages = zipfile.ZipFile(tmp_path / "site/lab/packages.zip").namelist()
    assert "gpbook/_sources/data/examples/runs.csv" in packages
    assert (tmp_path / "site/lab/files/notebooks/likelihood.ipynb").is_file()
    for name in sources.notebooks(ROOT):
        assert f"] {name}: " in printed
        assert (tmp_path / f"site/notebooks/{name}.html").is_file()
