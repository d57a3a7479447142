"""A problem is one data set with one output. This module reads them from a folder of designs."""

import csv
import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from gpbook.site.notebook import data_path
from gpbook.study.methods.estimate import check_data
from gpbook.study.problems.designs import REPEATS, SIZES
from gpbook.study.problems.functions import FUNCTIONS, Array


@dataclass(frozen=True, eq=False)
class Problem:
    """Data to fit and, optionally, one held-out observation to predict."""

    name: str
    X: Array
    y: Array
    held_out: tuple[Array, float] | None = None

    def __post_init__(self) -> None:
        X, y = np.array(self.X, dtype=float, order="C"), np.array(self.y, dtype=float)
        check_data(self.name, X, y)
        X.flags.writeable = y.flags.writeable = False  # the fingerprint must stay true
        object.__setattr__(self, "X", X)
        object.__setattr__(self, "y", y)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of every bit of the data. Stored records are matched on it."""
        digest = hashlib.sha256(str(self.X.shape).encode())
        for part in (self.X, self.y, *(self.held_out or ())):
            digest.update(np.asarray(part, dtype="<f8").tobytes())
        return digest.hexdigest()[:12]

    def leave_one_out(self) -> list["Problem"]:
        """The n problems that each hold out one observation."""
        return [
            Problem(
                f"{self.name}/{i}",
                np.delete(self.X, i, axis=0),
                np.delete(self.y, i),
                (self.X[i], float(self.y[i])),
            )
            for i in range(len(self.y))
        ]


def is_polynomial(name: str, y_std: float) -> bool:
    """Whether a problem's output is a polynomial of degree 1 or 2, so that no maximum exists.

    The authors' g10mod_3d file holds plain g10 values. Their spread gives them away: a true
    g10mod output lies between -17 and 17.
    """
    function = name.partition("_")[0]
    if function == "g10mod":
        return y_std > 17
    return function == "g10" or (function == "weldedbeamdesign" and name.endswith("/g_3"))


def load_problems(designs: str | Path | None = None) -> list[Problem]:
    """The 84 problems, named like "borehole_20d/f_1".

    `designs` is a folder holding the 24 files at any depth; by default, the project's own.
    """
    files = _files(designs)
    return [
        problem
        for function in FUNCTIONS
        for size in SIZES
        for problem in _read(files, f"{function}_{size}d")
    ]


def load_repetitions(
    size: int, count: int = REPEATS, designs: str | Path | None = None
) -> list[Problem]:
    """The first `count` Borehole data sets of Table 2 with `size` (3 or 5) points per input."""
    files = _files(designs)
    return [_read(files, f"borehole_{size}d_{repeat}")[0] for repeat in range(count)]


def _files(designs: str | Path | None) -> dict[str, list[Path]]:
    folder = Path(designs).expanduser() if designs else data_path("designs")
    if not folder.is_dir():
        raise ValueError(f"The designs folder {folder} does not exist.")
    files: dict[str, list[Path]] = {}
    for path in sorted(folder.rglob("*.csv")):
        files.setdefault(path.stem, []).append(path)
    return files


def _read(files: dict[str, list[Path]], stem: str) -> list[Problem]:
    if stem not in files:
        raise ValueError(
            f"The designs folder has no {stem}.csv. `gpcore study designs` writes a full set."
        )
    path, *others = files[stem]
    if others:
        raise ValueError(f"Both {path} and {others[0]} exist. Give a folder that holds only one.")
    function = FUNCTIONS[stem.partition("_")[0]]
    inputs = [f"x{k}" for k in range(function.dimension)]
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file)
        columns = [*inputs, *function.outputs]
        if missing := [name for name in columns if name not in (reader.fieldnames or ())]:
            raise ValueError(f"{path} has no column {missing[0]}. It needs {', '.join(columns)}.")
        try:
            table = np.array([[float(row[name]) for name in columns] for row in reader])
        except (TypeError, ValueError):
            raise ValueError(f"{path}, line {reader.line_num}: a value is not a number.") from None
    if len(table) < 3:
        raise ValueError(f"{path} has {len(table)} rows; a problem needs at least 3.")
    return [
        Problem(f"{stem}/{output}", table[:, : len(inputs)], table[:, len(inputs) + k])
        for k, output in enumerate(function.outputs)
    ]
