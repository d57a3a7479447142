"""The build, the hand-out and the PDF, on small books that the tests write."""

import json
import os
import tempfile
import tomllib
from contextlib import suppress

import psutil
import pytest
from bs4 import BeautifulSoup
from packaging.requirements import Requirement

from gpbook.course import handout
from gpbook.site import BookError, folders, parameters, pdf, refresh, sources
from gpbook.site.build import build, render
from gpbook.site.execute import execute, read, write
from gpcore.cli import main

PARAMETERS = 'n = 3  # points, ρ\nprofile = "quick"\nfresh = False\npath = ""\nkind = "plain"'
PLOT = """\
import matplotlib.pyplot as plt
from gpbook.site.notebook import *
setup()
for name in ("first", "second"):
    figure, ax = plt.subplots()
    ax.set_title(name)
    show(figure, name, caption="A caption with $x^2$.", alt=f'The "{name}" <picture>')
"""
CHAPTER = [
    (PARAMETERS, ["parameters", "try:n=5"]),
    (PLOT, ["hide-input"]),
    "say(f\"Result {n * 7} {profile} {fresh} {data_path('answer.txt').read_text()}.\")",
    'table([{"$|x|$": 1.5, "link": "[other](other.ipynb)"}], caption="A table.")',
    'claim(n == 3, "there are three points")',
    ("md:**Exercise 1 (pencil).** Add.", ["exercise"]),
    ("md:<details><summary>Solution</summary>\n\nSecret words.\n\n</details>", ["solution"]),
    ("print('secret code')", ["solution", "hide-cell"]),
]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def page(site, name):
    text = (site / "notebooks" / f"{name}.html").read_text(encoding="utf-8")
    return BeautifulSoup(text, "html.parser")


@pytest.fixture(scope="module")
def book(make_book, tmp_path_factory):
    root = tmp_path_factory.mktemp("a book")
    return make_book(root, chapter=CHAPTER, other=["raise RuntimeError('was run')"])


@pytest.fixture(scope="module")
def site(book, tmp_path_factory):
    out, before = tmp_path_factory.mktemp("site"), contents(book)
    # papermill and Jupyter would each expand a part of this temporary folder's name.
    scratch = tmp_path_factory.mktemp("scratch") / "{a} {} ${PATH}"
    scratch.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(scratch))
        patch.setattr(tempfile, "tempdir", None)
        build(book, out, profile="paper", only=["chapter"], given={"n": "4"}, fresh=True)
    assert contents(book) == before
    return out


def test_parameters_reach_the_notebook_and_the_page_shows_them(site):
    text = page(site, "chapter").article.get_text()
    assert "Result 28 paper True 42." in text
    assert "n = 4  # points, ρ\nprofile = 'paper'" in text
    assert "n = 3" not in text
    assert "run with another value of n." in text
    assert "default parameters: there are three points" in text


def test_figures_have_alt_text_and_are_written_as_files(site):
    images = page(site, "chapter").article.select("img")
    assert [image["alt"] for image in images] == ['The "first" <picture>', 'The "second" <picture>']
    assert (site / "figures/chapter/second.png").read_bytes().startswith(b"\x89PNG")
    assert (site / "figures/chapter/second.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in (site / "figures/chapter/second.pdf").read_bytes()


@pytest.mark.parametrize("truetype", [False, True])
def test_a_full_build_has_truetype_fonts_on_request(make_book, tmp_path, truetype, monkeypatch):
    book = make_book(tmp_path / "book", chapter=[PLOT])
    monkeypatch.setattr("gpbook.site.build.render", lambda staged: staged / "_figures")
    build(book, tmp_path / "out", truetype=truetype)
    assert (b"/Type3" in (tmp_path / "out/chapter/first.pdf").read_bytes()) != truetype


def test_outputs_hold_maths_tables_and_links(site):
    article = page(site, "chapter").article
    assert article.select(".figure-caption .math")
    assert article.select("th .math")
    assert article.select_one("td a")["href"] == "other.html"


def test_a_page_labels_its_parameters_and_links_to_its_data(site):
    article = page(site, "chapter").article
    assert article.select_one(".parameters-label").find_next("pre").get_text().startswith("n = 4")
    assert article.select_one(".rerun pre").get_text() == "gpcore book --only chapter -p n 5\n"
    (link,) = article.select(".data-link a")
    assert (site / "notebooks" / link["href"]).read_text().splitlines()[1].startswith("1.5,")


def test_site_holds_no_path_of_the_machine(site, book):
    for name, data in contents(site).items():
        if name.suffix in (".html", ".ipynb", ".js"):
            assert str(book.parent).encode() not in data and b"/gpcore-" not in data, name


def test_no_repository_means_no_buttons(site):
    assert (site / "index.html").is_file()
    assert not page(site, "chapter").select(".bd-header-article a[href^=http]")
    assert not (site / "colab").exists()


@pytest.fixture(scope="module")
def published(book, tmp_path_factory):
    """The site of a book that has a repository."""
    config = sources.stage(book, tmp_path_factory.mktemp("published")) / "_config.yml"
    config.write_text(config.read_text().replace("url: ''", "url: https://github.com/o/r.git"))
    return render(config.parent)


def test_repository_turns_on_the_buttons(published):
    site = published
    links = {link["href"] for link in page(site, "other").select(".bd-header-article a")}
    assert links >= {
        "https://github.com/o/r/blob/main/notebooks/other.ipynb?plain=1",
        "https://mybinder.org/v2/gh/o/r/main?urlpath=lab/tree/notebooks/other.ipynb",
        "https://colab.research.google.com/github/o/r/blob/colab/notebooks/other.ipynb",
    }
    first = read(site / "colab/notebooks/other.ipynb").cells[0].source
    assert '"gpcore[sklearn] @ git+https://github.com/o/r@main"' in first


@pytest.mark.parametrize(
    ("session", "message"),
    [
        ("numpy.__version__ = '2.0.2'", "numpy .* still has 2.0.2. Restart the session"),
        ("sys.modules['gpcore'] = None", "gpcore was not installed"),
        ("", "was run"),
    ],
    ids=["older numpy loaded", "pip failed", "restarted"],
)
def test_colab_copy_reaches_the_chapter_only_in_a_sound_session(
    published, tmp_path, session, message
):
    notebook = read(published / "colab/notebooks/other.ipynb")
    assert "--quiet" not in notebook.cells[0].source
    mock = "import sys, numpy\nget_ipython().register_magic_function(print, magic_name='pip')"
    notebook.cells[0].source = f"{mock}\n{session}\n{notebook.cells[0].source}"
    write(notebook, tmp_path / "colab.ipynb")
    with pytest.raises(BookError, match=f"cell .: RuntimeError: {message}"):
        execute(tmp_path / "colab.ipynb", {})


def test_an_exception_outside_the_cells_is_named(tmp_path):
    (tmp_path / "cut.ipynb").write_text('{"cells": [')
    with pytest.raises(BookError, match=r"cut.ipynb could not be run: \w+Error: "):
        execute(tmp_path / "cut.ipynb", {})


def test_notebooks_limit_the_blas_of_macos(make_book, tmp_path, monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    root = make_book(tmp_path, threads=["import os; print(os.environ['VECLIB_MAXIMUM_THREADS'])"])
    assert execute(root / "notebooks/threads.ipynb", {}).cells[1].outputs[0].text == "1\n"


@pytest.mark.skipif(os.cpu_count() == 1, reason="needs two notebooks to run at once")
def test_failing_cell_is_named_stops_the_others_and_keeps_the_site(make_book, site, tmp_path):
    pid = tmp_path / "pid"
    slow = f"import os, time; print(os.getpid(), file=open({str(pid)!r}, 'w'), flush=True)"
    wait = f"import os, time\nwhile not os.path.exists({str(pid)!r}): time.sleep(0.02)\nx = 0"
    root = make_book(tmp_path, slow=[slow, "time.sleep(3000)"], bad=[wait, "y = 1 / x"])
    before = contents(site)
    with pytest.raises(BookError, match=r"(?s)bad.ipynb.*cell 2: ZeroDivisionError.*y = 1 / x"):
        build(root, site)
    assert contents(site) == before
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(int(pid.read_text())).status() == psutil.STATUS_ZOMBIE


def test_records_outlive_a_failed_build_and_end_up_in_the_site(make_book, tmp_path):
    fit = """\
import os, pathlib
folder = pathlib.Path(os.environ["GPCORE_RECORDS"])
if not folder.exists():
    folder.mkdir()
    (folder / "fits.csv").write_text("one fit")
    raise RuntimeError("stopped")"""
    root = make_book(tmp_path / "book", study=[fit])
    with pytest.raises(BookError, match="stopped"):
        build(root, tmp_path / "site")
    build(root, tmp_path / "site")
    assert (tmp_path / "site/records/fits.csv").read_text() == "one fit"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book", "site"]


def test_warning_fails_the_build(make_book, tmp_path):
    with pytest.raises(BookError, match=r"notebooks/broken.ipynb.*nowhere") as raised:
        render(make_book(tmp_path, broken=["md:[a](nowhere.ipynb)"], odd=["md:```{nonsense}\n```"]))
    assert "nonsense" in str(raised.value)  # every warning is reported, not only the first


def test_dead_kernel_is_reported(make_book, tmp_path):
    root = make_book(tmp_path, dies=["import os; os._exit(1)"])
    with pytest.raises(BookError, match="dies.ipynb lost its kernel"):
        execute(root / "notebooks/dies.ipynb", {})


@pytest.mark.parametrize(
    ("only", "given", "message"),
    [
        (["chaptr"], {}, "Did you mean 'chapter'.*chapter, other"),
        ([], {"knid": "1"}, "(?s)Did you mean 'kind'.*chapter: n, profile"),
        (["other"], {"n": "1"}, r"other: \(none\)"),
        ([], {"profile": "huge"}, "quick, paper"),
    ],
)
def test_unknown_names_are_refused_with_the_valid_ones(book, tmp_path, only, given, message):
    with pytest.raises(BookError, match=message):
        build(book, tmp_path / "out", only=only, given=given)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["book", "handout", "pdf"])
def test_commands_refuse_a_folder_that_is_not_theirs(command, tmp_path, capsys):
    (tmp_path / "thesis.tex").write_text("years of work")
    assert main([command, "--out", str(tmp_path)]) == 1
    assert "gpcore: error" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_values_are_literals_strings_or_paths(book, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").touch()

    def passed(**given):
        found = sources.notebooks(book)
        return parameters.plan(found, ["notebooks/chapter.ipynb"], given, "quick", False)["chapter"]

    assert passed(n="3") == {}
    assert passed(n="(1, 2e3)", fresh="true") == {"n": [1, 2000.0], "fresh": True}
    assert passed(kind="two words", path="'7'") == {"kind": "two words", "path": "7"}
    assert passed(kind="runs", path="runs") == {"kind": "runs", "path": str(tmp_path / "runs")}


def test_publishing_removes_only_its_own_stale_files(tmp_path):
    new, out = tmp_path / "new", tmp_path / "out"
    (new / "old").mkdir(parents=True)
    (new / "old/page.html").write_text("old")
    folders.publish(new, out, "site")
    (out / "CNAME").write_text("mine")
    (new / "old/page.html").rename(new / "page.html")
    folders.publish(new, out, "site")
    assert sorted(p.name for p in out.iterdir()) == [".gpcore-site.json", "CNAME", "page.html"]


def test_listing_of_version_1_is_read_and_a_newer_one_refused(tmp_path):
    listing = tmp_path / ".gpcore-site.json"
    listing.write_text('{"version": 1, "files": {"index.html": "0a"}}')
    assert folders.check_destination(tmp_path, "site") == {"index.html": "0a"}
    listing.write_text('{"version": 2, "files": {}}')
    with pytest.raises(BookError, match="left alone"):
        folders.check_destination(tmp_path, "site")


def test_refresh_stores_the_same_bytes_twice_and_refuses_warnings(make_book, tmp_path, capsys):
    root = make_book(tmp_path, good=CHAPTER, warns=["import warnings; warnings.warn('careful')"])
    good, warns = root / "notebooks/good.ipynb", root / "notebooks/warns.ipynb"
    assert refresh.main([str(good)]) == 0
    before = contents(root)
    assert "Result 21 quick False 42." in good.read_text(encoding="utf-8")
    assert refresh.main([str(good), str(warns)]) == 1
    assert contents(root) == before
    assert "careful" in capsys.readouterr().err


def test_false_claim_fails_at_the_defaults_under_either_profile(make_book, tmp_path):
    cells = [
        (PARAMETERS, ["parameters"]),
        "from gpbook.site.notebook import claim; claim(False, 'no')",
    ]
    root = make_book(tmp_path, false=cells)
    with pytest.raises(BookError, match="AssertionError.*: no"):
        execute(root / "notebooks/false.ipynb", {"profile": "paper", "n": 3})


def test_handout_has_no_solutions_runs_and_keeps_edits(book, tmp_path):
    handout.export(book, tmp_path)
    chapter = tmp_path / "notebooks/01_chapter.ipynb"
    text = chapter.read_text(encoding="utf-8")
    assert "Exercise 1" in text and "secret" not in text.lower()
    project = tomllib.loads((tmp_path / "pyproject.toml").read_text())["project"]
    assert {"numpy", "scikit-learn"} <= {
        Requirement(d).name.lower() for d in project["dependencies"]
    }
    assert "pip install . jupyterlab" in (tmp_path / "README.md").read_text(encoding="utf-8")

    handout.export(book, tmp_path)
    (tmp_path / "data/answer.txt").write_text("43")
    assert "Result 21 quick False 43." in json.dumps(execute(chapter, {}))
    with pytest.raises(BookError, match="data/answer.txt"):
        handout.export(book, tmp_path)
    assert (tmp_path / "data/answer.txt").read_text() == "43"


def test_pdf_opens_solutions_and_its_links_stay_inside(book, site):
    document = BeautifulSoup(pdf.join_pages(book, site), "html.parser")
    text = document.get_text()
    assert "Secret words." in text and "secret code" in text and "set_title" not in text
    assert not document.select("details")
    targets = {link["href"] for link in document.select("a")}
    assert "#notebooks/other" in targets
    assert targets <= {f"#{element['id']}" for element in document.select("[id]")}


def test_pdf_is_printed(book, site, tmp_path, chromium_path):
    pdf.print_book(book, tmp_path / "book.pdf", site)
    data = (tmp_path / "book.pdf").read_bytes()
    assert data.startswith(b"%PDF") and data.count(b"/Subtype /Image") >= 2


@pytest.mark.skipif(os.name != "posix", reason="the browsers are shell scripts")
def test_pdf_prefers_chrome_and_explains_a_missing_sandbox(book, site, tmp_path, monkeypatch):
    for name in ("chromium", "google-chrome"):
        (tmp_path / name).write_text("#!/bin/sh\necho 'FATAL: No usable sandbox!' >&2")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CHROMIUM", raising=False)
    assert pdf.find_chromium() == str(tmp_path / "google-chrome")
    with pytest.raises(BookError, match="no usable sandbox.*set CHROMIUM"):
        pdf.print_book(book, tmp_path / "book.pdf", site)


def test_pdf_says_when_chromium_is_missing(book, tmp_path, monkeypatch):
    monkeypatch.setenv("CHROMIUM", str(tmp_path / "absent"))
    with pytest.raises(BookError, match="Chromium was not found"):
        pdf.print_book(book, tmp_path / "book.pdf")
