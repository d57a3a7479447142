"""One record per fit, and the plain-text files that hold them.

A file is CSV with comment lines. The first line gives the format's version. Each `# environment`
line gives versions and hardware as JSON, under a digest that the records quote. Files only grow,
a whole line at a time, so a killed run can damage nothing but its last line.
"""

import csv
import hashlib
import io
import json
import os
import platform
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from gpbook.study.methods.estimate import Estimate as Estimate
from gpbook.study.running import machine

FORMAT = "# gpcore study records, format 1"
Key = tuple[str, str, str, str, int]


@dataclass(frozen=True)
class Record:
    """One fit. If it failed, its NLL is infinite and its status gives the reason."""

    problem: str
    data: str  # the problem's fingerprint
    method: str
    version: str
    seed: int
    status: str
    nll: float
    mean: float
    variance: float
    lengthscales: tuple[float, ...]
    y_std: float  # of the outputs that were fitted
    error: float  # predicted minus observed at the held-out point; NaN without one
    evaluations: int
    seconds: float  # CPU time
    run_nlls: tuple[float, ...]  # for a method that runs its optimiser several times
    run_seconds: tuple[float, ...]
    environment: str

    @property
    def key(self) -> Key:
        """A record is reused only when all of these match."""
        return self.problem, self.data, self.method, self.version, self.seed

    @property
    def failed(self) -> bool:
        return self.status.startswith("failed")

    def to_line(self) -> str:
        text = io.StringIO()
        cells = [_encode(name, getattr(self, name)) for name in _TYPES]
        csv.writer(text, lineterminator="\n").writerow(cells)
        return text.getvalue()

    @classmethod
    def from_line(cls, line: str) -> "Record":
        cells = next(csv.reader([line]))
        if len(cells) != len(_TYPES):
            raise ValueError(f"{len(cells)} fields where {len(_TYPES)} are needed")
        return cls(*map(_decode, _TYPES.values(), cells))


_TYPES = {field.name: field.type for field in fields(Record)}
_HEADER = f"{FORMAT}\n{','.join(_TYPES)}\n"
_DIGITS = {"nll": 11, "run_nlls": 8, "seconds": 3, "run_seconds": 2, "y_std": 4, "error": 5}


def _encode(name: str, value: Any) -> str:
    if _TYPES[name] in (str, int):
        return str(value)
    numbers = [value] if _TYPES[name] is float else value
    text = " ".join(f"{number:.{_DIGITS.get(name, 7)}g}" for number in numbers)
    return "" if text == "nan" and _TYPES[name] is float else re.sub(r"e\+0?", "e", text)


def _decode(kind: Any, text: str) -> Any:
    if kind in (str, int):
        return kind(text)
    return float(text or "nan") if kind is float else tuple(map(float, text.split()))


@cache
def environment() -> tuple[str, dict[str, str]]:
    """A digest of this process's versions and hardware, and the details behind it."""
    details = {"python": platform.python_version()}
    for package in ("gpcore", "GPy", "paramz", "numpy", "scipy"):
        try:
            details[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            details[package] = "absent"
    details["blas"] = machine.blas()
    details["processor"] = machine.processor()
    details["system"] = f"{platform.system()} {platform.machine()}"
    details["cores"] = str(os.cpu_count())
    return hashlib.sha256(json.dumps(details).encode()).hexdigest()[:6], details


def _complete_lines(path: Path) -> list[str]:
    """The lines after the header. A last line with no newline was cut short, and is left out."""
    raw = path.read_bytes().replace(b"\r\n", b"\n")
    if _HEADER.encode().startswith(raw):
        return []
    if not raw.startswith(_HEADER.encode()):
        found = raw.partition(b"\n")[0][:60].decode(errors="replace")
        raise ValueError(f"{path} begins {found!r}; this version reads files headed {FORMAT!r}.")
    return raw[len(_HEADER) : raw.rfind(b"\n") + 1].decode().split("\n")[:-1]


def read_records(path: str | Path) -> list[Record]:
    """The records of a file, each fit once, in the order they were written."""
    records: dict[Key, Record] = {}
    for number, line in enumerate(_complete_lines(Path(path)), start=3):
        if line and not line.startswith("#"):
            try:
                record = Record.from_line(line)
            except (ValueError, csv.Error) as error:
                raise ValueError(
                    f"{path}, line {number} is damaged ({error}). Delete that line and the fit "
                    "will be recomputed."
                ) from None
            records.setdefault(record.key, record)
    return list(records.values())


def read_environments(path: str | Path) -> dict[str, dict[str, str]]:
    """The versions and hardware behind a file's records, by digest."""
    found = (re.match(r"# environment (\w+) (.*)", line) for line in _complete_lines(Path(path)))
    return {match[1]: json.loads(match[2]) for match in found if match}


@contextmanager
def appending(path: Path) -> Iterator[Callable[[Record, dict[str, str]], None]]:
    """Open a file of records, drop any half-written last line, and yield a function that adds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    known = set(read_environments(path))  # refuses a file that is not ours, before any change
    raw = path.read_bytes()
    with path.open("ab", buffering=0) as file:
        if len(raw) < len(_HEADER):
            file.truncate(0)
            file.write(_HEADER.encode())
        elif not raw.endswith(b"\n"):
            file.truncate(raw.rfind(b"\n") + 1)

        def add(record: Record, details: dict[str, str]) -> None:
            text = record.to_line()
            if record.environment not in known:
                known.add(record.environment)
                text = f"# environment {record.environment} {json.dumps(details)}\n{text}"
            file.write(text.encode())

        yield add
