"""The flags that say how to read a table, shared by ``gpcore fit`` and ``gpcore predict``."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any

from gpcore.tables.options import DATE_ORDERS, DECIMALS, DELIMITERS, ReadOptions

_MARKS = {mark: name for name, mark in DELIMITERS.items()} | {r"\t": "tab"}


def _row_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected rows such as 2,15, not {text!r}") from None


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading the file", "Most files need none of these. A message names the one to use."
    )
    add = group.add_argument
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode: cp1251")
    add(
        "--delimiter",
        type=lambda text: _MARKS.get(text, text),
        choices=DELIMITERS,
        help="what separates the cells",
    )
    add("--decimal", choices=DECIMALS, help="the decimal mark")
    add("--dates", choices=DATE_ORDERS, help="the order of day, month and year")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--header-row", type=int, metavar="ROW", help="the row of names, or 0 if there is none")
    add(
        "--skip-rows",
        type=_row_numbers,
        action="extend",
        default=[],
        metavar="ROWS",
        help="rows to leave out, numbered as in an editor: 2,15",
    )
    add("--drop-incomplete", action="store_true", help="leave out rows with a missing value")


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return those flags as keywords for the reader."""
    return {field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
