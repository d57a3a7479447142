"""Fill marks into a copy of Moodle's grading worksheet, or of Canvas's exported gradebook."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gpbook.course.submissions import Student
from gpbook.site import BookError

_MOODLE = ("Identifier", "Grade", "Last modified (grade)")  # its importer needs these three
_CANVAS = ("ID", "Section")


class _Entry(NamedTuple):
    """A student's row."""

    cells: list[str]
    name: str
    id: str
    group: str
    maximum: str


class Gradebook:
    """An export, matched to the students. Whatever is wrong with it is found before any marking."""

    def __init__(self, path: Path, column: str | None, students: Sequence[Student]) -> None:
        self._path, data = path, path.read_bytes()
        self._encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
        try:
            text = data.decode(self._encoding)
            self._delimiter = max(",;\t", key=text.partition("\n")[0].count)
            self._rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=self._delimiter))
        except (UnicodeDecodeError, csv.Error):
            raise BookError(f"{path} is not a CSV file in UTF-8. Export it again.") from None
        headings = self._rows[0] if self._rows else []
        if set(_MOODLE) <= set(headings):
            if column:
                raise BookError(f"--column is for Canvas. {path} is Moodle's, and has one grade.")
            self.platform, self._column = "Moodle", headings.index("Grade")
        elif set(_CANVAS) <= set(headings):
            self.platform, self._column = "Canvas", self._assignment(column)
        else:
            raise BookError(
                f"{path} is neither Moodle's grading worksheet, with the columns "
                f"{', '.join(_MOODLE)}, nor Canvas's gradebook, with Student, ID and Section. "
                "Export it with the platform's language set to English."
            )
        self._entries = self._read_entries()
        self._students = students
        self._matches = [self._match(student) for student in students]
        matched = [id(entry) for entries in self._matches for entry in entries]
        if not matched:
            raise BookError(f"no student who handed in is in {path}. Is it this assignment's?")
        for entry in self._entries:
            if matched.count(id(entry)) > 1:
                raise BookError(f"two submissions belong to {entry.name} in {path}. Merge them.")

    def write(self, out: Path, shares: Sequence[float]) -> None:
        """Write the copy, with each student's share of the maximum, and say who is missing."""
        replaced = []
        for entries, share in zip(self._matches, shares, strict=True):
            for entry in entries:
                mark = f"{share * float(entry.maximum.replace(',', '.')):.2f}"
                mark = mark.replace(".", ",") if "," in entry.maximum else mark
                if entry.cells[self._column].strip() not in ("", mark):
                    replaced.append(f"{entry.name} (was {entry.cells[self._column]})")
                entry.cells[self._column] = mark
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter).writerows(self._rows)
        out.write_bytes(text.getvalue().encode(self._encoding))

        matched = {id(entry) for entries in self._matches for entry in entries}
        pairs = zip(self._students, self._matches, strict=True)
        for heading, names in {
            "Handed in, but not in the gradebook": [s.name for s, found in pairs if not found],
            "In the gradebook with nothing handed in, and left as they were": [
                entry.name for entry in self._entries if id(entry) not in matched
            ],
            "Earlier grades that the copy replaces": replaced,
        }.items():
            if names:
                print(f"{heading}: {'; '.join(names)}")
        print(f"Upload {out} to {self.platform}. It has the marks in {self._heading()!r}.")

    def _heading(self) -> str:
        return self._rows[0][self._column]

    def _assignment(self, wanted: str | None) -> int:
        """The position of an assignment's column, which Canvas heads "Title (number)"."""
        titles = {
            position: match[1]
            for position, heading in enumerate(self._rows[0])
            if (match := re.fullmatch(r"(.*) \(\d+\)", heading))
        }
        chosen = [k for k, title in titles.items() if wanted in (None, title, self._rows[0][k])]
        if len(chosen) == 1:
            return chosen[0]
        if not titles:
            raise BookError(f"{self._path} has no assignment. Publish it, and export again.")
        choices = ", ".join(repr(self._rows[0][position]) for position in titles)
        raise BookError(f"give --column one of the assignments in {self._path}: {choices}.")

    def _read_entries(self) -> list[_Entry]:
        headings, entries, maximum = self._rows[0], [], ""
        for cells in self._rows[1:]:
            row = dict(zip(headings, cells, strict=False))
            if cells and cells[0].strip() == "Points Possible":
                maximum = row.get(self._heading(), "")
            identifier = row.get("Identifier" if self.platform == "Moodle" else "ID", "")
            if not (number := re.search(r"\d+$", identifier)):
                continue
            name = " ".join(
                row[key] for key in ("Full name", "Student", "FirstName", "LastName") if key in row
            )
            maximum = row.get("Maximum Grade", maximum)
            entry = _Entry(cells, name or identifier, number[0], row.get("Group", ""), maximum)
            if len(cells) <= self._column:
                raise BookError(f"the row of {entry.name} in {self._path} is cut short.")
            if not re.fullmatch(r"(?=.*[1-9])\d+([.,]\d{1,2})?", maximum):
                raise BookError(
                    f"{self._path} gives {self._heading()!r} no maximum above zero. Set the "
                    "assignment to be graded in points, and export again."
                )
            entries.append(entry)
        return entries

    def _match(self, student: Student) -> list[_Entry]:
        """A student's row, or the rows of the members of a group."""
        if not student.platform:
            found = [e for e in self._entries if _words(e.name) == _words(student.name)]
            return found if len(found) == 1 else []
        if student.platform != self.platform:
            return []
        found = [entry for entry in self._entries if entry.id == student.id]
        if self.platform == "Canvas" or "Group" not in self._rows[0]:
            return found
        # In a group's submission the number is the group's, and may be some other student's too.
        group = [e for e in self._entries if e.group and _words(e.group) == _words(student.name)]
        return group or [e for e in found if _words(e.name) <= _words(f"{student.name} {e.id}")]


def _words(name: str) -> set[str]:
    """A name in a form that ignores order, case and punctuation, which file names lose."""
    name = re.sub(r"['`\"]", "", unicodedata.normalize("NFC", name).casefold())
    return set(re.findall(r"[^\W_]+", name))
