"""What the platforms' exports have in common: a row for each student, and a column to fill in."""

from __future__ import annotations

import re
import unicodedata
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

from gpbook.site import BookError


class Owner(NamedTuple):
    """Who handed a file in, as its name says: a person or a group."""

    name: str
    platform: str = ""  # empty for a folder that the teacher made
    id: str = ""  # on that platform


class Entry(NamedTuple):
    """A student's row in an export."""

    row: int
    name: str
    id: str
    maximum: str
    group: str = ""


class Export(ABC):
    """The rows of an export, with the headings first."""

    platform: str
    column: int  # the one that gets the marks
    entries: list[Entry]

    def __init__(self, path: Path, rows: list[list[str]]) -> None:
        self.path, self.rows, self.headings = path, rows, rows[0]

    @abstractmethod
    def entries_of(self, readings: list[Owner]) -> list[Entry]:
        """The rows that get a submission's mark, from the ways in which its name can be read."""

    @abstractmethod
    def to_upload(self, marked: dict[Entry, Owner]) -> tuple[list[list[str]], list[str]]:
        """The rows of the copy, and what the teacher should know about them."""

    def entries_named(self, folder: str) -> list[Entry]:
        """The row of the student whom a teacher's folder names, if there is just one."""
        found = [entry for entry in self.entries if words(entry.name) == words(folder)]
        return found if len(found) == 1 else []

    def require(self, entry: Entry) -> Entry:
        """Refuse a row that cannot take a mark."""
        if len(self.rows[entry.row]) < len(self.headings):
            raise BookError(f"the row of {entry.name} in {self.path} is cut short.")
        if not re.fullmatch(r"(?=.*[1-9])\d+([.,]\d+)?", entry.maximum):
            raise BookError(
                f"{self.path} gives {self.headings[self.column]!r} no maximum above zero. Set the "
                "assignment to be graded in points, and export again."
            )
        return entry


def is_in_a_word(character: str) -> bool:
    """Whether it is a letter, a digit or a combining mark, such as a vowel of Hindi or Thai."""
    return unicodedata.category(character)[0] in "LMN"


def words(name: str) -> list[str]:
    """A person's name in a form that ignores order, case and punctuation."""
    name = re.sub("['`\"]", "", unicodedata.normalize("NFC", name).casefold())
    return sorted("".join(c if is_in_a_word(c) else " " for c in name).split())
