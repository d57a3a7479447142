"""What the user can say about a file when the file itself does not."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "whitespace": " "}
DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Each field is also a command-line flag; None means "detect it"."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    skip_rows: Sequence[int] = ()
    drop_incomplete: bool = False

    def __post_init__(self) -> None:
        allowed = {"delimiter": DELIMITERS, "decimal": DECIMALS, "dates": DATE_ORDERS}
        for name, choices in allowed.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
        if self.header_row is not None and self.header_row < 0:
            raise ValueError("--header-row must be a row number, or 0 for a file with no header.")


def clean(name: str) -> str:
    """Return a name on one line, in one Unicode form, with no control characters."""
    name = unicodedata.normalize("NFC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join("".join(" " if unicodedata.category(c) == "Cc" else c for c in name).split())


def quoted(cell: object) -> str:
    """Quote a cell for a message, shortened if it is long."""
    text = clean(str(cell))
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas; past `most` of them, count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def rows_named(numbers: Sequence[int]) -> str:
    """Return 'row 3' or 'rows 3, 7'."""
    return f"row{'s' if len(numbers) > 1 else ''} {listed(numbers)}"
