"""``gpcore replicate``: from the authors' files to a verdict. Importing this loads little."""

import argparse
from pathlib import Path
from typing import Any

from gpbook.commands.study import add_where_to_run

_PARTS = ("starts", "restarts", "figure1", "table2", "pool")
_PAGE = "notebooks/scorecard.html"


def add_parser(subparsers: Any) -> None:
    """Add the ``replicate`` command."""
    parser = subparsers.add_parser(
        "replicate",
        description="Get the data of Basak et al. (2021), make our fits anew on their designs, and "
        "write the scorecard of that run at DIR/index.html. The exit status is 1 if the run "
        "disagrees with the stored one. Stop it at any time: the same command resumes.",
    )
    add = parser.add_argument
    add("--authors", metavar="DIR_OR_URL", help="their repository or its archive (default: GitHub)")
    add("--only", nargs="+", choices=_PARTS, metavar="PART", help=f"any of {', '.join(_PARTS)}")
    add(
        "--out", type=Path, default="_build/replication", metavar="DIR", help="default: %(default)s"
    )
    add_where_to_run(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Carry out the command."""
    from gpbook.site import folders
    from gpbook.study.replication import fetch, rerun, verdict

    out = args.out
    folders.check_destination(out, "site")
    out.mkdir(parents=True, exist_ok=True)
    folders.mark(out, "site")
    folder = fetch.fetch(args.authors, out)
    print(f"The authors' {len(fetch.digests())} files match their digests.", flush=True)

    made = rerun.rerun(folder, out, args.only or _PARTS, args.workers, args.scheduler)
    lines = verdict.judge(made["runs"], made["computed"])
    report = "\n".join(f"{item}: {verdict.in_words(item, lines)}" for item in verdict.ITEMS)
    print(f"\n{'':54}{'this run':>10}{'stored':>10}{'tolerance':>11}{'authors':>10}")
    for line in lines:
        numbers = f"{line.new:10.4g}{line.stored:10.4g}{line.tolerance:11.2g}{line.authors:10.4g}"
        print(f"{line.item:10}{line.quantity:44}{numbers}{'' if line.agrees else '  DISAGREES'}")
    print(flush=True)

    _write_pages(out, report)
    print(f"\n{report}\nThe scorecard of this run is at {out / 'index.html'}")
    return 0 if all(line.agrees for line in lines) else 1


def _write_pages(out: Path, report: str) -> None:
    """Build the book around this run's scorecard, so that its links work, and put that in front."""
    from gpbook.site.build import build
    from gpbook.site.notebook import source_root

    build(source_root(), out, only=["scorecard"], given={"run_folder": str(out.resolve())})
    page = (out / _PAGE).read_text(encoding="utf-8")
    before, article, rest = page.partition("<article")
    lines = "".join(f"<br>{line}" for line in report.splitlines())
    banner = f"</h1><blockquote><p><b>This run, beside the stored one</b>{lines}</p></blockquote>"
    before = before.replace("<head>", f'<head><base href="{_PAGE}">', 1)
    front = before + article + rest.replace("</h1>", banner, 1)
    (out / "index.html").write_text(front, encoding="utf-8")
