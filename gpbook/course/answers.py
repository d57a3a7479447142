"""The model answers in ``book/answers/``, and the starter code that is cut from them."""

from __future__ import annotations

import ast
from pathlib import Path
from typing import NamedTuple

from gpbook.course.exercises.judging import exercises


class Code(NamedTuple):
    """The cell that answers an exercise, before and after it is filled in."""

    starter: str
    answer: str


def read(root: Path, chapter: str) -> dict[str, Code]:
    """The code of each exercise of a chapter that has a check, by its number."""
    path = root / "book" / "answers" / f"{chapter}.py"
    if not path.is_file():
        return {}
    text = path.read_text(encoding="utf-8")
    lines = text.splitlines()
    nodes = {getattr(node, "name", None): node for node in ast.parse(text).body}
    found = {}
    for number, exercise in exercises().items():
        if exercise.chapter == chapter:
            node, call = nodes[exercise.name], f'\n\n\ncheck("{number}", {exercise.name})'
            whole = lines[node.lineno - 1 : node.end_lineno]
            found[number] = Code(_starter(node, lines) + call, "\n".join(whole) + call)
    return found


def _starter(node: ast.stmt, lines: list[str]) -> str:
    """Keep the heading, the docstring, the imports and the outermost comments of each function."""
    if isinstance(node, ast.ClassDef):
        return lines[node.lineno - 1] + "\n" + "\n\n".join(_starter(n, lines) for n in node.body)
    assert isinstance(node, ast.FunctionDef) and ast.get_docstring(node)
    indent, end = " " * node.body[0].col_offset, node.body[0].end_lineno
    kept = tuple(indent + start for start in ("# ", "import ", "from "))
    steps = [line for line in lines[end : node.end_lineno] if line.startswith(kept)]
    return "\n".join([*lines[node.lineno - 1 : end], *steps, indent + "return ..."])
