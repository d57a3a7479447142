"""Turn a figure's script and values into one self-contained HTML output."""

from __future__ import annotations

import html
import json
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def rounded(values: ArrayLike, digits: int = 6) -> Any:
    """Return numbers for JSON: few enough digits to hold on any machine, None if not finite."""
    array = np.asarray(values, dtype=float)
    if array.ndim:
        return [rounded(entry, digits) for entry in array]
    return float(f"{array:.{digits}g}") if np.isfinite(array) else None


def source(name: str) -> str:
    """Return a script or style sheet of this package, without indents and comment lines."""
    text = files("gpbook.site.interactive").joinpath(name).read_text(encoding="utf-8")
    lines = (line.strip() for line in text.splitlines())
    return "\n".join(line for line in lines if line and not line.startswith(("//", "/*")))


def markup(figure: str, values: dict[str, Any]) -> str:
    """Return the HTML of a figure. It shows nothing until its script has run."""
    scripts = "\n".join(source(f"{name}.js") for name in ("gp", "chart", figure))
    encoded = json.dumps(values, separators=(",", ":"), allow_nan=False)
    encoded = html.escape(encoded, quote=False).replace("'", "&#39;")
    return (
        f"<style>{source('style.css')}</style>\n"
        f'<div class="gp-live" data-figure="{figure}" data-values=\'{encoded}\'></div>\n'
        f'<script>(() => {{\n"use strict";\n{scripts}\n'
        "mount(document.currentScript.previousElementSibling, figure);\n})();</script>"
    )


def embed(figure: str, values: dict[str, Any]) -> None:
    """Display a figure, which takes the place of the image displayed just before it."""
    from IPython.display import display

    note = "This figure is interactive in the web version of the book."
    display({"text/html": markup(figure, values), "text/plain": note}, raw=True)
