"""A caution as the library passes it on: its kind and its rows, which become words at the end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from gpcore.numerics.arrays import Array

ROW = "<row>"  # in a caution's text, stands for the next of its rows
SOURCE = "<source>"  # stands for how those rows are numbered
_POSITIONS = "(counting from 0)"


@dataclass(frozen=True)
class Caution:
    """`str` gives the sentence. Code that must recognise a caution looks at its kind."""

    kind: str
    text: str
    rows: tuple[int, ...] = ()
    source: str = _POSITIONS

    def __str__(self) -> str:
        text = self.text.replace(SOURCE, self.source)
        for row in self.rows:
            text = text.replace(ROW, str(row), 1)
        return text

    def in_file(self, numbers: Sequence[int]) -> "Caution":
        """Name the rows by their numbers in a file, given one for each position in the arrays."""
        if self.source != _POSITIONS:
            return self
        return replace(self, rows=tuple(numbers[row] for row in self.rows), source="of the file")


class RowError(ValueError):
    """An error about some rows, which a reader of files can renumber."""

    def __init__(self, caution: Caution) -> None:
        super().__init__(caution)
        self.caution = caution


def about_rows(kind: str, rows: Iterable[int], text: str) -> Caution:
    """Return a caution that begins with its rows, as in "Rows 4 and 9 (counting from 0) ..."."""
    rows = tuple(map(int, rows))
    subject = f"Row{'s' * (len(rows) > 1)} {listed([ROW] * len(rows), 12)} {SOURCE}"
    return Caution(kind, f"{subject} {text}", rows)


def listed(items: Sequence[object] | Array, most: int = 6) -> str:
    """Write items as "a, b and c", cutting a long list short."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
