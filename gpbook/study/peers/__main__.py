"""``python -m gpbook.study.peers``, the command behind ``make peers``."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from gpbook.study.peers.jobs import TASKS, jobs
from gpbook.study.peers.libraries import ALL_LIBRARIES
from gpbook.study.peers.records import default_folder
from gpbook.study.peers.runner import run


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gpbook.study.peers",
        description="Run other Gaussian-process libraries, each in an environment of its own, and "
        "store one record per fit. Stored fits are kept, so a stopped run resumes.",
    )
    add = parser.add_argument
    add(
        "--only", nargs="+", choices=ALL_LIBRARIES, metavar="LIBRARY", help=", ".join(ALL_LIBRARIES)
    )
    add("--tasks", nargs="+", choices=TASKS, default=TASKS, help="default: all")
    add("--fresh", action="store_true", help="make the stored fits again")
    add("--out", type=Path, metavar="DIR", help="the records (default: data/results/peers)")
    add(
        "--environments",
        type=Path,
        default=Path("_build/peers"),
        metavar="DIR",
        help="the libraries' environments and logs, several GB (default: %(default)s)",
    )
    args = parser.parse_args(argv)
    results, report = args.out or default_folder(), partial(print, flush=True)
    status = 0
    for name in args.only or ALL_LIBRARIES:
        try:
            wanted = list(jobs(name, tuple(args.tasks)))
            run(name, wanted, results, args.environments.resolve(), args.fresh, report)
        except (RuntimeError, ValueError, OSError) as error:  # the other libraries can still run
            print(f"error: {error}", file=sys.stderr)
            status = 1
        except KeyboardInterrupt:
            print("Stopped. The fits made so far are stored.", file=sys.stderr)
            return 130
    return status


if __name__ == "__main__":
    sys.exit(main())
