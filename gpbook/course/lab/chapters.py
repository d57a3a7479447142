"""The copies of the notebooks that the lab holds."""

from __future__ import annotations

import re
from typing import Any

from nbformat.v4 import new_markdown_cell

from gpbook.course.worksheets import fold
from gpbook.site import packages
from gpbook.site.execute import tags

STORED = "Stored output"


def adapt(notebook: Any, name: str) -> Any:
    """Make the notebook of chapter ``name``, or its worksheet, fit for the lab. It is changed."""
    if name in packages.BUILT_ON:
        reason = packages.lacking(packages.BUILT_ON[name])
        note = (
            f"> **This notebook cannot run in the browser:** it {reason}. "
            "What you see are its stored outputs. Install the book to run it."
        )
        notebook.cells.insert(0, new_markdown_cell(note, id="cannot-run"))
        return notebook
    for position, cell in enumerate(notebook.cells):
        if needs := packages.of_tags(tags(cell)):
            notebook.cells[position] = _stored(cell, packages.lacking(needs))
        elif cell.cell_type == "code":
            cell.execution_count = None  # nothing has run in this kernel yet
            if "hide-input" in tags(cell):
                fold(cell)
    return notebook


def point_to_worksheet(notebook: Any, link: str) -> None:
    """Say that a chapter with exercises is not the place for a student's answers."""
    if any("exercise" in tags(cell) for cell in notebook.cells):
        note = f"> This is the book's chapter. Your answers are in [its worksheet]({link})."
        notebook.cells.insert(1, new_markdown_cell(note, id="not-a-worksheet"))


def _stored(cell: Any, reason: str) -> Any:
    """Text in place of a cell of code. Running the notebook leaves it as it is."""
    note = f"> **Not run here.** This cell {reason}."
    if cell.outputs:
        note = (
            f"> **{STORED}.** This cell {reason}. What follows "
            "is from the book's own run, and does not change with your settings or your data."
        )
    code = f"````python\n{cell.source}\n````"
    if "hide-input" in tags(cell):
        code = _folded("Show the code", code)
    pieces, pictures = [note, code], {}
    for number, output in enumerate(cell.outputs):
        data = output.get("data", {})
        if "image/png" in data:
            alt = re.sub(r"[][]", "", output.metadata.get("image/png", {}).get("alt", ""))
            pictures[f"{number}.png"] = {"image/png": data["image/png"]}
            pieces.append(f"![{alt}](attachment:{number}.png)")
        elif "text/markdown" in data:
            pieces.append(data["text/markdown"])
        else:
            pieces.append(f"````text\n{output.get('text') or data.get('text/plain', '')}\n````")
    text = "\n\n".join(pieces)
    if "hide-cell" in tags(cell):
        text = _folded("Solution in code" if "solution" in tags(cell) else "Show the cell", text)
    metadata = {"tags": tags(cell), "editable": False, "deletable": False}
    stored = new_markdown_cell(text, id=cell.id, metadata=metadata)
    if pictures:
        stored["attachments"] = pictures
    return stored


def _folded(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{text}\n\n</details>"
