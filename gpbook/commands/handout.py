"""``gpcore handout``: export the worksheets for students."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from gpbook.site.notebook import source_root


def add_parser(subparsers: Any) -> None:
    """Add the ``handout`` command."""
    parser = subparsers.add_parser(
        "handout",
        description="Export the chapters as worksheets, with the data and the library.",
    )
    parser.add_argument(
        "--out", type=Path, default="_build/handout", metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument(
        "--solutions", action="store_true", help="write the teacher's copy, with the answers in"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Carry out the command. Only this step needs the ``book`` extra."""
    from gpbook.course.handout import export

    export(source_root(), arguments.out, solutions=arguments.solutions)
    what = "The teacher's copy, with every answer," if arguments.solutions else "The hand-out"
    print(f"{what} is in {arguments.out}")
