"""Mark a class, and write the marks as a CSV file."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

from gpbook.course import answers, marking, worksheets
from gpbook.site import BookError, sources
from gpbook.site.execute import read

_MOST_AT_ONCE = 8
# What a spreadsheet would take for a truth value or a date, although it begins with a letter.
_NOT_TEXT = re.compile(
    r"(?i)true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/. ]*\d[-\d/., ]*"
)


def grade(
    root: Path, folder: Path, out: Path, only: Sequence[str] = (), timeout: float = 600
) -> None:
    """Mark each student's folder in ``folder`` by the book in ``root``, and print the totals."""
    sheets, students = _sheets(root, only), _students(folder)
    numbers = [number for sheet in sheets for number in sheet.names]
    _check_destination(out, students)
    rows: list[list[object]] = [["student", *(f"Ex {n}" for n in numbers), "total", "reasons"]]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stop, pool = Event(), ThreadPoolExecutor(min(cores or 1, _MOST_AT_ONCE))
    try:
        jobs = {
            s: [pool.submit(marking.mark, s, sheet, timeout, stop) for sheet in sheets]
            for s in students
        }
        for student in students:
            results = [job.result() for job in jobs[student]]
            marks = [int(all(number not in r.lost for r in results)) for number in numbers]
            rows.append([_as_text(student.name), *marks, sum(marks), _reasons(results)])
            print(f"{student.name}: {sum(marks)} of {len(marks)}", flush=True)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    # The byte-order mark tells Excel that the names are in UTF-8.
    out.write_bytes(text.getvalue().encode("utf-8-sig", "backslashreplace"))


def _sheets(root: Path, only: Sequence[str]) -> list[marking.Sheet]:
    files = worksheets.file_names(root)
    book = {files[n]: answers.checked(read(path)) for n, path in sources.notebooks(root).items()}
    numbers = [number for names in book.values() for number in names]

    def meant(word: str) -> set[str]:
        return {number for number in numbers if word in (number, number.partition(".")[0])}

    for word in only:
        if not meant(word):
            raise BookError(f"nothing in {word!r} has a check. These do: {', '.join(numbers)}.")
    chosen = set().union(*map(meant, only)) or set(numbers)
    sheets = [
        marking.Sheet(file, {number: names[number] for number in names if number in chosen})
        for file, names in book.items()
    ]
    return [sheet for sheet in sheets if sheet.names]


def _students(folder: Path) -> list[Path]:
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "__"))]
    students = [path for path in paths if path.is_dir()]
    if not students:
        raise BookError(
            f"{folder} has no folders. Put each student's notebooks in a folder of their own."
        )
    if loose := [path.name for path in paths if path.suffix in (".ipynb", ".zip")]:
        print(f"Not marked, because they are in no student's folder: {', '.join(loose)}")
    return students


def _check_destination(out: Path, students: list[Path]) -> None:
    if any(out.resolve().is_relative_to(student.resolve()) for student in students):
        raise BookError(f"{out} is inside a student's folder, and those are never altered.")
    if not os.access(out.resolve().parent, os.W_OK) or out.is_dir():
        raise BookError(f"{out} cannot be written. Give --out a file in a folder that exists.")
    if out.exists():
        heading = out.read_text(encoding="utf-8-sig", errors="replace").partition("\n")[0]
        if not re.fullmatch(r"(student(,Ex [\d.]+)+,total,reasons)?", heading):
            raise BookError(
                f"{out} was left alone, because it has other columns than this command writes. "
                "Give --out another file."
            )


def _as_text(name: str) -> str:
    """A name that no spreadsheet turns into a formula, a number or a date."""
    return name if name[0].isalpha() and not _NOT_TEXT.fullmatch(name) else f"'{name}"


def _reasons(results: list[marking.Marked]) -> str:
    grouped = defaultdict(list)
    for result in results:
        for number, reason in result.lost.items():
            grouped[" ".join(reason.split())].append(number)
    lines = [f"Ex {', '.join(numbers)}: {reason}" for reason, numbers in grouped.items()]
    return " | ".join([*lines, *(result.note for result in results if result.note)])
