"""Write results without losing anything: CSV that is safe to open, in a place that is free."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from gpcore.tables.grid import is_value


def without_formulas(text: str, separators: str = ";\t") -> str:
    """Put an apostrophe wherever a spreadsheet could find the start of a formula.

    One that splits lines at other `separators` than ours starts a cell in the middle of the text.
    A hyphen alone, which often stands for "none", is left as it is.
    """
    if text == "-":
        return text
    return re.sub(rf"(^|[{separators}\r\n])(?=[\s\"]*[-=+@])", r"\1'", text)


def as_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would compute, or read as a value."""
    if is_value(name) or re.fullmatch(r"[\d\s./:-]+", name):
        return f"'{name}"
    return without_formulas(name)


def csv_bytes(names: Sequence[str], rows: Iterable[Sequence[object]], for_excel: bool) -> bytes:
    """Return a UTF-8 CSV file. Floats keep every digit.

    Excel takes a file for UTF-8 only if it starts with a byte-order mark, which other programs
    would rather not see; `for_excel` adds one where a name needs it.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, names))
    writer.writerows(rows)
    marked = for_excel and not "".join(names).isascii()
    return text.getvalue().encode("utf-8-sig" if marked else "utf-8")


def check_outputs(outputs: Mapping[str, Path | None], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a path that cannot be written or would replace a file in use."""
    taken = [(path, "which is being read") for path in inputs]
    for flag, path in outputs.items():
        if path is None:
            continue
        for other, role in taken:
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or path.resolve() == other.resolve():
                raise ValueError(
                    f"{flag} {path} would overwrite {other}, {role}. Use another name."
                )
        if path.is_dir():
            raise ValueError(f"{flag} {path} is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise ValueError(f"{flag} {path}: there is no folder {path.parent}. Create it first.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{flag} {path}: no permission to write there. Use another place.")
        taken.append((path, f"which {flag} writes"))
