"""A figure that changes fails its notebook's test, and one that only rounds otherwise passes."""

import base64
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import IPython.display
import matplotlib
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure

from gpbook.site import notebook, refresh
from gpbook.site.figures import differences
from gpbook.site.notebook import figure_summary

ROOT = Path(__file__).parents[3]
X = np.linspace(0.1, 3, 400)


def curves(factor=1.0, spike=0.0, second=True, label="sine", colour="C0", then=None, **settings):
    figure = Figure(figsize=(3, 2))
    ax = figure.subplots()
    y = factor * np.sin(X)
    y[137] += spike
    ax.plot(X, y, colour, label=label)
    if second:
        ax.plot(X, X / 2)
    ax.set(**{"xlabel": "x", "xlim": (0.1, 3), "ylim": (0.01, 2), **settings})
    ax.legend(loc="upper left")
    if then:
        then(ax)
    return figure


def noise(seed, size=1e-9, slope=1.0, title="noise of size {:.1e}"):
    figure = Figure(figsize=(4, 2))
    left, right = figure.subplots(1, 2)
    left.plot(X, slope * X)
    values = size * np.random.default_rng(seed).normal(size=X.size)
    right.plot(X, values)
    right.set_title(title.format(values.max()))
    return figure


def shown(figure, name="example"):
    """The outputs of a cell that shows the figure."""
    outputs = []

    def display(data, metadata=None, raw=True):
        outputs.append({"data": data, "metadata": metadata or {}})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(IPython.display, "display", display)
        notebook.show(figure, name, caption="A caption.", alt="A description.")
    return outputs


def report(stored, figure, *tags):
    return "\n".join(differences(stored, shown(figure), tags))


@pytest.fixture(scope="module")
def stored():
    return shown(curves())


@pytest.fixture(scope="module")
def stored_noise():
    return shown(noise(0))


@pytest.mark.parametrize("factor", [1, 1 + 1e-13, 1 + 3e-4])
def test_rounding_is_no_difference(stored, factor):
    assert report(stored, curves(factor)) == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"factor": 1.01}, "panel 1, series 1 (line 'sine'): y moved by up to 0.5"),
        ({"spike": 0.02}, "y moved by up to 1.0"),
        ({"spike": np.nan}, "appeared or went missing"),
        ({"second": False}, "there were 2 series, and there are now 1"),
        ({"label": "cosine"}, "was 'sine', and is now 'cosine'"),
        ({"xlabel": "t"}, "the label of the x axis was 'x', and is now 't'"),
        ({"title": "new"}, "the text was absent, and is now 'new'"),
        ({"yscale": "log"}, "the scale of the y axis was 'linear', and is now 'log'"),
        ({"ylim": (0.01, 2.05)}, "the y axis ran from 0.01 to 2, and now runs from 0.01 to 2.05"),
        ({"xticks": [1, 2], "xticklabels": ["a", "b"]}, "a tick of the x axis"),
        ({"colour": "r"}, "is now '#ff0000'"),
        ({"then": lambda ax: ax.twinx()}, "it had 1 panel(s), and now has 2"),
        ({"then": lambda ax: ax.legend(loc="upper right")}, "pixels look different"),
        ({"then": lambda ax: ax.lines[0].set_dashes([1, 1])}, "its dashes"),
    ],
)
def test_a_small_change_is_named(stored, change, message):
    found = report(stored, curves(**change))
    assert found.startswith("figure 'example': ") and message in found


SURFACE = np.add.outer(np.linspace(0, 1, 90) ** 2, np.linspace(0, 1, 80))
KINDS = {
    "scatter": lambda ax, k: ax.scatter([0.2, 0.5], [0.3, 0.5 * k]),
    "coloured points": lambda ax, k: ax.scatter([0, 1], [0, 1], c=[0.1, 0.5 * k], vmin=0, vmax=1),
    "band": lambda ax, k: ax.fill_between([0, 1], [0.1, 0.2], [0.5, 0.5 * k]),
    "bars": lambda ax, k: ax.bar([0.2, 0.6], [0.3, 0.5 * k], 0.1),
    "error bars": lambda ax, k: ax.errorbar([0.5], [0.5], [0.3 * k]),
    "span": lambda ax, k: ax.axvspan(0.1, 0.5 * k),
    "boxes": lambda ax, k: ax.boxplot([0.1, 0.3, 0.5 * k, 0.7, 0.8]),
    "image": lambda ax, k: ax.imshow(k * SURFACE, vmin=0, vmax=2),
    "photograph": lambda ax, k: ax.imshow(np.full((2, 2, 3), 0.5 * k)),
    "mesh": lambda ax, k: ax.pcolormesh(k * SURFACE, vmin=0, vmax=2),
    "contours": lambda ax, k: ax.contourf(k * SURFACE, [0, 0.5, 1, 5, 6]),
    "inset": lambda ax, k: ax.inset_axes((0.5, 0.5, 0.4, 0.4)).plot([0, 0.5 * k, 1]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_series_is_compared_by_its_numbers(kind):
    def draw(k):
        figure = Figure(figsize=(2, 2))
        ax = figure.subplots()
        KINDS[kind](ax, k)
        ax.set(xticks=[], yticks=[])
        return figure

    stored = shown(draw(1))
    assert report(stored, draw(1 + 1e-12)) == ""
    assert re.search("moved by|now runs", report(stored, draw(1.02)))


def test_a_change_of_units_is_seen_though_the_curve_stays_in_place():
    assert "panel 1, the y axis ran" in report(shown(noise(0)), noise(0, slope=1.02))


def test_another_matplotlib_is_held_to_the_numbers_but_not_the_pixels(stored, monkeypatch):
    monkeypatch.setattr(matplotlib, "__version__", "99.0")
    with matplotlib.rc_context({"font.family": "serif"}):
        assert report(stored, curves()) == ""
        assert "y moved" in report(stored, curves(1.01))


def test_the_stored_picture_cannot_part_from_its_summary(stored):
    swapped = shown(curves(1.05))
    swapped[0]["metadata"] = stored[0]["metadata"]
    assert "not the one that its summary describes" in report(swapped, curves())
    swapped[0]["metadata"] = {"figure": "example"}
    assert "without a readable summary" in report(swapped, curves())


def test_figures_that_come_and_go(stored):
    assert differences(stored, shown(curves(), "other"), []) == [
        "figure 'example' is stored, but no longer drawn",
        "figure 'other' is drawn, but not stored",
    ]


@pytest.mark.parametrize("tag", ["loose-figure", "loose-figure:2", "loose-figure:2y"])
def test_a_tag_lets_noise_differ(stored_noise, tag):
    assert report(stored_noise, noise(1, 3e-9), tag) == ""


@pytest.mark.parametrize(
    ("change", "tag", "message"),
    [
        ({}, "nbval-ignore-output", "y moved"),
        ({}, "loose-figure:1", "y moved"),
        ({}, "loose-figure:x", "y moved"),
        ({"slope": 1.02}, "loose-figure:2y", "panel 1"),
        ({"size": 1e-7}, "loose-figure", "the y axis ran"),
        ({"title": "error of size {:.1e}"}, "loose-figure", "is now 'error of size"),
        ({}, "loose-figure:3", "add a panel from 1 to 2"),
        ({}, "loose-figures", "should be loose-figure"),
    ],
)
def test_a_tag_loosens_no_more_than_it_says(stored_noise, change, tag, message):
    assert message in report(stored_noise, noise(1, **change), tag)


def test_a_loose_series_must_stay_in_its_part_of_the_panel(stored):
    assert report(stored, curves(1.2), "loose-figure") == ""
    assert "mean y moved" in report(stored, curves(2), "loose-figure")
    assert "now has 0" in report(stored, curves(np.nan), "loose-figure")


def test_a_loose_series_may_keep_its_values_or_its_place(stored):
    assert report(stored, curves(ylim=(-3, 2)), "loose-figure:y") == ""
    assert report(shown(noise(0)), noise(0, slope=3), "loose-figure:1y") == ""


def test_alt_text_is_compared(stored):
    reworded = shown(curves())
    reworded[0]["metadata"]["image/png"]["alt"] = "Another."
    assert "the alt text was 'Another.'" in report(reworded, curves())


def test_white_rims_on_points_are_a_change_even_when_loose():
    def cloud(rim):
        figure = Figure(figsize=(2, 2))
        figure.subplots().scatter(X, X, edgecolor="white", linewidth=rim)
        return figure

    assert "line width was '0.5'" in report(shown(cloud(0.5)), cloud(0), "loose-figure")


def test_a_tag_without_a_figure_is_refused():
    assert differences([], [], ["loose-figure"]) != []


def test_the_summary_of_a_large_figure_stays_small():
    figure = Figure()
    figure.subplots().plot(np.random.default_rng(0).normal(size=50_000))
    output = shown(figure)[0]
    assert len(output["metadata"]["plotted"]) < 20_000
    picture = base64.b64decode(output["data"]["image/png"])
    assert figure_summary.unpack(output["metadata"]["plotted"])["picture"] == figure_summary.digest(
        picture
    )


CELL = """\
import os
import matplotlib.pyplot as plt
from gpbook.site.notebook import show
fig, ax = plt.subplots(figsize=(2, 2))
ax.plot([0, 0.5 * {factor}, 1])
show(fig, "{name}", caption="A line.", alt="A line.")"""


def test_pytest_fails_the_cells_whose_figures_changed(tmp_path):
    drifts, rounds = (f"float(os.environ.get('{name}', 1))" for name in ("DRIFT", "ROUNDING"))
    cells = {
        "steady": ("1", []),
        "rounded": (rounds, []),
        "rounded_ignored": (rounds, ["nbval-ignore-output"]),
        "moved": (drifts, []),
        "ignored": (drifts, ["nbval-ignore-output"]),
        "loose": (drifts, ["loose-figure:y"]),
    }
    book = nbformat.v4.new_notebook(metadata={"language_info": {"name": "python"}})
    for name, (factor, tags) in cells.items():
        source = CELL.format(name=name, factor=factor)
        book.cells.append(nbformat.v4.new_code_cell(source, metadata={"tags": tags}))
    nbformat.write(book, tmp_path / "small.ipynb")
    assert refresh.main([str(tmp_path / "small.ipynb")]) == 0
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)

    command = [sys.executable, "-m", "pytest", "small.ipynb", "--color=no"]
    environment = {**os.environ, "DRIFT": "1.03", "ROUNDING": "1.000000001"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    printed = done.stdout.decode()
    assert " 2 failed, 4 passed" in printed
    assert set(re.findall(r"figure '(\w+)': panel 1", printed)) == {"moved", "ignored"}
    assert "make notebooks ARGS=small" in printed
