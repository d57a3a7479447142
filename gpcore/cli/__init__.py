"""The ``gpcore`` command: parse the arguments, run one subcommand, report failure in one line.

A subcommand is a module with ``add_parser(subparsers)``, which adds its parser and names the
function to call with ``set_defaults(run=function)``. The function takes the parsed arguments and
returns an exit status, or None for success.
"""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from gpcore import __version__

__all__ = ["main"]

# name: (module, one line of help, the extra that holds its dependencies). Only the module of the
# subcommand that was asked for is imported, so `gpcore fit` never waits for GPy or Sphinx.
_COMMANDS = {
    "fit": ("gpcore.cli.fit", "fit a Gaussian process to a table of runs", None),
    "predict": ("gpcore.cli.predict", "predict new rows with a saved model", None),
    "book": ("gpbook.commands.book", "execute the notebooks and build the book", "book"),
    "handout": ("gpbook.commands.handout", "export the chapters as worksheets", "book"),
    "grade": ("gpbook.commands.grade", "run and mark the worksheets of a class", "book"),
    "pdf": ("gpbook.commands.pdf", "print the book to a PDF", "book"),
    "study": ("gpbook.commands.study", "run the paper's numerical study", "book"),
    "replicate": ("gpbook.commands.replicate", "rerun the paper, and judge the run", "book"),
}


def _parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpcore",
        description="Fit Gaussian processes, and build the book on how their parameters are found.",
        epilog="'gpcore COMMAND --help' lists the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"gpcore {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, (module, summary, _) in _COMMANDS.items():
        if name == command:
            importlib.import_module(module).add_parser(subparsers)
        else:
            subparsers.add_parser(name, help=summary)
    return parser


def _explain(error: Exception, command: str | None) -> str:
    """Put an exception in the words of someone who typed a command."""
    extra = _COMMANDS[command][2] if command in _COMMANDS else None
    if isinstance(error, ModuleNotFoundError) and extra:
        return (
            f"'gpcore {command}' needs the '{extra}' extra ({error.name} is not installed). "
            f"Install gpcore again with it: in a checkout, pip install '.[{extra}]'."
        )
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return f"not enough memory. {error}".strip()
    if isinstance(error, ValueError | OSError | RuntimeError | ImportError):
        return str(error)
    return (
        f"unexpected {type(error).__name__}: {error}. This is a bug in gpcore; "
        "set GPCORE_TRACEBACK=1 to see where it happened."
    )


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status: 0 done, 1 failed, 2 wrong usage."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = words[0] if words and words[0] in _COMMANDS else None
    if isinstance(sys.stdout, io.TextIOWrapper):  # a column's name must not stop an ASCII terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = _parser(command)
        arguments = parser.parse_args(words)
        if not hasattr(arguments, "run"):
            parser.print_help(sys.stderr)
            return 2
        status = arguments.run(arguments)
        sys.stdout.flush()
        return int(status or 0)
    except KeyboardInterrupt:
        print("gpcore: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would flush again at exit and fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("GPCORE_TRACEBACK"):
            raise
        print(f"gpcore: error: {_explain(error, command)}", file=sys.stderr)
        return 1
