"""Which notebooks run in the browser, and the copies of them that the lab holds."""

from __future__ import annotations

import re
from typing import Any

from nbformat.v4 import new_markdown_cell

from gpbook.site.execute import tags

_GPY = "GPy, which the lab does not have"
_FLINT = "python-flint, which the lab does not have"
# Every other notebook gets a button, and `make test-lab` runs it.
CANNOT_RUN = {
    "introduction": f"its example fits a model in {_GPY}",
    "libraries_disagree": f"its exact arithmetic needs {_FLINT}",
    "numerical_noise": f"its exact arithmetic needs {_FLINT}",
    "parameterisation": f"its experiments run in {_GPY}",
    "starts_and_ecdfs": f"the paper's study runs in {_GPY}",
    "restarts": f"the paper's study runs in {_GPY}",
    "borehole": f"the paper's study runs in {_GPY}",
    "recommendations": f"its recipe is written for {_GPY}",
    "scorecard": f"the paper's study runs in {_GPY}",
    "removing_the_noise": "it needs GPy and python-flint, which the lab does not have",
    "thirty_two_digits": f"its exact arithmetic needs {_FLINT}",
}
# The tags of cells that need a package, or the results of a cell that does.
_NEEDS = {"needs-gpy": "GPy", "needs-flint": "python-flint"}
STORED = "Stored output"


def adapt(notebook: Any, name: str) -> Any:
    """Make the notebook of chapter ``name``, or its worksheet, fit for the lab. It is changed."""
    if name in CANNOT_RUN:
        note = (
            f"> **This notebook cannot run in the browser:** {CANNOT_RUN[name]}. "
            "What you see are its stored outputs. Install the book to run it."
        )
        notebook.cells.insert(0, new_markdown_cell(note, id="cannot-run"))
        return notebook
    for position, cell in enumerate(notebook.cells):
        if needs := [package for tag, package in _NEEDS.items() if tag in tags(cell)]:
            notebook.cells[position] = _stored(cell, " and ".join(needs))
        elif cell.cell_type == "code":
            cell.execution_count = None  # nothing has run in this kernel yet
            if "hide-input" in tags(cell) and "jupyter" not in cell.metadata:
                cell.metadata["jupyter"] = {"source_hidden": True}
                cell.source = f"# Folded: click to see the code.\n{cell.source}"
    return notebook


def _stored(cell: Any, package: str) -> Any:
    """Text in place of a cell of code. Running the notebook leaves it as it is."""
    note = f"> **Not run here.** This cell needs {package}, which the lab does not have."
    if cell.outputs:
        note = (
            f"> **{STORED}.** This cell needs {package}, which the lab does not have. What follows "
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
    stored = new_markdown_cell(text, id=cell.id, metadata={"tags": tags(cell), "editable": False})
    if pictures:
        stored["attachments"] = pictures
    return stored


def _folded(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{text}\n\n</details>"
