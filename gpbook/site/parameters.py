"""Check the notebooks and parameters that were asked for. papermill only warns of a wrong name."""

from __future__ import annotations

import ast
import difflib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from gpbook.site import BookError
from gpbook.site.execute import read, tags
from gpbook.site.notebook import literal_assignments

PROFILES = ("auto", "quick", "paper")


def defaults(path: Path) -> dict[str, Any]:
    """The parameters of a notebook, with their default values."""
    cells = [cell for cell in read(path).cells if "parameters" in tags(cell)]
    return literal_assignments(cells[0].source) if cells else {}


def plan(
    notebooks: Mapping[str, Path],
    only: Sequence[str],
    given: Mapping[str, str],
    profile: str,
    fresh: bool,
) -> dict[str, dict[str, Any]]:
    """For each notebook to run, the parameters that differ from its defaults."""
    names = [Path(name).name.removesuffix(".ipynb") for name in only] or list(notebooks)
    for name in names:
        if name not in notebooks:
            raise BookError(f"there is no notebook {name!r}.{_choices(name, notebooks)}")
    known = {name: defaults(notebooks[name]) for name in names}
    for key in given:
        if not any(key in values for values in known.values()):
            listing = "".join(f"\n  {n}: {', '.join(v) or '(none)'}" for n, v in known.items())
            hint = _suggestion(key, {k for values in known.values() for k in values})
            raise BookError(f"there is no parameter {key!r}.{hint} The parameters are:{listing}")
    if (profile := given.get("profile", profile)) not in PROFILES:
        raise BookError(f"there is no profile {profile!r}.{_choices(profile, PROFILES)}")

    changes = {}
    for name, values in known.items():
        wanted = {"profile": profile, "fresh": fresh}
        wanted |= {key: _parse(key, text) for key, text in given.items() if key in values}
        changes[name] = {k: v for k, v in wanted.items() if k in values and v != values[k]}
    return changes


def _suggestion(word: str, valid: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(valid), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _choices(word: str, valid: Iterable[str]) -> str:
    return f"{_suggestion(word, valid)} Choose from: {', '.join(valid)}."


def _parse(name: str, text: str) -> Any:
    """A Python literal if the text is one, and otherwise a string."""
    # Notebooks run in a copy of the book, so a path must not depend on the working folder.
    # A bare word, such as a column's name, is a path only for a parameter that asks for one.
    may_be_path = re.search(r"[./\\]", text) or re.search(r"(file|path|folder|designs)$", name)
    if name in ("methods", "problems") and text:
        if not os.path.exists(text):
            raise BookError(f"{name}: there is no {os.path.abspath(text)}.")
        return os.path.abspath(text)
    if may_be_path and os.path.exists(text):
        return os.path.abspath(text)
    try:
        literal = {"true": "True", "false": "False"}.get(text, text)
        # Through JSON, because papermill would pass a tuple on as a string.
        return json.loads(json.dumps(ast.literal_eval(literal)))
    except (ValueError, SyntaxError, TypeError):
        return text


def show_as_run(notebook: Any, changes: Mapping[str, Any]) -> None:
    """Replace papermill's extra cell by the values themselves, written over the defaults."""
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in tags(cell)]
    if not changes:
        return
    position, cell = next((k, c) for k, c in enumerate(notebook.cells) if "parameters" in tags(c))
    lines = cell.source.encode().split(b"\n")  # ast counts columns in bytes
    for node in reversed(ast.parse(cell.source).body):
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        for name in literal_assignments(ast.unparse(node)).keys() & changes.keys():
            first, last = node.value.lineno - 1, node.value.end_lineno or node.value.lineno
            before = lines[first][: node.value.col_offset]
            after = lines[last - 1][node.value.end_col_offset :]
            lines[first:last] = [before + repr(changes[name]).encode() + after]
    cell.source = b"\n".join(lines).decode()
    if own := [f"`{name}`" for name in changes if name not in ("profile", "fresh")]:
        note = nbformat.v4.new_markdown_cell(
            f"> **This page was run with another value of {' and '.join(own)}.** Its figures, "
            "tables and computed sentences follow the values below. The rest of the text was "
            "written for the defaults."
        )
        notebook.cells.insert(position, note)
