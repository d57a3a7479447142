"""``gpcore pdf``: print the book."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from gpbook.site.notebook import source_root


def add_parser(subparsers: Any) -> None:
    """Add the ``pdf`` command."""
    parser = subparsers.add_parser("pdf", description="Print the book to a PDF, with Chromium.")
    parser.add_argument(
        "--site",
        type=Path,
        metavar="DIR",
        help="print this site, made by 'gpcore book', and not the notebooks' stored outputs",
    )
    parser.add_argument(
        "--out", type=Path, default="_build/book.pdf", metavar="FILE", help="default: %(default)s"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Carry out the command. Only this step needs the ``book`` extra."""
    from gpbook.site.pdf import print_book

    print_book(source_root(), arguments.out, arguments.site)
    print(f"The PDF is at {arguments.out}")
