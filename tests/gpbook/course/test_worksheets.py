"""The book's own hand-out, as a student receives it."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest

from gpbook.course import answers, handout, worksheets
from gpbook.course.exercises.judging import exercises
from gpbook.site import sources
from gpbook.site.execute import complaints, execute, read, tags, write
from gpbook.site.notebook import FAILED_CLAIM

ROOT = Path(__file__).parents[3]
CODE = {name: answers.read(ROOT, name) for name in exercises()}
# The lines of each model answer that its starter lacks, without their spaces.
HIDDEN = {
    name: ["".join(line.split()) for line in answer.splitlines() if line not in starter]
    for name, (starter, answer) in CODE.items()
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("handout")
    handout.export(ROOT, out)
    return out


@pytest.fixture(scope="module")
def sheets(folder):
    return {path.name: read(path) for path in sorted(folder.glob("notebooks/*.ipynb"))}


def test_the_files_are_valid_and_numbered_as_the_chapters_are(sheets):
    chapters = [f"{n:02}_{Path(page).name}.ipynb" for page, n in sources.chapters(ROOT).items()]
    assert list(sheets) == [worksheets.FRONT, *chapters]
    for notebook in sheets.values():
        nbformat.validate(notebook)


def test_every_link_leads_to_a_file(folder):
    for path in [*folder.glob("notebooks/*"), *folder.glob("book/**/*.md"), folder / "README.md"]:
        for link in re.findall(r"\]\(([\w./]+\.(?:ipynb|md))", path.read_text(encoding="utf-8")):
            assert (path.parent / link).is_file(), f"{path.name}: {link}"


def leaks(text):
    """The model answers of which a text holds most, counted in characters of the hidden lines."""
    text, found = "".join(text.split()), []
    for name, lines in HIDDEN.items():
        if sum(len(line) for line in lines if line in text) > sum(map(len, lines)) / 2:
            found.append(name)
    return found


def test_a_leak_is_found_even_without_one_line_of_the_answer():
    lines = answers.read(ROOT, "one_pass_nll").answer.splitlines()
    assert leaks("\n".join(line.strip() for line in lines[:-2])) == ["one_pass_nll"]


def test_no_file_holds_a_solution_or_most_of_a_model_answer(folder):
    texts = {p: p.read_text("utf-8") for p in folder.rglob("*") if p.suffix in (".py", ".md")}
    texts |= {p: "\n".join(c.source for c in read(p).cells) for p in folder.rglob("*.ipynb")}
    assert not [path for path, text in texts.items() if "<summary>Solution" in text]
    assert {path.name: found for path, text in texts.items() if (found := leaks(text))} == {}


def test_every_exercise_has_somewhere_to_answer(sheets):
    text = "\n".join(cell.source for notebook in sheets.values() for cell in notebook.cells)
    numbers = re.findall(r"</a>\*\*Exercise ([\d.]*\d)", text)
    assert numbers == re.findall(r"\*\*Your answer to ([\d.]*\d)", text)
    assert text.count("then click at the end of this text") == len(numbers)
    checked = [answers.checked(read(path)) for path in sources.notebooks(ROOT).values()]
    calls = re.findall(r'return \.\.\.\n+check\("(.*?)", (\w+), name="\2"', text)
    assert calls == [pair for chapter in checked for pair in chapter.items()] and len(calls) >= 30


def test_drawing_code_is_folded_and_still_pictures_say_so(sheets):
    cells = [cell for notebook in sheets.values() for cell in notebook.cells]
    assert all(c.metadata.jupyter.source_hidden for c in cells if "hide-input" in tags(c))
    before = [a for a, b in zip(cells, cells[1:], strict=False) if "_explorer(" in b.source]
    assert len(before) == 4 and all("still picture" in cell.source for cell in before)


def test_no_name_has_lost_its_definition_with_the_solutions(folder):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "notebooks"]
    checked = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_a_blank_worksheet_runs_to_its_end_even_past_a_false_claim(folder, tmp_path):
    notebook = read(folder / "notebooks/01_priors_and_conditioning.ipynb")
    notebook.cells.insert(4, nbformat.v4.new_code_cell("claim(False, 'never')", id="false"))
    write(notebook, tmp_path / "sheet.ipynb")
    ran = execute(tmp_path / "sheet.ipynb", {})
    shown = json.dumps([cell.get("outputs") for cell in ran.cells])
    assert complaints(ran) == [] and shown.count(FAILED_CLAIM) == 1
    assert re.findall(r"\*\*Exercise (\S+): not answered", shown) == ["1.2", "1.3", "1.5", "1.6"]


def test_gpy_is_optional_and_a_cell_that_needs_it_is_skipped(folder, sheets, monkeypatch, capsys):
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert not re.search("(?i)gpy|flint", " ".join(project["dependencies"]))
    assert re.search("(?i)gpy.*flint", " ".join(project["optional-dependencies"]["paper"]))
    monkeypatch.setitem(sys.modules, "GPy", None)
    cells = [c for sheet in sheets.values() for c in sheet.cells if "needs-gpy" in tags(c)]
    for cell in cells:
        exec(cell.source, {})
    assert cells and capsys.readouterr().out.count("Skipped: this cell needs GPy") == len(cells)
    [restarts] = [sheet for file, sheet in sheets.items() if file.endswith("_restarts.ipynb")]
    assert "This chapter needs GPy" in restarts.cells[0].source
