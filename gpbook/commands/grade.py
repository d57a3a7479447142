"""``gpcore grade``: mark the worksheets of a class."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpbook.site.notebook import source_root


def add_parser(subparsers: Any) -> None:
    """Add the ``grade`` command."""
    parser = subparsers.add_parser(
        "grade",
        description="Run each student's worksheets, and mark them with the book's checks. This "
        "runs the students' code with your rights. It is no sandbox.",
    )
    parser.add_argument(
        "folder",
        type=Path,
        metavar="CLASS",
        help="a download from Moodle or Canvas, or a folder for each student; zipped or not",
    )
    parser.add_argument(
        "--gradebook",
        type=Path,
        metavar="FILE",
        help="the CSV that the platform exported; a copy of it gets the marks",
    )
    parser.add_argument(
        "--column", metavar="TITLE", help="the assignment to fill in, if Canvas's file has several"
    )
    parser.add_argument(
        "--out", type=Path, default="marks.csv", metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        default=[],
        metavar="NUMBER",
        help="mark only these chapters or exercises, as in: --only 1 3.2 3.4",
    )
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=600,
        metavar="SECONDS",
        help="the time limit for each notebook; default: %(default)s",
    )
    parser.set_defaults(run=run)


def seconds(text: str) -> float:
    """A positive number."""
    if not float(text) > 0:
        raise argparse.ArgumentTypeError(f"must be a positive number of seconds, not {text}")
    return float(text)


def run(arguments: argparse.Namespace) -> None:
    """Carry out the command. Only this step needs the ``book`` extra."""
    from gpbook.course.grade import grade

    print("This runs the students' code with your rights. It is no sandbox.", flush=True)
    with _terminated_as_if_interrupted():
        grade(
            source_root(),
            arguments.folder,
            arguments.out,
            arguments.only,
            arguments.timeout,
            arguments.gradebook,
            arguments.column,
        )
    print(f"The marks are in {arguments.out}")


@contextmanager
def _terminated_as_if_interrupted() -> Iterator[None]:
    """Let `kill` do what Ctrl+C does: end the notebooks, and remove the copies of the work."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
