"""``python -m gpbook.study.vintage``, the command behind ``make study-2021``."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from gpbook.site.notebook import data_path
from gpbook.study.methods.schemes import DEFAULT, IMPROVED
from gpbook.study.peers import table1
from gpbook.study.running import plan
from gpbook.study.running.runner import Task
from gpbook.study.vintage import environment, fits

PARTS = ("table1", "starts", "causes", "figure1", "table2")


def tasks(part: str, designs: str | None) -> list[Task]:
    """The fits of one part other than Table 1."""
    study = plan.Study("paper", designs)
    if part in ("starts", "causes"):
        return study.tasks(
            "starts", plan.SINGLE_STARTS if part == "starts" else plan.STARTS_WITH_INF
        )
    return study.tasks(part, (DEFAULT, IMPROVED))


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gpbook.study.vintage",
        description="Install the library versions of Basak et al. (2021), and run Table 1, Figures "
        "1 and 4 and Table 2 in them. Fits already in --out are kept, so a stopped run resumes.",
    )
    add = parser.add_argument
    add("--designs", metavar="DIR", help="the authors' designs, which all parts but table1 need")
    add("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help=", ".join(PARTS))
    add("--out", type=Path, metavar="DIR", help="the records (default: data/results/2021)")
    add("--python", metavar="PROGRAM", help="Python 3.7, if it is not found by itself")
    add(
        "--environment",
        type=Path,
        default="_build/2021",
        metavar="DIR",
        help="default: %(default)s",
    )
    args = parser.parse_args(argv)
    if not args.designs and set(args.only) != {"table1"}:
        parser.error(
            "give --designs the folder safergpy/datasets of the authors' repository, saferGPMLE. "
            "Only `--only table1` runs without it."
        )
    out, folder = args.out or data_path("results", "2021"), args.environment.resolve()
    try:
        wanted = {part: tasks(part, args.designs) for part in args.only if part != "table1"}
        log = folder.with_name(f"{folder.name}.log")
        python = environment.build(folder, args.python, log)
        if "table1" in args.only:
            table1.run_2021(python, out)
            fits.improved_row(out / "improved.jsonl", python, log)
        for part, some in wanted.items():
            made = fits.run(some, out / f"{part}.csv", python, log)
            print(f"{part}: {len(some) - made} fits were stored, and {made} made", flush=True)
    except (RuntimeError, ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. The fits made so far are stored.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
