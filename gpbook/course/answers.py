"""The model answers in ``book/answers/``, and the starter code that is cut from them."""

from __future__ import annotations

import ast
import re
from pathlib import Path
from typing import Any, NamedTuple

from gpbook.course.exercises.judging import exercises
from gpbook.site import BookError
from gpbook.site.execute import tags


class Code(NamedTuple):
    """The cell that answers an exercise, before and after it is filled in."""

    starter: str
    answer: str


def number_of(exercise: Any) -> str:
    """The number that the numbering tool wrote in an exercise's cell."""
    return str(re.findall(r"\*\*Exercise ([\d.]*\d)", exercise.source)[0])


def checked(notebook: Any) -> dict[str, str]:
    """Each check of a chapter, from the tags ``check:NAME``, by its exercise's number."""
    return {
        number_of(exercise): tag.removeprefix("check:")
        for exercise in notebook.cells
        for tag in tags(exercise)
        if tag.startswith("check:")
    }


def read(root: Path, name: str) -> Code:
    """The model answer to a check, and its starter."""
    if name not in exercises():
        raise BookError(f"a cell has the tag check:{name}, but no check has that name.")
    path = root / "book" / "answers" / f"{exercises()[name]}.py"
    text = path.read_text(encoding="utf-8")
    lines = text.splitlines()
    for node in ast.parse(text).body:
        if getattr(node, "name", None) == name:
            return Code(_starter(node, lines), "\n".join(lines[node.lineno - 1 : node.end_lineno]))
    raise BookError(f"{path} has no model answer named {name}.")


def cell(root: Path, number: str, name: str) -> Code:
    """The same, each followed by the call of the check."""
    call = f'\n\n\ncheck("{number}", {name}, name="{name}")'
    return Code(*(text + call for text in read(root, name)))


def _starter(node: ast.stmt, lines: list[str]) -> str:
    """Keep the heading, the docstring, the imports and the outermost comments of each function."""
    if isinstance(node, ast.ClassDef):
        return lines[node.lineno - 1] + "\n" + "\n\n".join(_starter(n, lines) for n in node.body)
    assert isinstance(node, ast.FunctionDef) and ast.get_docstring(node)
    indent, end = " " * node.body[0].col_offset, node.body[0].end_lineno
    kept = tuple(indent + start for start in ("# ", "import ", "from "))
    steps = [line for line in lines[end : node.end_lineno] if line.startswith(kept)]
    return "\n".join([*lines[node.lineno - 1 : end], *steps, indent + "return ..."])
