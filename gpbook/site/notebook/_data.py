"""The unrounded numbers behind a table or a figure, as CSV in the metadata of a cell's output."""

from __future__ import annotations

import csv
import html
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpcore.tables.write import as_text


class Cell(str):
    """Markdown for a table's cell, which remembers the `values` that it shows."""

    values: Mapping[str, Any]

    @classmethod
    def of(cls, text: str, /, **values: Any) -> Cell:
        cell = cls(text)
        cell.values = values
        return cell


def formatted(template: str, /, **values: Any) -> Cell:
    """A cell such as ``formatted("{mean:.1f} ({std:.1f})", mean=m, std=s)``.

    The table's data keep each value unrounded, in a column of its own.
    """
    return Cell.of(re.sub(r"(?<![\w)])-(?=\d)", "−", template.format(**values)), **values)


def verbatim(text: str) -> Cell:
    """Someone's own text, such as a file's name, written so that it cannot act as markup."""
    escaped = re.sub(r"[\\`*_\[\]<>&$|~#{}!@:]", lambda found: f"&#{ord(found[0])};", text)
    return Cell.of(escaped, text=text)


def keep_curve(ax: Any, name: str, x: ArrayLike, y: ArrayLike) -> None:
    """Note a curve of a panel, so that `show` stores its points beside the figure."""
    points = zip(np.asarray(x).tolist(), np.asarray(y).tolist(), strict=True)
    vars(ax.figure).setdefault("curves", []).extend((ax, name, *point) for point in points)


def of_figure(figure: Any) -> str:
    """The curves that were noted, one row for each point, or "" if there are none."""
    rows = [(ax.get_title(), *rest) for ax, *rest in getattr(figure, "curves", ())]
    return of_table(("panel", "curve", "x", "y"), rows) if rows else ""


def of_table(headings: Sequence[Any], body: Sequence[Sequence[Any]]) -> str:
    columns: dict[tuple[int, str], list[Any]] = {}
    for row, cells in enumerate(body):
        for place, cell in enumerate(cells):
            values = cell.values if isinstance(cell, Cell) else {"": _plain(cell)}
            for part, value in values.items() if cell is not None else ():
                key = place, part if len(values) > 1 else ""
                columns.setdefault(key, [None] * len(body))[row] = value
    keys = sorted(columns, key=lambda key: key[0])
    names = [": ".join(filter(None, [_plain(str(headings[k])), part])) for k, part in keys]
    for k, name in reversed(list(enumerate(names))):  # a page can repeat a heading, and data cannot
        names[k] += f" ({names[:k].count(name) + 1})" if name in names[:k] else ""
    text = io.StringIO()
    for line in [names, *zip(*map(columns.get, keys), strict=True)]:
        safe = [as_text(value) if isinstance(value, str) and value else value for value in line]
        csv.writer(text, lineterminator="\n").writerow(safe)
    return text.getvalue()


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return " ".join(html.unescape(re.sub(r"\*\*|`", "", value)).replace("<br>", " ").split())
    return value


def data_in(notebook: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each output that has data, with its name. Tables with none are called table-1, and so on."""
    unnamed = itertools.count(1)
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            if "csv" in (about := output.get("metadata", {})):
                yield re.sub(r"[^\w-]", "_", about["name"]) or f"table-{next(unnamed)}", output


def read_tables(notebook: Mapping[str, Any]) -> dict[str, Any]:
    """The data of an executed notebook, as papermill returns it: one data frame for each name."""
    import pandas as pd

    return {
        name: pd.read_csv(io.StringIO(output["metadata"]["csv"]))
        for name, output in data_in(notebook)
    }
