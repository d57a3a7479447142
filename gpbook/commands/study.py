"""The `gpcore study` command. Importing this module loads nothing heavy."""

import argparse
import csv
import json
from pathlib import Path
from typing import Any

_PARTS = ("starts", "restarts", "figure1", "table2", "variants", "library", "pool")
_ON_REQUEST = ("causes", "judged", "rounding", "growing", "scored", "example")
_OWN_PARTS = ("starts", "figure1", "table2")


def add_parser(subparsers: Any) -> None:
    """Register `gpcore study` with its actions run, designs, rescore and summarise."""
    parser = subparsers.add_parser(
        "study",
        help="run the paper's numerical study",
        description="Run the numerical study of Basak et al. (2021), or regenerate its designs.",
    )
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    run = actions.add_parser(
        "run",
        help="fit, and keep one record per fit",
        description="Fit, and keep one record per fit. Stop it at any time: the same command "
        "resumes, with no finished fit lost.",
    )
    add, parts = run.add_argument, _PARTS + _ON_REQUEST
    add("--profile", choices=("quick", "paper"), default="quick", help="size (default: quick)")
    add("--only", nargs="+", choices=parts, metavar="PART", help=f"any of {', '.join(parts)}")
    add("--designs", metavar="DIR", help="a folder of designs to use in place of the project's")
    add(
        "--out",
        metavar="DIR",
        default="study-records",
        help="where new records go, and where a run resumes from (default: %(default)s)",
    )
    add("--fresh", action="store_true", help="do not reuse the project's stored records")
    add("--batches", type=int, metavar="N", help="multi-start fits per problem in the pool")
    add("--methods", metavar="FILE", help="your own methods: functions fit_NAME(X, y, seed)")
    add("--problems", metavar="DIR", help="your own problems: tables with their output last")
    add_where_to_run(run)
    run.set_defaults(run=_run)

    designs = actions.add_parser(
        "designs", help="write the designs", description="Write the designs with their outputs."
    )
    designs.add_argument("folder", metavar="DIR", help="the project's own are in data/designs")
    designs.add_argument("--seed", type=int, default=0, help="0, the default, gives the project's")
    designs.set_defaults(run=_designs)

    rescore = actions.add_parser(
        "rescore",
        help="score our fits on the authors' designs against their reference",
        description="Print, as JSON, Figure 4's areas for our stored fits on the authors' "
        "designs, measured against the authors' own lowest NLLs.",
    )
    rescore.add_argument("file", help="CSV with the columns file, output and best_nll")
    rescore.set_defaults(run=_rescore)

    summarise = actions.add_parser(
        "summarise",
        help="summarise the authors' results beside ours",
        description="Print, as JSON, the areas, quantiles and paired differences that the book "
        "draws from the authors' results and from our stored fits on their designs.",
    )
    summarise.add_argument("folder", metavar="DIR", help="a copy of their repository")
    summarise.set_defaults(run=_summarise)


def add_where_to_run(parser: argparse.ArgumentParser) -> None:
    """Add --workers and --scheduler."""
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, default=-1, metavar="N", help="processes (default: one per core)")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def _run(args: argparse.Namespace) -> None:
    from gpbook.study.running.own import OwnStudy

    study = OwnStudy(
        args.profile,
        designs=args.designs,
        fresh=args.fresh,
        batches=args.batches,
        records=args.out,
        workers=args.workers,
        scheduler=args.scheduler,
        progress=True,
        methods=args.methods or "",
        folder=args.problems or "",
    )
    for table in study.tables:
        read = (
            f"{len(table.problem.y)} rows of {', '.join(table.inputs)}"
            if table.problem
            else "not read"
        )
        print(f"{table.file}: {read}.", *table.notes)
    for part in args.only or (_OWN_PARTS if study.has_own else _PARTS):
        records = getattr(study, part)()
        failed = sum(record.failed for record in records)
        seconds = sum(record.seconds for record in records)
        path = Path(args.out) / f"{part}.csv"
        where = f"new records in {path}" if path.exists() else "all among the stored records"
        print(
            f"{part}: {len(records)} fits, {failed} failed, {seconds:.0f} CPU seconds; {where}",
            flush=True,
        )
        if study.has_own:
            _report(study, part, records)


def _report(study: Any, part: str, records: list[Any]) -> None:
    """Say how the user's methods fared, and give Figure 4's areas."""
    from gpbook.study.scoring import analysis
    from gpbook.study.scoring.standings import remarks, standings

    fits = analysis.by_method(records)
    for method in study.own_methods:
        for remark in remarks(fits.get(method.name, [])):
            print(f"  {method.function}: {remark}")
    if part == "starts":
        reference = analysis.reference(study.pool())
        for title, problems in study.groups.items():
            print(f"  {title + ':':46}{'area':>6}{'beat the reference':>20}{'seconds':>9}")
            for name, one in standings(records, reference, problems, analysis.LIMIT).items():
                print(f"    {name:44}{one['area']:6.1f}{one['below']:20}{one['seconds']:9.2g}")


def _designs(args: argparse.Namespace) -> None:
    from gpbook.study.problems.designs import write_designs

    if args.seed < 0:
        raise ValueError(f"--seed must be 0 or more, not {args.seed}.")
    print(f"Wrote {len(write_designs(args.folder, args.seed))} files to {args.folder}")


def _summarise(args: argparse.Namespace) -> None:
    from gpbook.study.scoring.comparison import make

    print(make(args.folder), end="")


def _rescore(args: argparse.Namespace) -> None:
    from gpbook.study.running.plan import stored_records
    from gpbook.study.scoring.analysis import areas

    with open(args.file, newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    try:
        reference = {f"{Path(r['file']).stem}/{r['output']}": float(r["best_nll"]) for r in rows}
        scores = areas(stored_records("starts", "authors"), reference)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{args.file} needs the columns file, output and best_nll, with a number for each of "
            f"the 84 problems. It fails at {error}."
        ) from None
    rounded = {name: round(score, 2) for name, score in scores.items()}
    print(json.dumps({"format": 1, "areas": rounded}, indent=2))
