"""The conventions that the build, the hand-out and the reader rely on, in every notebook."""

import copy
import json
import re
from pathlib import Path

import pytest

from gpbook.site import build, parameters, rerun, sources
from gpbook.site.execute import clean, complaints, read, tags
from gpbook.site.notebook import data_in, read_tables

ROOT = Path(__file__).parents[3]
NOTEBOOKS = sources.notebooks(ROOT)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS.values(), ids=list(NOTEBOOKS))


def test_contents_list_every_page():
    pages = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("book/**/*.md")]
    listed = [page for _, part in sources.parts(ROOT) for page in part]
    assert sorted(listed) == sorted(p.relative_to(ROOT).with_suffix("").as_posix() for p in pages)


@each_notebook
def test_notebook_starts_with_a_title_and_its_parameters(path):
    cells = read(path).cells
    assert cells[0].source.startswith("# ")
    assert "parameters" in tags(next(cell for cell in cells if cell.cell_type == "code"))
    assert parameters.defaults(path)


@each_notebook
def test_notebook_is_stored_executed_and_clean(path):
    notebook = read(path)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)), "run `make notebooks`"
    assert clean(copy.deepcopy(notebook)) == notebook, "run `make notebooks`"
    assert complaints(notebook) == []
    assert not re.search(r"site-packages|[ \"'](/tmp|/home|/Users)/", json.dumps(notebook))


@each_notebook
def test_figures_have_different_names(path):
    outputs = [output for cell in read(path).cells for output in cell.get("outputs", [])]
    names = [o.metadata.get("figure") for o in outputs if "image/png" in o.get("data", {})]
    assert None not in names and len(names) == len(set(names))


def test_the_order_of_the_build_names_real_notebooks():
    assert {*build._FIRST, *build._LAST} <= NOTEBOOKS.keys()


@each_notebook
def test_every_exercise_has_a_folded_solution(path):
    cells = read(path).cells
    for cell, following in zip(cells, cells[1:] + [None], strict=True):
        assert ("exercise" in tags(cell)) == cell.source.startswith("**Exercise")
        if "exercise" in tags(cell):
            assert "solution" in tags(following)
        if cell.cell_type == "markdown":
            assert ("solution" in tags(cell)) == ("<summary>Solution" in cell.source)
        elif "solution" in tags(cell):
            assert "hide-cell" in tags(cell)
            assert re.search(r"\bassert|\bclaim\w*\(", cell.source)


def test_the_book_has_thirty_exercises():
    cells = [cell for path in NOTEBOOKS.values() for cell in read(path).cells]
    assert sum("exercise" in tags(cell) for cell in cells) >= 30


@each_notebook
def test_every_table_keeps_its_numbers_as_numbers(path):
    notebook = read(path)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if re.search(r"(?m)^\| (:--|--:)", output.get("data", {}).get("text/markdown", "")):
                assert "csv" in output.metadata, "run `make notebooks`"
    names = [name for name, _ in data_in(notebook)]
    assert len(names) == len(set(names))
    for name, table in read_tables(notebook).items():
        texts = [text for text in table.iloc[:, 1:].to_numpy().flat if isinstance(text, str)]
        rounded = [
            text for text in texts if re.fullmatch(r"([-−+\d.,e%()' ;*]|to|of)*\d[%)*]*", text)
        ]
        assert not rounded, f"{name}: give these as numbers, or use `formatted`"


@each_notebook
def test_a_chapters_page_can_show_a_command_that_changes_a_parameter(path):
    cell = next(cell for cell in read(path).cells if "parameters" in tags(cell))
    if f"notebooks/{path.stem}" in sources.chapters(ROOT):
        name, value = rerun.example(cell)
        assert "remove-cell" not in tags(cell)
        assert (
            name in parameters.plan(NOTEBOOKS, [path.stem], {name: value}, "auto", False)[path.stem]
        )
