"""``gpcore book``: run the notebooks and build the site."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from gpbook.site.notebook import source_root


def add_parser(subparsers: Any) -> None:
    """Add the ``book`` command."""
    parser = subparsers.add_parser(
        "book",
        description="Run the notebooks with papermill and build the book at DIR/index.html.",
        epilog="example: gpcore book --only likelihood -p seed 1",
    )
    parser.add_argument(
        "--profile",
        choices=["auto", "quick", "paper"],
        default="auto",
        help="paper draws the full study from records; quick computes a small one; auto (the "
        "default) is paper, unless your parameters need new fits",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NOTEBOOK",
        help="run this notebook alone; the others show their stored outputs (can be repeated)",
    )
    parser.add_argument(
        "-p",
        "--parameter",
        action="append",
        default=[],
        nargs=2,
        metavar=("NAME", "VALUE"),
        help="set a parameter in each notebook that is run and has it (can be repeated)",
    )
    parser.add_argument(
        "--out", type=Path, default="_build/html", metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument(
        "--fresh",
        action="store_true",
        help="use no stored fit of the study; for the full size, add --profile paper",
    )
    parser.add_argument(
        "--truetype",
        action="store_true",
        help="write the figures' PDFs with TrueType fonts, as --only and -p do anyway",
    )
    parser.add_argument(
        "--pyodide",
        type=Path,
        metavar="DIR",
        help="copy the lab's Python from this Pyodide distribution, so that it needs no network",
    )
    parser.set_defaults(run=run)


def build(root: Path, out: Path, *, pyodide: Path | None = None, **options: Any) -> None:
    """Build the site with its lab. Only this step needs the ``book`` extra."""
    from gpbook.course.lab import runtime
    from gpbook.course.lab.site import write_lab
    from gpbook.site import build as site

    files = runtime.local_files(pyodide) if pyodide else []
    site.build(root, out, write_lab=partial(write_lab, root, pyodide=files), **options)


def run(arguments: argparse.Namespace) -> None:
    """Carry out the command."""
    build(
        source_root(),
        arguments.out,
        profile=arguments.profile,
        only=arguments.only,
        given=dict(arguments.parameter),
        fresh=arguments.fresh,
        truetype=arguments.truetype,
        pyodide=arguments.pyodide,
    )
    print(f"The book is at {arguments.out / 'index.html'}")
    print(
        "Its lab needs a server. Run this, and open http://localhost:8000/lab/index.html\n"
        f'  python3 -m http.server --bind 127.0.0.1 --directory "{arguments.out}"'
    )
