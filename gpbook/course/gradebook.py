"""Fill marks into a copy of Moodle's grading worksheet, or of Canvas's exported gradebook."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from gpbook.course.platforms import canvas, moodle
from gpbook.course.platforms.export import Entry, Export
from gpbook.course.submissions import Student
from gpbook.site import BookError
from gpcore.files import write_whole
from gpcore.tables.write import without_formulas


class Gradebook:
    """An export, matched to the students. Whatever is wrong with it is found before any marking."""

    def __init__(self, path: Path, column: str | None, students: Sequence[Student]) -> None:
        data = path.read_bytes()
        self._encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
        try:
            text = data.decode(self._encoding)
            self._delimiter = max(",;\t", key=text.partition("\n")[0].count)
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=self._delimiter))
        except (UnicodeDecodeError, csv.Error):
            raise BookError(f"{path} is not a CSV file in UTF-8. Export it again.") from None
        self._export, self._students = _recognise(path, rows, column), students
        self._submission: dict[Entry, int] = {}  # for each row, a position in `students`
        self.unmatched: list[str] = []  # those who handed in, and have no row
        for position, student in enumerate(students):
            if not (entries := self._entries_of(student)):
                self.unmatched.append(student.name)
            for entry in entries:
                if self._submission.setdefault(entry, position) != position:
                    raise BookError(
                        f"two submissions belong to {entry.name} in {path}. Merge them."
                    )
        if not self._submission:
            raise BookError(f"no student who handed in is in {path}. Is it this assignment's?")

    def _entries_of(self, student: Student) -> list[Entry]:
        if not student.platform:
            return self._export.entries_named(student.name)
        if student.platform != self._export.platform:
            return []
        return self._export.entries_of([student.owner, *student.other_readings])

    def write(self, out: Path, shares: Sequence[float]) -> None:
        """Write the copy, with each student's share of the maximum, and say who is missing."""
        export, replaced = self._export, []
        for entry, position in self._submission.items():
            cells, mark = export.rows[entry.row], _scaled(shares[position], entry.maximum)
            if cells[export.column].strip() not in ("", mark):
                replaced.append(f"{entry.name} (was {cells[export.column]})")
            cells[export.column] = mark
        marked = {entry: self._students[k].owner for entry, k in self._submission.items()}
        rows, notes = export.to_upload(marked)

        text = io.StringIO()
        writer = csv.writer(text, delimiter=self._delimiter)
        others = ",;\t".replace(self._delimiter, "")
        writer.writerows([without_formulas(cell, others) for cell in row] for row in rows)
        write_whole(out, text.getvalue().encode(self._encoding))

        if replaced:
            notes.append(f"Earlier grades that the copy replaces: {'; '.join(replaced)}")
        heading = export.headings[export.column]
        notes.append(f"Upload {out} to {export.platform}. It has the marks in {heading!r}.")
        print("\n".join(notes))


def _recognise(path: Path, rows: list[list[str]], column: str | None) -> Export:
    headings = set(rows[0] if rows else ())
    if headings.issuperset(moodle.NEEDED):
        return moodle.Worksheet(path, rows, column)
    if headings.issuperset(canvas.NEEDED):
        return canvas.Grades(path, rows, column)
    raise BookError(
        f"{path} is neither Moodle's grading worksheet, with the columns "
        f"{', '.join(moodle.NEEDED)}, nor Canvas's gradebook, with Student, ID and Section. "
        "Export it with the platform's language set to English."
    )


def _scaled(share: float, maximum: str) -> str:
    """A share of the maximum, with its decimal mark and enough digits never to exceed it."""
    decimals = max(2, len(re.sub(r"^\d+[.,]?", "", maximum)))
    mark = f"{share * float(maximum.replace(',', '.')):.{decimals}f}"
    return mark.replace(".", ",") if "," in maximum else mark
