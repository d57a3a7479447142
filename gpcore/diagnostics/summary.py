"""How a fitted model is shown, as text and in a notebook."""

import textwrap
from dataclasses import fields
from html import escape

import numpy as np

from gpcore.diagnostics.diagnosis import UNUSED
from gpcore.kernels import Kernel, Matern, PowerExponential, RationalQuadratic, SquaredExponential
from gpcore.model.report import Calibration, Result
from gpcore.numerics.transform import Warp

_CRITERIA = {
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood",
    "loo": "leave-one-out",
    "map": "maximum a posteriori",
}
_KERNELS = {
    Matern: "Matérn",
    SquaredExponential: "squared exponential",
    RationalQuadratic: "rational quadratic",
    PowerExponential: "power-exponential",
}


def describe(kernel: Kernel) -> str:
    """Name a kernel in words, such as "Matérn 5/2, product form"."""
    words = [_KERNELS.get(type(kernel), type(kernel).__name__)]
    for field in fields(kernel)[2:]:
        value = getattr(kernel, field.name)
        if field.name == "nu" and value is not None and value % 1 == 0.5:
            words[0] += f" {2 * value:.0f}/2"
        elif isinstance(value, float | tuple) and None not in np.ravel(value):
            words.append(f"{field.name} = {_numbers(np.ravel(value))}")
    return ", ".join(words + ["product form"] * kernel.product + ["isotropic"] * kernel.isotropic)


def text(gp: Result) -> str:
    lines = [_title(gp)]
    for label, value in rows(gp):
        lines += textwrap.wrap(
            value, 88, initial_indent=f"  {label:<15}", subsequent_indent=" " * 17
        )
    if gp.report.comparison:
        lines.append("Kernels compared (the lowest score wins):")
        lines += [
            f"  {a:<28}{b:>10}{c:>10}{d:>11}  {e}".rstrip() for a, b, c, d, e in comparison(gp)
        ]
    if gp.report.cautions:
        lines.append("Cautions:")
    for caution in gp.report.cautions:
        lines += textwrap.wrap(caution, 88, initial_indent="  - ", subsequent_indent="    ")
    return "\n".join(lines)


def html(gp: Result) -> str:
    def table(body: list[tuple[str, ...]]) -> str:
        cells = (
            "".join(f'<td style="text-align:left">{escape(c)}</td>' for c in row) for row in body
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"

    parts = [f"<p><strong>{escape(_title(gp))}</strong></p>", table(rows(gp))]
    if gp.report.comparison:
        parts += ["<p>Kernels compared (the lowest score wins):</p>", table(comparison(gp))]
    if gp.report.cautions:
        items = "".join(f"<li>{escape(caution)}</li>" for caution in gp.report.cautions)
        parts.append(f"<p>Cautions:</p><ul>{items}</ul>")
    return f'<div class="gpcore-model">{"".join(parts)}</div>'


def _numbers(values: np.ndarray) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def _title(gp: Result) -> str:
    n, d = gp.X.shape
    of = f" of {gp.output_name}" if gp.output_name else ""
    return f"Gaussian process{of}: {n} point{'s' * (n > 1)}, {d} input{'s' * (d > 1)}"


def rows(gp: Result) -> list[tuple[str, ...]]:
    spans = np.ptp(gp.X, axis=0)
    scales = [
        "infinite" if span and rho > UNUSED * span or np.isinf(rho) else f"{rho:.3g}"
        for rho, span in zip(gp.lengthscales, spans, strict=True)
    ]
    if gp.input_names:
        scales = [f"{name}: {scale}" for name, scale in zip(gp.input_names, scales, strict=True)]
    noise = gp.noise_variance
    if gp.report.noise == "none":
        noise_text = "none: the fit interpolates"
    elif isinstance(noise, np.ndarray):
        noise_text = f"known per point, variances from {noise.min():.3g} to {noise.max():.3g}"
    else:
        noise_text = (
            f"{gp.report.noise}, variance {noise:.3g} (standard deviation {noise**0.5:.3g})"
        )
    coefficients = f": {_numbers(gp.trend_coefficients)}" if len(gp.trend_coefficients) else ""
    return [
        *([("transform", transform(gp))] if gp.options.transform else []),
        ("kernel", describe(gp.kernel)),
        ("length scales", ", ".join(scales)),
        ("variance", f"{gp.variance:.3g}"),
        ("noise", noise_text),
        ("trend", gp.trend + coefficients),
        ("criterion", _CRITERIA[gp.criterion]),
        ("NLL", f"{gp.nll:.3f}"),
        ("status", gp.report.status),
        *([("calibration", calibration(gp.calibration))] if gp.calibration else []),
    ]


def transform(gp: Result) -> str:
    """Say on which scales the process lives."""
    if gp.scales is None:
        return "none improved on the scales of the data"
    names = gp.input_names or [f"X[:, {k}]" for k in range(gp.X.shape[1])]
    pairs = zip([gp.output_name or "y", *names], [gp.scales.output, *gp.scales.inputs], strict=True)
    words = [_warp(warp, name) for name, warp in pairs if warp is not None]
    which = "these scales" if words[1:] else "this scale"
    return f"{'; '.join(words)}. The parameters below refer to {which}."


def _warp(warp: Warp, name: str) -> str:
    if warp.origin == 0:
        name = name if warp.unit > 0 else f"minus {name}"
        if abs(warp.power) < 0.005:
            return f"the logarithm of {name}"
        return f"{name} to the power {warp.power:.{2 if abs(warp.power - 1) > 0.01 else 5}f}"
    # Enough digits to tell the origin from the nearest value.
    origin = f"{abs(warp.origin):.{3 + int(np.log10(1 + abs(warp.origin / warp.unit)))}g}"
    if warp.unit > 0:
        return f"the logarithm of ({name} {'-' if warp.origin > 0 else '+'} {origin})"
    return f"minus the logarithm of ({'-' * (warp.origin < 0)}{origin} - {name})"


def calibration(found: Calibration) -> str:
    folds = found.folds
    return (
        f"deviations times {found.factor:.3g}. In {found.k} refitted folds, the 95% intervals held "
        f"{folds.coverage():.0%} of {len(folds.observed)} points without that factor, and Q² was "
        f"{folds.q2:.4f}."
    )


def comparison(gp: Result) -> list[tuple[str, ...]]:
    heading: list[tuple[str, ...]] = [("kernel", "score", "NLL", "LOO RMSE", "")]
    return heading + [
        (
            describe(c.kernel),
            f"{c.score:.2f}",
            f"{c.nll:.2f}",
            f"{c.loo_rmse:.3g}",
            "chosen" * c.chosen,
        )
        for c in gp.report.comparison
    ]
