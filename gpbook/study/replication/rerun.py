"""Make the paper's fits anew on the authors' designs, and summarise them beside the others."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpbook.study.running.plan import Study, stored_records
from gpbook.study.running.records import read_environments
from gpbook.study.scoring import authors, comparison
from gpbook.study.scoring.summary import summarise
from gpcore.files import write_whole

PARTS = ("starts", "restarts", "figure1", "table2", "pool")
SUMMARY = "summary.json"


def rerun(
    folder: Path, out: Path, parts: Sequence[str], workers: int, scheduler: str | None
) -> dict[str, Any]:
    """Fit these parts into `out`/records, resuming from it, then write and return the summary.

    `folder` holds the authors' files. The summary has the format of the book's own, with the runs
    "published", "today" (the stored one) and "new", whose other parts are the stored run's.
    """
    stored = {part: stored_records(part, "authors") for part in PARTS}
    reference = authors.reference(folder)
    theirs = authors.records(folder, [record for fits in stored.values() for record in fits])

    designs, records = folder / "safergpy" / "datasets", out / "records"
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
    study = Study("paper", designs, fresh=True, records=records, progress=True, **where)
    new = {part: getattr(study, part)() for part in PARTS if part in parts}
    machines: dict[str, dict[str, str]] = {}
    for part, fits in new.items():
        known = read_environments(records / f"{part}.csv")
        machines |= {digest: known[digest] for digest in {fit.environment for fit in fits}}

    content = {
        "format": comparison.FORMAT,
        "credit": authors.CREDIT,
        "computed": {
            part: {"fits": len(fits), "failed": sum(fit.failed for fit in fits)}
            for part, fits in new.items()
        },
        "environments": machines,
        "runs": {
            "published": summarise(theirs, reference),
            "today": summarise(stored, reference, theirs),
            "new": summarise(stored | new, reference, theirs),
        },
    }
    write_whole(out / SUMMARY, comparison.as_text(content).encode())
    return comparison.load(out / SUMMARY)
