"""Canvas's download of an assignment's submissions, and its exported gradebook."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

from gpbook.course.platforms.export import Entry, Export, Owner, is_in_a_word
from gpbook.site import BookError

NEEDED = ("ID", "Section")
# A name keeps the combining marks that `\w` lacks. The number of a user precedes that of a file.
_NAME = r"[\w\x80-\U0010ffff]*?"
_NUMBERS = r"(?P<late>LATE_)?(?P<id>anon_[^\W_]+|(?<=_)\d+)_([1-9]\d{2,}_|(?=(text|link)\.html$))"
_PREFIX = re.compile(rf"((?P<name>{_NAME})_)??{_NUMBERS}")
_NUMBERED_PREFIX = re.compile(rf"(?P<name>{_NAME}_\d+)_{_NUMBERS}")


def read_name(name: str) -> list[tuple[Owner, str]]:
    """The possible owners of a file, each with the rest of its name. The likelier is first.

    ``team_1_520_907_a.ipynb`` is ``a.ipynb`` by Team_1, or ``907_a.ipynb`` by the user numbered 1.
    """
    readings = []
    if plain := _PREFIX.match(name):
        readings.append(plain)
        numbered = _NUMBERED_PREFIX.match(name)
        if numbered and numbered["name"] == f"{plain['name']}_{plain['id']}":
            is_small = len(plain["id"]) < 3  # few users have such a number, and many groups do
            readings.insert(0 if is_small else 1, numbered)
    return [(Owner(m["name"] or m["id"], "Canvas", m["id"]), name[m.end() :]) for m in readings]


def is_late(name: str) -> bool:
    """Whether a file's name says that it was handed in late."""
    match = _PREFIX.match(name)
    return bool(match and match["late"])


def _cleaned(name: str) -> str:
    """The letters of a name, which are all that a file's name and the gradebook agree on."""
    return "".join(filter(is_in_a_word, unicodedata.normalize("NFD", name.casefold())))


class Grades(Export):
    """The gradebook of a course, with a column for each assignment."""

    platform = "Canvas"

    def __init__(self, path: Path, rows: list[list[str]], column: str | None) -> None:
        super().__init__(path, rows)
        self.column, self.entries = self._assignment(column), []
        self._heading_rows, maximum = [0], ""
        for position, cells in enumerate(rows[1:], 1):
            row = dict(zip(self.headings, cells, strict=False))
            if cells and cells[0].strip() == "Points Possible":
                self._heading_rows.append(position)
                maximum = row.get(self.headings[self.column], "")
            if row.get("ID", "").isdecimal():
                name = " ".join(row[k] for k in ("Student", "LastName", "FirstName") if k in row)
                self.entries.append(self.require(Entry(position, name, row["ID"], maximum)))
        # Canvas takes no grade for these: it is anonymous, or was not assigned to that student.
        self.entries = [e for e in self.entries if rows[e.row][self.column] != "N/A"]

    def _assignment(self, wanted: str | None) -> int:
        """The position of an assignment's column, which Canvas heads "Title (number)"."""
        titles = {
            position: match[1]
            for position, heading in enumerate(self.headings)
            if (match := re.fullmatch(r"(.*) \(\d+\)", heading))
        }
        chosen = [k for k, title in titles.items() if wanted in (None, title, self.headings[k])]
        if len(chosen) == 1:
            return chosen[0]
        if not titles:
            raise BookError(f"{self.path} has no assignment. Publish it, and export again.")
        choices = ", ".join(repr(self.headings[position]) for position in titles)
        raise BookError(f"give --column one of the assignments in {self.path}: {choices}.")

    def entries_of(self, readings: list[Owner]) -> list[Entry]:
        if readings[0].id.startswith("anon_") or not self.entries:
            raise BookError(
                "Canvas takes no upload for an assignment that is graded anonymously, or whose "
                f"column in {self.path} holds only N/A. Leave out --gradebook, and enter the "
                "marks in SpeedGrader."
            )
        pairs = [(e, owner) for e in self.entries for owner in readings if e.id == owner.id]
        found = [e for e, owner in pairs if _is_called(e, owner)] or [e for e, _ in pairs]
        if len(found) > 1:
            raise BookError(
                f"the files of {readings[0].name!r} may be under the number of "
                f"{' or of '.join(entry.name for entry in found)}. If that is a group, end its "
                "name with a letter in Canvas, and download again."
            )
        return found

    def to_upload(self, marked: dict[Entry, Owner]) -> tuple[list[list[str]], list[str]]:
        # Canvas takes every cell that differs from its own for a change, an empty one too.
        columns = [*range(self.headings.index("Section") + 1), self.column]
        rows = [*self._heading_rows, *sorted(entry.row for entry in marked)]
        notes = []
        groups = [
            f"{owner.name} (under {entry.name})"
            for entry, owner in marked.items()
            if owner.platform and not _is_called(entry, owner)
        ]
        if groups:
            notes.append(
                "Taken for groups, whose mark Canvas passes from one member to the others: "
                + "; ".join(groups)
            )
        if absent := [entry.name for entry in self.entries if entry not in marked]:
            notes.append(f"No files under their number, and not in the copy: {'; '.join(absent)}")
        return [[self.rows[row][k] for k in columns] for row in rows], notes


def _is_called(entry: Entry, owner: Owner) -> bool:
    return _cleaned(entry.name) == _cleaned(owner.name)
