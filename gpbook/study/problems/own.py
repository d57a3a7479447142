"""A user's problems: a folder of tables, each with its output last."""

import re
from itertools import combinations_with_replacement
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpbook.study.problems.functions import Array
from gpbook.study.problems.paper import Problem
from gpcore.tables import Runs, read_runs

PREFIX = "own:"
_FEWEST_ROWS = 4  # so that three are left when one is held out


class Table(NamedTuple):
    """One entry of the folder. If it gave no problem, its notes say why."""

    file: str
    problem: Problem | None = None
    inputs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    polynomial: bool = False  # the likelihood then has no maximum


def load_tables(folder: str | Path) -> list[Table]:
    """Every entry of the folder, in order. A single file stands for a folder with that alone."""
    path = Path(folder).expanduser().resolve()
    if not path.exists():
        raise ValueError(f"problems must name a folder of tables, and there is no folder {path}.")
    tables = [_table(entry) for entry in (sorted(path.iterdir()) if path.is_dir() else [path])]
    if not any(table.problem for table in tables):
        reasons = "".join(f"\n  {table.file}: {table.notes[-1]}" for table in tables)
        raise ValueError(f"{path} holds no table that can be fitted.{reasons or ' It is empty.'}")
    return tables


def _table(path: Path) -> Table:
    if path.is_dir():
        return Table(path.name, notes=("It is a folder, and only files are read.",))
    if path.name.startswith((".", "~$")):
        return Table(path.name, notes=("It is a hidden or temporary file.",))
    try:
        return _as_the_papers(path.name, read_runs(path, to_fit=True))
    except (ValueError, OSError) as error:
        return Table(path.name, notes=(str(error).replace(str(path), path.name),))


def _as_the_papers(file: str, runs: Runs) -> Table:
    """The paper's model has no noise, and a length scale for each input. Say what that changes."""
    notes = [re.sub(r" To [^.]* --[^.]*\.", "", note) for note in runs.notes]  # no flags here
    varies = np.ptp(runs.X, axis=0) > 0
    inputs = tuple(name for name, kept in zip(runs.input_names, varies, strict=True) if kept)
    if constant := [name for name in runs.input_names if name not in inputs]:
        notes.append(f"Left out, since they never change: {', '.join(constant)}.")
    X, y = runs.X[:, varies], runs.y
    distinct, which = np.unique(X, axis=0, return_inverse=True)
    if len(distinct) < len(X):
        notes.append(
            f"The model has no noise, so rows with the same inputs were averaged: {len(X)} rows "
            f"became {len(distinct)}."
        )
        X, y = distinct, np.bincount(which.ravel(), y) / np.bincount(which.ravel())
    if len(y) < _FEWEST_ROWS:
        raise ValueError(f"It has {len(y)} distinct rows, and a problem needs {_FEWEST_ROWS}.")
    if np.ptp(y) == 0:
        raise ValueError(f"Its output, {runs.output_name}, never changes.")
    # In a problem's name, a slash comes only before the output and before a row left out.
    parts = (
        "".join(c if c.isprintable() and c != "/" else "_" for c in text)
        for text in (file, runs.output_name)
    )
    problem = Problem(PREFIX + "/".join(parts), X, y)
    return Table(file, problem, inputs, tuple(notes), _is_polynomial(X, y))


def _is_polynomial(X: Array, y: Array) -> bool:
    """Whether a polynomial of degree 1 or 2 with fewer terms than rows fits y to twelve digits."""
    Z = np.column_stack([np.ones(len(y)), (X - X.mean(axis=0)) / X.std(axis=0)])
    for degree in (1, 2):
        terms = [np.prod(term, axis=0) for term in combinations_with_replacement(Z.T, degree)]
        if len(terms) < len(y):
            P = np.column_stack(terms)
            if np.abs(P @ np.linalg.lstsq(P, y)[0] - y).max() < 1e-12 * np.abs(y).max():
                return True
    return False
