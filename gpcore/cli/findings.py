"""What the fit of a file found, in words and as JSON. The terminal and the HTML page share it."""

import json
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpcore.arguments.inputs import DAY
from gpcore.diagnostics import summary
from gpcore.diagnostics.calibration import fold_count
from gpcore.diagnostics.estimation import UNUSED
from gpcore.model.validation import CrossValidation
from gpcore.process import AveragedProcess, GaussianProcess
from gpcore.selection.kernel import few_points
from gpcore.tables import Runs

JSON_VERSION = 1  # raise it when a field is removed or changes its meaning, not when one is added

_STATUS = {
    "converged": "the search reached an optimum",
    "at_bound": "a parameter ended on a bound",
    "precision_limit": "rounding errors stopped the search",
    "no_maximum": "the data do not determine the parameters",
    "not_converged": "the search stopped early",
}


@dataclass(frozen=True)
class Findings:
    """What was read from a file, its fit, and such cross-validations as could be made."""

    source: str
    runs: Runs
    gp: GaussianProcess | AveragedProcess
    loo: CrossValidation | None  # with each group left out in turn
    folds: CrossValidation | None = None  # with everything estimated again

    @property
    def group_count(self) -> int:
        return int(self.gp.groups(self.runs.groups).max()) + 1

    def method(self) -> tuple[str, str]:
        """Return a heading for the accuracy, and how it was measured."""
        together = ""
        if self.group_count < len(self.gp.y):
            which = "with equal inputs" if self.runs.groups is None else "of one group"
            together = f" Runs {which} are left out together: there are {self.group_count} groups."
        if self.folds is not None:
            return "Refitted accuracy", (
                f"Each of {fold_count(self.group_count)} folds of the runs is predicted by a new "
                f"fit to the others.{together}"
            )
        return "Leave-one-out accuracy", (
            f"Each run is predicted from the others.{together} This is optimistic, since the "
            "parameters were estimated from every run. --calibrate refits them, at the cost of "
            "several more fits."
        )

    def model(self) -> list[tuple[str, ...]]:
        """Return a label and a value for each part of the model but its length scales."""
        status = f"{self.gp.report.status}: {_STATUS[self.gp.report.status]}"
        rows = [row for row in summary.rows(self.gp) if row[0] not in ("length scales", "status")]
        return rows if isinstance(self.gp, AveragedProcess) else [*rows, ("status", status)]

    def inputs(self) -> list[tuple[str, ...]]:
        """Return a table of length scales under its headings."""
        rows: list[tuple[str, ...]] = [("input", "range", "length scale", "in ranges")]
        spans = np.ptp(self.gp.X, axis=0)
        unsure = few_points(len(self.gp.y), int((spans > 0).sum()))
        for name, span, rho in zip(self.runs.input_names, spans, self.gp.lengthscales, strict=True):
            unit, word = (DAY, " days") if name in self.runs.dated else (1, "")
            if span == 0 or rho > UNUSED * span:
                verdict = "not used" if span and unsure else "no effect"
                rows.append((name, f"{span / unit:.3g}{word}", "infinite", verdict))
            else:
                lengths = (f"{length / unit:.3g}{word}" for length in (span, rho))
                rows.append((name, *lengths, f"{rho / span:.3g}"))
        return rows

    def accuracy(self) -> list[tuple[str, ...]]:
        """Return a label, a value and its meaning for each measure of accuracy."""
        if self.loo is None:
            return [("none", "", "there are too few runs to leave one out")]
        if np.ptp(self.gp.y) == 0:
            return [("none", "", "the target is constant, so there is nothing to predict")]
        loo, spread = self.folds or self.loo, self.gp.y.std()
        covered = "of the runs fall in their 95% intervals"
        if self.gp.calibration is not None:
            covered += ", before calibration"
        elif self.folds is not None and loo.coverage() < 0.9:
            averaged = isinstance(self.gp, AveragedProcess)
            covered += "; try --calibrate instead" if averaged else "; --average widens them"
        return [
            ("RMSE", f"{loo.rmse:.3g}", f"typical error; the target's own spread is {spread:.3g}"),
            ("Q²", f"{loo.q2:.4f}", "1 is perfect, and 0 is no better than the mean"),
            ("coverage", f"{loo.coverage(0.95):.0%}", covered),
        ]

    def text(self) -> str:
        """Return everything, for a terminal."""
        report = self.gp.report
        lines = [f"Read {len(self.runs.y):,} run{'s' * (len(self.runs.y) > 1)} from {self.source}"]
        lines += _aligned(
            [("target", self.runs.output_name), ("inputs", ", ".join(self.runs.input_names))]
        )
        lines += bullets(self.runs.notes)
        lines += ["", "Model", *_wrapped(self.model()), "", *_aligned(self.inputs())]
        for heading, table in summary.tables(self.gp):
            lines += ["", heading, *_aligned(table)]
        heading, method = self.method()
        lines += ["", heading, *_aligned(self.accuracy())]
        if self.loo is not None:
            lines += textwrap.wrap(method, 96, initial_indent="  ", subsequent_indent="  ")
        lines += ["", "Cautions" if report.cautions else "No cautions.", *bullets(report.cautions)]
        return "\n".join(lines)

    def json(self) -> str:
        """Return everything, for a program. What is infinite or undefined is null."""
        gp = self.gp.plug_in if isinstance(self.gp, AveragedProcess) else self.gp
        document = {
            "format": "gpcore-fit",
            "version": JSON_VERSION,
            "file": self.source,
            "n_rows": len(self.runs.y),
            "target": self.runs.output_name,
            "inputs": self.runs.input_names,
            "notes": self.runs.notes,
            "kernel": summary.describe(gp.kernel),
            "trend": gp.trend,
            "criterion": gp.criterion,
            "noise": gp.report.noise,
            **gp.parameters,
            "trend_coefficients": gp.trend_coefficients,
            "nll": gp.nll,
            "nll_error": gp.report.nll_error,
            "jitter": gp.report.jitter,
            "status": gp.report.status,
            "transform": gp.scales and summary.transform(gp),
            "calibration_factor": gp.calibration and gp.calibration.factor,
            "average": _average(self.gp) if isinstance(self.gp, AveragedProcess) else None,
            "n_groups": self.group_count,
            "loo": _measures(self.loo),
            "refitted": _measures(self.folds),
            "comparison": [
                vars(candidate) | {"kernel": summary.describe(candidate.kernel)}
                for candidate in gp.report.comparison
            ],
            "cautions": self.gp.report.cautions,
        }
        return json.dumps(_plain(document), indent=2, allow_nan=False)


def bullets(sentences: Sequence[str]) -> list[str]:
    """Wrap sentences as a list, keeping each flag in one piece."""
    wrapper = textwrap.TextWrapper(
        96, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )
    return [wrapper.fill(sentence) for sentence in sentences]


def _average(model: AveragedProcess) -> dict[str, Any]:
    return {
        "kernels": {summary.describe(kernel): w for kernel, w in model.kernel_weights.items()},
        "medians": {name: model.median(name) for name in model.parameter_names()},
        "intervals": {name: model.interval(name) for name in model.parameter_names()},
    }


def _measures(cv: CrossValidation | None) -> dict[str, float] | None:
    return {"rmse": cv.rmse, "q2": cv.q2, "coverage": cv.coverage(0.95)} if cv else None


def _wrapped(rows: Sequence[tuple[str, ...]]) -> list[str]:
    indent = " " * (4 + max(len(label) for label, _ in rows))
    return [textwrap.fill(line, 96, subsequent_indent=indent) for line in _aligned(rows)]


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
