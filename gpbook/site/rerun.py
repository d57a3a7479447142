"""What a chapter's page offers a researcher: its parameters with a command, and its data."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

from gpbook.site.notebook import data_in, literal_assignments

TAG = "try:"  # on the parameters cell, as in try:seed=1


def example(cell: Any) -> tuple[str, str]:
    """A parameter and another value for it: those of the cell's tag, or else the next seed."""
    for tag in cell["metadata"]["tags"]:
        if tag.startswith(TAG):
            name, _, value = tag.removeprefix(TAG).partition("=")
            return name, value
    seed = literal_assignments("".join(cell["source"])).get("seed")
    return ("seed", str(seed + 1)) if isinstance(seed, int) else ("NAME", "VALUE")


def label_parameters(notebook: Any, name: str) -> None:
    """Put a label above the parameters, and the command that changes one below them."""
    for place, cell in enumerate(notebook["cells"]):
        tags = cell["metadata"].get("tags", [])
        if "parameters" in tags and "remove-cell" not in tags:
            command = shlex.join(["gpcore", "book", "--only", name, "-p", *example(cell)])
            label = '<p class="parameters-label">Parameters of this chapter</p>'
            rerun = f"To rerun it with another value:\n\n```sh\n{command}\n```"
            rerun = f'<div class="rerun">\n\n{rerun}\n\n</div>'
            notebook["cells"][place : place + 1] = [
                _text("label", label),
                cell,
                _text("rerun", rerun),
            ]
            return


def _text(name: str, source: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "id": f"parameters-{name}", "metadata": {}, "source": source}


def offer_data(notebook: Any, name: str, site: Path, pdfs: Path) -> None:
    """Write the data of each table and figure to ``tables/NAME/`` in the site, and link to it.

    A figure with data also gets a link to its PDF, if this build left one in ``pdfs``.
    """
    for table, output in data_in(notebook):
        path, text = site / "tables" / name / f"{table}.csv", output["metadata"]["csv"]
        path.parent.mkdir(parents=True, exist_ok=True)
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
        link = f'<a href="../tables/{name}/{table}.csv" download>Data: {table}.csv</a>'
        markdown = "".join(output["data"]["text/markdown"])
        if "figure-caption" in markdown and (pdfs / name / f"{table}.pdf").is_file():
            link += f' · <a href="../figures/{name}/{table}.pdf">Figure: {table}.pdf</a>'
        output["data"]["text/markdown"] = f'{markdown}\n\n<p class="data-link">{link}</p>'
