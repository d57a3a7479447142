"""The stored results: one file per library, one line of JSON per fit."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpbook.site.notebook import data_path
from gpbook.study.peers.libraries import ALL_LIBRARIES, PEERS
from gpcore.files import write_whole

__all__ = ["best_peer_rmse", "load", "read", "write"]

Record = dict[str, Any]

FORMAT = 1
# The options that tell one model from another, each with its value where it is not given.
_MODEL = {"nu": 2.5, "product": False, "choose": False, "log_y": False, "warping": "", "rate": None}
_MODEL |= {"kernel": None, "transform": None, "calibrate": False, "average": False, "log_x": False}


def default_folder() -> Path:
    return data_path("results", "peers")


def key(record: Record) -> tuple[Any, ...]:
    """Which fit a record stands for. One problem has a record for each model that was tried."""
    model = (record["options"].get(name, usual) for name, usual in _MODEL.items())
    return record["library"], record["task"], record["problem"], record["seed"], *model


def read(path: Path) -> list[Record]:
    """The records of one file. A damaged line is left out, with a warning."""
    records = []
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    for number, line in enumerate(lines, start=1):
        try:
            record = json.loads(line)
            found = record["format"]
        except (ValueError, KeyError, TypeError):
            warnings.warn(f"{path}: line {number} is damaged and was left out.", stacklevel=2)
            continue
        if found != FORMAT:
            raise ValueError(
                f"{path}: line {number} has format {found}, and this gpcore reads format {FORMAT}."
            )
        records.append(record)
    return records


def write(path: Path, records: Iterable[Record]) -> None:
    """Replace a file in one step, so that a run killed at any moment leaves whole records."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, "".join(json.dumps(record) + "\n" for record in records).encode())


def load(task: str, folder: Path | None = None) -> list[Record]:
    """Every library's records of one of ``jobs.TASKS``, such as ``"suite"`` or ``"table1"``.

    On the suite, ``rmse`` is in the function's own units, and the parameters are those of the
    data as the library saw them: scaled inputs and standardised outputs.
    """
    folder = folder or default_folder()
    records = [record for name in ALL_LIBRARIES for record in read(folder / f"{name}.jsonl")]
    chosen = [record for record in records if record["task"] == task]
    if not chosen:
        raise ValueError(f"No records of the task {task!r} in {folder}. `make peers` writes them.")
    return chosen


def best_peer_rmse(seed: int = 0, folder: Path | None = None) -> dict[str, float]:
    """For each problem of ``suite(seed)``, by name, the lowest test RMSE of any peer."""
    best: dict[str, float] = {}
    for record in load("suite", folder):
        if record["library"] in PEERS and record["seed"] == seed and record["status"] == "ok":
            name = record["problem"]
            best[name] = min(record["rmse"], best.get(name, math.inf))
    return best
