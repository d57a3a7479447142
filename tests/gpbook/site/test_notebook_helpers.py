"""What gpbook.site.notebook displays."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

from gpbook.site import notebook
from gpbook.site.notebook import _drawing


@pytest.fixture
def said(monkeypatch):
    texts = []
    monkeypatch.setattr(notebook, "_display", lambda text, *data: texts.append(text))
    return texts


@pytest.mark.parametrize(
    "rows",
    [
        [{"a": "x", "b": -1.23456}, {"a": "y"}],
        {"a": ["x", "y"], "b": [np.float32(-1.23456), np.nan]},
        [("a", "b"), ("x", -1.23456), ("y", None)],
        pd.DataFrame({"a": ["x", "y"], "b": [-1.23456, None]}),
        pd.DataFrame({"a": ["x", "y"], "b": [-1.23456, None]}).set_index("a"),
    ],
)
def test_every_kind_of_rows_gives_the_same_table(said, rows):
    notebook.table(rows)
    assert said == ["| a | b |\n| :-- | --: |\n| x | −1.235 |\n| y | – |"]


def test_formats_by_heading_leave_integers_whole(said):
    notebook.table([[123456, 0.5, 0.5]], columns=["n", "a", "b"], formats={"a": ".0%"})
    assert said[0].endswith("| 123456 | 50% | 0.5 |")


def test_bars_do_not_end_a_cell(said):
    notebook.table([{"h": r"a|b $|x| \|y\|$"}])
    assert said[0].endswith(r"| a\|b $\vert{}x\vert{} \Vert{}y\Vert{}$ |")


def test_ragged_rows_are_refused():
    with pytest.raises(ValueError, match="row 1 has 1 cells for 2"):
        notebook.table([[1, 2], [3]], columns=["a", "b"])


@pytest.mark.parametrize(("name", "alt"), [("a/b", "text"), ("fine", " ")])
def test_figure_needs_a_file_name_and_alt_text(name, alt):
    with pytest.raises(ValueError, match=name):
        notebook.show(Figure(), name, caption="", alt=alt)


@pytest.mark.parametrize("layout", ["constrained", "tight", None])
def test_one_layout_gives_the_picture_that_savefig_would(layout, tmp_path, monkeypatch):
    def example():
        figure = Figure(figsize=(3, 2), layout=layout)
        ax = figure.subplots()
        figure.colorbar(ax.imshow([[0, 1], [2, 3]]), label="height")
        ax.set_title("A title that is much wider than the whole figure, $x^2$")
        return figure

    expected = io.BytesIO()
    example().savefig(expected, dpi=_drawing.DPI, bbox_inches="tight")
    figure, draws = example(), []
    engine, draw = figure.get_layout_engine(), figure.draw
    monkeypatch.setattr(figure, "draw", lambda renderer: draws.append(draw(renderer)))
    with matplotlib.rc_context({"figure.constrained_layout.use": True}):
        png, _ = _drawing.draw(figure, tmp_path / "new" / "a.pdf")
    assert np.array_equal(Image.open(io.BytesIO(png)), Image.open(expected).convert("RGB"))
    assert b"/Type3" not in (tmp_path / "new" / "a.pdf").read_bytes()
    assert len(draws) == 2
    assert (figure.get_layout_engine(), figure.dpi) == (engine, example().dpi)


def test_claim_raises_outside_a_notebook():
    notebook.claim(np.True_, "holds")
    with pytest.raises(AssertionError, match="does not hold"):
        notebook.claim(False, "does not hold")


def test_an_unrelated_data_folder_does_not_shadow_the_package(tmp_path, monkeypatch):
    bundled = notebook.data_path("designs")
    for name in ("notebooks", "data"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    assert notebook.data_path("designs") == bundled
    (tmp_path / "data/designs").mkdir()
    assert notebook.data_path("designs", "a.csv") == tmp_path / "data/designs/a.csv"


def test_a_tables_data_are_unrounded_and_its_text_is_no_formula(monkeypatch):
    outputs = []
    monkeypatch.setattr(
        "IPython.display.display",
        lambda data, metadata, raw: outputs.append({"data": data, "metadata": metadata}),
    )
    pair = notebook.formatted("{mean:.1f} ({std:.1f})", mean=-1 / 3, std=np.float64(2 / 3))
    rows = [[notebook.verbatim("=1|<b>"), np.pi, pair, 1], ["**b**", None, None, 2]]
    notebook.table(rows, columns=["who", "x", "y", "x"], name="scores")
    notebook.table([[1]], columns=["n"])
    assert "| =1&#124;&#60;b&#62; | 3.142 | −0.3 (0.7) |" in outputs[0]["data"]["text/markdown"]
    tables = notebook.read_tables({"cells": [{"outputs": outputs}]})
    assert list(tables) == ["scores", "table-1"]
    assert list(tables["scores"]) == ["who", "x", "y: mean", "y: std", "x (2)"]
    assert list(tables["scores"].who) == ["'=1|<b>", "b"]
    assert list(tables["scores"].iloc[0, 1:]) == pytest.approx([np.pi, -1 / 3, 2 / 3, 1], rel=1e-14)
