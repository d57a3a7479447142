"""Table 1 of Basak et al. (2021), with the software of 2021 and with today's.

Each library is run as the authors' script runs it, and then in variants that each remove one
supposed cause of a difference. A record's ``problem`` is the name of its variant.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gpbook.site.notebook import data_path
from gpbook.study.peers import records, runner
from gpbook.study.peers.jobs import variant_jobs
from gpbook.study.peers.libraries import PEERS, TABLE1_PEERS

__all__ = ["load", "run_2021", "variants"]

SOFTWARE = ("2021", "today")

# The adapter and the versions of each library.
_SOFTWARE_2021 = {
    "scikit-learn": ("scikit_learn", ("scikit-learn==0.24.2",)),
    "gpy": ("gpy", ("GPy==1.9.9", "paramz==0.9.5")),
    "gpytorch": ("gpytorch", ("gpytorch==1.4.1", "torch==1.7.1")),
    "gpflow": ("gpflow_2021", ("gpflow==1.5.1", "tensorflow==1.13.1")),
    "openturns": ("openturns_2021", ("openturns==1.16",)),
}


def run_2021(
    python: Path, out: Path, fresh: bool = False, report: Callable[[str], None] = print
) -> None:
    """Make the fits that ``out / "table1.jsonl"`` lacks, with a Python that has those versions."""
    log = Path(tempfile.mkdtemp(prefix="gpcore-2021-")) / "table1.log"  # kept only after an error
    for name, (adapter, requirements) in _SOFTWARE_2021.items():
        library = replace(PEERS[name], adapter=adapter, requirements=requirements)
        wanted = list(variant_jobs(name))
        runner.fill(name, library, wanted, out / "table1.jsonl", lambda: python, log, fresh, report)
    log.unlink(missing_ok=True)
    log.parent.rmdir()


def _stored(software: str) -> list[records.Record]:
    if software not in SOFTWARE:
        raise ValueError(f'software must be "2021" or "today", not {software!r}.')
    if software == "today":
        found = records.load("variants")
    elif not (found := records.read(path := data_path("results", "2021", "table1.jsonl"))):
        raise ValueError(f"No records in {path}. `run_2021` writes them.")
    return [
        record | {"software": software, "label": PEERS[name].label, "variant": record["problem"]}
        for name in TABLE1_PEERS
        for record in found
        if record["library"] == name
    ]


def load(software: str) -> dict[str, records.Record]:
    """The five libraries' fits under the authors' set-up, by their labels in the paper.

    ``software`` is ``"2021"`` or ``"today"``. ``nll`` is always that of all 50 points, though the
    authors' script prints GPyTorch's loss, which is the NLL divided by 50.
    """
    return {r["label"]: r for r in _stored(software) if r["variant"] == "script"}


def variants() -> list[records.Record]:
    """Every stored fit, with three more fields: ``software``, ``label`` and ``variant``.

    The variant ``"script"`` is the authors' set-up. ``"reordered"`` is the same with the points
    in another order for each ``seed``, which changes nothing but the rounding errors.
    """
    return [record for software in SOFTWARE for record in _stored(software)]
