"""What reading a file gives: numbers, with their names and the rows that they came from."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import gpcore
from gpcore.numerics.arrays import Array

# The library counts the rows of an array from 0. Quoted names are matched only to be left alone.
_ROWS = re.compile(r"'[^']*'|\b([Rr]ows?) (\d+(?:(?:, | and )\d+\b(?! more))*)")


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs in a file.

    `rows` holds the row of the file that each run came from, and `dated` the names of the columns
    that held dates. `notes` says, in sentences, what was left out and what had to be interpreted:
    show them to whoever owns the file. `groups` holds each run's label, as text, if a column of
    groups was named.
    """

    X: Array
    y: Array
    input_names: tuple[str, ...]
    output_name: str
    rows: tuple[int, ...]
    dated: tuple[str, ...]
    notes: tuple[str, ...]
    groups: tuple[str, ...] | None = None

    def fit(self, **options: Any) -> gpcore.GaussianProcess:
        """Call ``gpcore.fit`` on these runs. Its cautions and errors name the rows of the file."""
        names: dict[str, Any] = {"input_names": self.input_names, "output_name": self.output_name}
        try:
            gp = gpcore.fit(self.X, self.y, **names, **options)
        except ValueError as error:
            raise ValueError(self._in_file_terms(str(error))) from error
        cautions = tuple(map(self._in_file_terms, gp.report.cautions))
        return gp.amended(report=replace(gp.report, cautions=cautions))

    def _in_file_terms(self, sentence: str) -> str:
        def renumber(match: re.Match[str]) -> str:
            if match[1] is None:
                return match[0]
            numbers = re.sub(r"\d+", lambda index: str(self.rows[int(index[0])]), match[2])
            return f"{match[1]} {numbers}"

        sentence = _ROWS.sub(renumber, sentence).replace(" (counting from 0)", " of the file")
        sentence = sentence.replace(", counting from 0", " of the file")
        return sentence.replace(" of X are equal but have", " of the file have equal inputs but")


@dataclass(frozen=True, eq=False)
class Points:
    """New points, with their columns in the order of a model's inputs. The rest is as in `Runs`."""

    X: Array
    names: tuple[str, ...]
    rows: tuple[int, ...]
    dated: tuple[str, ...]
    notes: tuple[str, ...]
