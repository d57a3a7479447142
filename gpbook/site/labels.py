"""Number the equations, figures, tables, statements and exercises of one chapter, in place."""

from __future__ import annotations

import ast
import re
import subprocess
import sys
from collections import Counter
from typing import Any

from gpbook.site.execute import tags
from gpbook.site.notebook import caption_markup

WORDS = {
    "fig": "Figure",
    "tab": "Table",
    "alg": "Algorithm",
    "prop": "Proposition",
    "ex": "Exercise",
}
EQUATION = re.compile(
    r'<a id="(?P<label>eq-[\w-]+)"></a>\s*\$\$\n(?P<tex>(?:(?!\$\$).)*?)'
    r"(?:\s*\\tag\{(?P<number>[\d.]*)\})?\s*\$\$",
    re.DOTALL,
)
_ANCHOR = re.compile(r'<a id="((?:eq|fig|tab|alg|prop)-[\w-]+)"></a>')
_HEADING = re.compile(
    r'<a id="(?P<label>(?P<kind>fig|tab|alg|prop)-[\w-]+)"></a>\s*'
    r"\*\*(?:Figure|Table|Algorithm|Proposition)(?: \d+\.\d+)?"
)
_CAPTION = re.compile(
    r'<div class="(?P<kind>figure|table)-caption"[^>]*>\n\n'
    r"(?:\*\*(?:Figure|Table) \d+\.\d+\.\*\* )?(?P<text>.*)\n\n</div>"
)


class Labels:
    """Writes the numbers into a chapter's cells, and keeps them by label, such as ``eq-nll``."""

    def __init__(self, chapter: int, cells: list[Any]) -> None:
        self.numbers: dict[str, str] = {}
        self.problems: list[str] = []
        self._chapter = chapter
        self._counts: Counter[str] = Counter()
        for cell in cells:
            if cell.cell_type == "markdown":
                self._number_text(cell)
            # The hand-out has no solutions, and must have the same numbers.
            elif cell.cell_type == "code" and "solution" not in tags(cell):
                self._number_code(cell)

    def _next(self, kind: str, label: str | None) -> str:
        self._counts[kind] += 1
        number = f"{self._chapter}.{self._counts[kind]}"
        if label in self.numbers:
            self.problems.append(f"the label {label} is used twice")
        if label:
            self.numbers[label] = number
        return number

    def _number_text(self, cell: Any) -> None:
        def equation(match: re.Match[str]) -> str:
            number = self._next("eq", match["label"])
            return f'<a id="{match["label"]}"></a>\n\n$$\n{match["tex"]}\n\\tag{{{number}}}\n$$'

        def heading(match: re.Match[str]) -> str:
            number = self._next(match["kind"], match["label"])
            return f'<a id="{match["label"]}"></a>**{WORDS[match["kind"]]} {number}'

        cell.source = _HEADING.sub(heading, EQUATION.sub(equation, cell.source))
        if "exercise" in tags(cell):
            number = self._next("ex", f"ex-{self._counts['ex'] + 1}")
            cell.source = re.sub(
                r"^\*\*Exercise( \d+(\.\d+)?)?", f"**Exercise {number}", cell.source
            )
        for label in _ANCHOR.findall(cell.source):
            if label not in self.numbers:
                self.problems.append(f"the label {label} is not followed by what it should number")
        if "\\tag{" in EQUATION.sub("", cell.source):
            self.problems.append("an equation has a \\tag but no label")

    def _number_code(self, cell: Any) -> None:
        calls = _captioned_calls(cell.source)
        captions = [
            (output, match)
            for output in cell.outputs
            if (match := _CAPTION.match(output.get("data", {}).get("text/markdown", "")))
        ]
        numbered = []
        for kind, call in calls:
            name = _name(kind, call)
            numbered.append((name, self._next(kind[:3], name and f"{kind[:3]}-{name}")))
        cell.source = _with_numbers(cell.source, [c for _, c in calls], [n for _, n in numbered])

        if [kind for kind, _ in calls] != [match["kind"] for _, match in captions]:
            self.problems.append(
                f"the cell that begins {cell.source.splitlines()[0]!r} has {len(calls)} calls "
                f"with a caption and {len(captions)} stored captions. Give each figure and table "
                "a call of its own, outside any function, and store the outputs again"
            )
            return
        for (output, match), (name, number) in zip(captions, numbered, strict=True):
            caption = caption_markup(match["kind"], match["text"], name, number)
            output.data["text/markdown"] = caption + match.string[match.end() :]


def _captioned_calls(source: str) -> list[tuple[str, ast.Call]]:
    """The calls that show a figure or a table with a caption, in order."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # a cell with one of IPython's magic commands
        return []
    found = []
    for node in (n for s in statements if not isinstance(s, ast.FunctionDef) for n in ast.walk(s)):
        if isinstance(node, ast.Call) and any(k.arg == "caption" for k in node.keywords):
            function = ast.unparse(node.func).rpartition(".")[2]
            if function in ("show", "table") or function.endswith("_explorer"):
                found.append(("table" if function == "table" else "figure", node))
    return sorted(found, key=lambda pair: (pair[1].lineno, pair[1].col_offset))


def _name(kind: str, call: ast.Call) -> str | None:
    given = [keyword.value for keyword in call.keywords if keyword.arg == "name"]
    given += call.args[1:2] if kind == "figure" else []
    return str(given[0].value) if given and isinstance(given[0], ast.Constant) else None


def _with_numbers(source: str, calls: list[ast.Call], numbers: list[str]) -> str:
    """Give each call its ``number=``, so that a reader who runs the cell sees the number too."""
    lines = source.encode().splitlines(keepends=True)  # ast counts columns in bytes
    for call, number in reversed(list(zip(calls, numbers, strict=True))):
        keywords = {keyword.arg: keyword for keyword in call.keywords}
        at = keywords.get("number", keywords["caption"])
        line, new = lines[at.lineno - 1], f'number="{number}"'.encode()
        rest = line[at.end_col_offset :] if at.arg == "number" else b", " + line[at.col_offset :]
        lines[at.lineno - 1] = line[: at.col_offset] + new + rest
    changed = b"".join(lines).decode()
    if changed == source:
        return source
    command = [sys.executable, "-m", "ruff", "format", "--isolated", "--line-length=100", "-"]
    done = subprocess.run(command, input=changed, capture_output=True, encoding="utf-8")
    return changed if done.returncode else done.stdout.rstrip("\n")
