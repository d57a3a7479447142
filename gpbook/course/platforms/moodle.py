"""Moodle's download of all submissions, and its offline grading worksheet."""

from __future__ import annotations

import html
import re
import unicodedata
from pathlib import Path

from gpbook.course.platforms.export import Entry, Export, Owner, words
from gpbook.site import BookError
from gpcore.tables.write import without_formulas

NEEDED = ("Identifier", "Grade", "Last modified (grade)")  # by its importer
_PREFIX = re.compile(r"(?P<name>.*?)(_(?P<id>\d+))?_assignsubmission_[a-z]+(_|$)")
_ANONYMOUS = "Participant"


def read_name(name: str) -> list[tuple[Owner, str]]:
    """The owner of a file or folder of the download, with the rest of its name."""
    if match := _PREFIX.match(name):
        return [(Owner(match["name"], "Moodle", match["id"] or ""), name[match.end() :])]
    return []


def _cleaned(name: str) -> str:
    """A name as it stands in the download, without the characters that Moodle removes."""
    name = re.sub(r"""[\x00-\x1f\x7f&<>"`|':\\/]""", "", unicodedata.normalize("NFC", name))
    return re.sub("[_*?]", " ", name).strip()  # Moodle replaces the first, and its zip the others


def _spellings(group: str) -> set[str]:
    """Moodle may escape a group's name for HTML before it cleans it, so R&D becomes Ramp;D."""
    return {_cleaned(group), _cleaned(html.escape(group, quote=False))}


class Worksheet(Export):
    """The grading worksheet of one assignment."""

    platform = "Moodle"

    def __init__(self, path: Path, rows: list[list[str]], column: str | None) -> None:
        super().__init__(path, rows)
        if column:
            raise BookError(f"--column is for Canvas. {path} is Moodle's, and has one grade.")
        self.column, self.entries = self.headings.index("Grade"), []
        for position, cells in enumerate(rows[1:], 1):
            row = dict(zip(map(str.lower, self.headings), cells, strict=False))
            if number := re.search(r"\d+$", row.get("identifier", "")):
                name = row.get("full name") or row["identifier"]
                maximum, group = row.get("maximum grade", ""), row.get("group", "")
                self.entries.append(self.require(Entry(position, name, number[0], maximum, group)))

    def entries_of(self, readings: list[Owner]) -> list[Entry]:
        [owner] = readings
        name = _cleaned(owner.name)
        members = [e for e in self.entries if e.group and name in _spellings(e.group)]
        if len(groups := {entry.group for entry in members}) > 1:
            raise BookError(
                f"the files of {owner.name!r} may belong to the group "
                f"{' or '.join(map(repr, sorted(groups)))}. Rename one in Moodle, and download the "
                "submissions and the worksheet again."
            )
        # A group's number may be some student's too, so the name must agree as well.
        return members or [e for e in self.entries if e.id == owner.id and _is_called(e, name)]

    def to_upload(self, marked: dict[Entry, Owner]) -> tuple[list[list[str]], list[str]]:
        # Moodle would store an apostrophe that was put in a comment, so such a column must go.
        unsafe = {
            k
            for row in self.rows[1:]
            for k, (heading, cell) in enumerate(zip(self.headings, row, strict=False))
            if heading not in (*NEEDED, "Full name", "Group") and without_formulas(cell) != cell
        }
        notes = [
            f"The copy leaves out {self.headings[k]!r}, in which a cell looks like a formula."
            for k in sorted(unsafe)
        ]
        if absent := [entry.name for entry in self.entries if entry not in marked]:
            notes.append(f"No files in the download, and left as they were: {'; '.join(absent)}")
        return [[c for k, c in enumerate(row) if k not in unsafe] for row in self.rows], notes


def _is_called(entry: Entry, name: str) -> bool:
    return name == _ANONYMOUS or set(words(_cleaned(entry.name))) <= set(words(name))
