"""Turn a figure into a PNG and a PDF, laying it out only once."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

DPI = 160


def draw(figure: Figure, pdf: Path | None, truetype: bool = True) -> tuple[bytes, int]:
    """Return a PNG of the figure and its width in pixels. Write a PDF too, if given its path."""
    drawn, stored = io.BytesIO(), io.BytesIO()
    with _laid_out(figure) as box:
        # The background stays white, so that one picture serves the light and the dark theme.
        options: dict[str, Any] = {"bbox_inches": box, "facecolor": "white"}
        # This copy is only read back, so it is not worth compressing.
        figure.savefig(drawn, format="tiff", dpi=DPI, **options)
        if pdf:
            pdf.parent.mkdir(parents=True, exist_ok=True)
            # Many publishers refuse Type 3 fonts, which are quicker to write.
            with matplotlib.rc_context({"pdf.fonttype": 42 if truetype else 3}):
                figure.savefig(pdf, metadata={"CreationDate": None}, **options)

    # A palette takes a third of the bytes, but would draw false contours on a colour map.
    image = Image.open(drawn).convert("RGB")
    mapped = [a for ax in figure.axes for a in (*ax.images, *ax.collections)]
    if all(artist.get_array() is None for artist in mapped):
        image = image.quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(stored, format="png")
    return stored.getvalue(), image.width


@contextmanager
def _laid_out(figure: Figure) -> Iterator[Bbox]:
    """Fix the layout and yield the tight box. ``savefig`` would redo both for every file."""
    engine, dpi, canvas = figure.get_layout_engine(), figure.dpi, figure.canvas
    try:
        FigureCanvasAgg(figure)
        figure.set_dpi(DPI)
        if engine:
            engine.execute(figure)
        box = figure.get_tightbbox().padded(matplotlib.rcParams["savefig.pad_inches"])
        # None stands for the default engine, and "none" for an idle one that still costs a draw.
        no_default: Any = {"figure.constrained_layout.use": False, "figure.autolayout": False}
        with matplotlib.rc_context(no_default):
            figure.set_layout_engine(None)
            yield box
    finally:
        figure.set_canvas(canvas)
        figure.set_dpi(dpi)
        if engine:
            figure.set_layout_engine(engine)
