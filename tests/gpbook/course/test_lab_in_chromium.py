"""The lab in real Chromium: `make test-lab`, with Pyodide from the folder PYODIDE or from its CDN.

Each notebook's time is printed, and never asserted. `-k likelihood` chooses a chapter.
"""

import contextlib
import json
import os
import threading
import time
from pathlib import Path

import numpy as np
import openpyxl
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import gpcore
from gpbook.commands.book import build
from gpbook.course.lab import runtime
from gpbook.course.lab.site import write_lab
from gpbook.site import sources
from gpbook.site.notebook import FAILED_CLAIM
from gpbook.site.packages import BUILT_ON
from gpbook.site.pdf import NO_CHROMIUM, OFFLINE_FLAGS, find_chromium
from gpbook.study import table1_data
from gpcore.cli import main

pytestmark = pytest.mark.lab

ROOT = Path(__file__).parents[3]
PYODIDE = Path(os.environ["PYODIDE"]) if os.environ.get("PYODIDE") else None
NOTEBOOKS = [name for name in sources.notebooks(ROOT) if name not in BUILT_ON]
PATIENCE = 1_800_000  # milliseconds
# Another name for our own server. Like a teacher's laptop, it gets no service worker.
CLASSROOM = "classroom.test"
PANEL = "window.jupyterapp?.shell.currentWidget"


@pytest.fixture(scope="module")
def browser():
    # Someone who asks for these tests must not take a skip for a pass.
    path = find_chromium() or pytest.fail(NO_CHROMIUM)
    with sync_playwright() as playwright:
        flags = [*OFFLINE_FLAGS, f"--host-resolver-rules=MAP {CLASSROOM} 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="module")
def server(empty_server):
    """Serves the real lab under /book/."""
    files = runtime.local_files(PYODIDE) if PYODIDE else []
    write_lab(ROOT, sources.notebooks(ROOT), empty_server.folder / "book" / "lab", files)
    return empty_server


@pytest.fixture
def page(browser, server):
    """A page in a new profile. It may ask only for the site and, without PYODIDE, the CDN."""
    context = browser.new_context(viewport={"width": 1300, "height": 900})
    context.set_default_timeout(300_000)
    classroom = f"http://{CLASSROOM}:{server.server_port}"
    allowed = (server.address, classroom, "blob:", "data:", *([] if PYODIDE else [runtime.CDN]))
    asked = []
    context.on("request", lambda request: asked.append(request.url))
    yield context.new_page()
    context.close()
    assert [url for url in asked if not url.startswith(allowed)] == []


def open_notebook(page, server, path, host="127.0.0.1"):
    page.goto(f"http://{host}:{server.server_port}/book/lab/index.html?path={path}")
    wait_for_the_kernel(page)


def wait_for_the_kernel(page):
    failed = "document.querySelector('#gpcore-banner')?.textContent.includes('could not')"
    ready = f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'"
    page.wait_for_function(f"{ready} || {failed}", polling=500)
    assert not page.evaluate(failed), page.locator("#gpcore-banner").text_content()


def cells(page):
    return json.loads(page.evaluate(f"JSON.stringify({PANEL}.model.toJSON().cells)"))


def edit(page, old, new):
    [(index, source)] = [(k, c["source"]) for k, c in enumerate(cells(page)) if old in c["source"]]
    change = f"text => {PANEL}.model.cells.get({index}).sharedModel.setSource(text)"
    page.evaluate(change, source.replace(old, new))


def run_all(page):
    """Run the open notebook. Return all that its cells showed, and a list of what went wrong."""
    page.evaluate("""() => {
        const run = name => jupyterapp.commands.execute(`notebook:${name}`);
        window.finished = false;
        run("clear-all-cell-outputs").then(() => run("run-all-cells"))
            .finally(() => window.finished = true);
    }""")
    page.wait_for_function("window.finished", polling=500, timeout=PATIENCE)
    shown, faults, left = [], [], []
    for cell in cells(page):
        if cell["cell_type"] == "code" and cell["source"].strip() and not cell["execution_count"]:
            left.append(cell["source"])
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = "".join(
                output.get("text") or data.get("text/markdown") or data.get("text/plain", "")
            )
            shown.append(text)
            if output["output_type"] == "error":
                faults.append("\n".join(output["traceback"]))
            elif output.get("name") == "stderr" or FAILED_CLAIM in text:
                faults.append(text)
    if left:
        faults.append(f"{len(left)} cells were not run, from this one on:\n{left[0][:200]}")
    return "\n".join(shown), faults


def run_code(page, server, code):
    """Run code in the lab's kernel, in place of a notebook's cells."""
    open_notebook(page, server, "notebooks/own_data.ipynb")
    replace = f"""source => {{
        const notebook = {PANEL}.model.sharedModel;
        notebook.insertCell(0, {{cell_type: "code", source}});
        notebook.deleteCellRange(1, notebook.cells.length);
    }}"""
    page.evaluate(replace, code)
    return run_all(page)


def browser_seconds():
    """The processor time that this process's children, which are the browser's, have used."""
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += sum(child.cpu_times()[:4])
    return total


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_runs_to_its_end_with_its_claims_intact(page, server, name, capsys):
    started, used = time.monotonic(), browser_seconds()
    open_notebook(page, server, f"notebooks/{name}.ipynb")
    pictures = json.dumps(cells(page)).count('"image/png": "')
    _, faults = run_all(page)
    with capsys.disabled():
        wall, processor = time.monotonic() - started, browser_seconds() - used
        print(f"\n{name}: {wall:.0f} s, and {processor:.0f} s of processor time", end=" ")
    assert not faults, "\n".join(faults)
    assert json.dumps(cells(page)).count('"image/png": "') >= max(pictures, 1)
    interactive = json.dumps(cells(page)).count('class=\\"gp-live\\"')
    expect(page.locator(".gp-live[data-ready=true]")).to_have_count(interactive)


def test_worksheet_runs_and_checks_an_answer(page, server):
    open_notebook(page, server, "worksheets/03_likelihood.ipynb")
    answers = {
        "mended_correlation": "lambda x, z, rho: np.exp(-(((x[:, None] - z) / rho) ** 2) / 2)",
        "safe_nll": "lambda K, y: 1.0",
    }
    for name, answer in answers.items():
        edit(page, f", {name}, name=", f", {answer}, name=")
    shown, faults = run_all(page)
    assert not faults, "\n".join(faults)
    assert "3.3: correct" in shown and "not right yet" in shown and "not answered yet" in shown


def type_in(page, old, text):
    """Type a last line of the function in the cell that holds `old`, in place of its `return`."""
    editor = page.locator(".jp-CodeCell .cm-content", has_text=old)
    editor.locator(".cm-line", has_text="return ...").click()
    for key in ("End", *["Backspace"] * 3):
        page.keyboard.press(key)
    page.keyboard.insert_text(text)


def test_an_answer_is_checked_alone_and_each_download_holds_it(page, server, tmp_path, capsys):
    file = "01_priors_and_conditioning.ipynb"
    open_notebook(page, server, f"worksheets/{file}")
    page.locator(".cm-line", has_text="Run this cell first").click()
    page.keyboard.press("Shift+Enter")
    type_in(page, "def mended_band", "[mean + k * np.diag(covariance) ** 0.5 for k in (-2, 2)]")
    page.keyboard.press("Shift+Enter")
    page.get_by_text("1.2: correct").wait_for()
    page.evaluate("jupyterapp.commands.execute('docmanager:toggle-autosave')")  # none can help

    def download(student, opener, button):
        opener.click(button=button)
        with page.expect_download() as pending:
            page.get_by_role("menuitem", name="Download", exact=True).click()
        pending.value.save_as(tmp_path / "class" / student / pending.value.suggested_filename)

    type_in(page, "def squared_distances", "((X[:, None] - Z) ** 2).sum(axis=2)")
    download("list", page.locator(".jp-DirListing-item", has_text="01_priors"), "right")
    middle = "draws[1, (abs(draws[::2].T - [first, last]) < tolerance).all(axis=1)]"
    type_in(page, "def survivor_moments", f"[f({middle}) for f in (np.mean, np.var)]")
    download("menu", page.get_by_role("menuitem", name="File", exact=True), "left")
    assert main(["grade", str(tmp_path / "class"), "--out", str(tmp_path / "marks.csv")]) == 0
    printed = capsys.readouterr().out
    assert "list: 2 of" in printed and "menu: 3 of" in printed


def test_run_all_keeps_the_page_and_its_figures_while_python_starts(page, server):
    page.goto(f"{server.address}/book/lab/index.html?path=worksheets/02_parameters.ipynb")
    page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel", polling=500)
    figures = page.locator(".jp-OutputArea img")
    figures.first.wait_for()
    count = figures.count()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_role("menuitem", name="Run All Cells", exact=True).click()
    page.locator(".jp-InputPrompt", has_text="[*]").wait_for()
    assert figures.count() == count
    expect(page.locator(".jp-Notebook h1")).to_be_in_viewport()


LIBRARY = """
import inspect, numpy as np, gpcore
from gpbook.site.notebook import claim
from gpcore.numerics.arrays import cholesky_copy
from gpbook.study import table1_data

def fails(function, *arguments):
    try:
        function(*arguments)
    except (np.linalg.LinAlgError, ModuleNotFoundError) as error:
        return str(error)

import pandas, scipy, sklearn.gaussian_process
for name in ("fft", "integrate", "interpolate", "optimize", "signal", "sparse", "spatial", "stats"):
    getattr(scipy, name)  # each loads its extension modules now
assert "np.linspace" in get_ipython().complete("np.linsp")[1]

singular = np.ones((2, 2))
assert fails(np.linalg.cholesky, singular) and fails(np.linalg.inv, singular)
assert fails(np.linalg.solve, singular, np.ones(2))
assert "browser" in fails(__import__, "GPy")
# gpcore must not depend on the lab's repair of numpy.
for name in ("cholesky", "solve", "inv"):
    setattr(np.linalg, name, getattr(np.linalg, name).__wrapped__)
assert not fails(np.linalg.cholesky, singular) and fails(cholesky_copy, singular)

for X, y, options, nll, solver, mean in CASES:
    gp = gpcore.fit(X, y, **options)
    assert gp.report.solver == solver and abs(gp.nll - nll) < 1e-3, (options, gp.report, nll)
    assert np.allclose(gp.predict(np.array(X[:3]) + 0.1).mean, mean, rtol=1e-4), options
claim(False, "a reader's false claim is a note")
print("finished")
"""


def test_gpcore_gives_the_fits_that_it_gives_here_and_failures_raise(page, server):
    X, y = table1_data()[:2]
    noisy = y + 5 * np.random.default_rng(0).standard_normal(len(y))
    cases = []
    for values, options in [
        (noisy, {"noise": "estimate"}),
        (y, {}),
        (y, {"kernel": "squared_exponential"}),
    ]:
        gp = gpcore.fit(X, values, **options)
        mean = gp.predict(X[:3] + 0.1).mean.tolist()
        cases.append([X.tolist(), values.tolist(), options, float(gp.nll), gp.report.solver, mean])
    assert {case[4] for case in cases} == {"direct", "split", "extended"}
    shown, faults = run_code(page, server, f"CASES = {cases}\n{LIBRARY}")
    assert len(faults) == 1 and "false claim is a note" in faults[0], "\n".join(faults)
    assert "finished" in shown


@pytest.mark.parametrize(
    ("host", "file"),
    [("127.0.0.1", "my runs.csv"), (CLASSROOM, "my runs.xlsx")],
    ids=["with a service worker", "over plain HTTP"],
)
def test_uploaded_file_is_fitted_and_goes_nowhere(page, server, tmp_path, host, file):
    rows = [["température", "strength"], *([k / 4, float(np.sin(k / 4) + 2)] for k in range(23))]
    if file.endswith(".csv"):
        (tmp_path / file).write_text("\n".join(f"{a},{b}" for a, b in rows), encoding="cp1252")
    else:
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(tmp_path / file)
    open_notebook(page, server, "notebooks/own_data.ipynb", host)
    assert page.evaluate("isSecureContext") == (host != CLASSROOM)
    with page.expect_file_chooser() as chooser:
        page.locator('[data-jp-item-name="uploader"] jp-button').click()
    chooser.value.set_files(tmp_path / file)
    page.locator(".jp-DirListing-item", has_text=file).wait_for()
    edit(page, 'file = ""  # a CSV', f'file = "{file}"  # a CSV')
    shown, faults = run_all(page)
    assert faults == []
    assert f"**{file}** has 23 runs. The target is **strength**" in shown and "température" in shown
    assert page.locator("blockquote", has_text="Stored output.").count() == 1
    assert [r for r in server.requests if not r.startswith("GET ") or "runs" in r] == []


def test_a_file_that_cannot_be_read_leaves_no_result_of_the_example(page, server):
    open_notebook(page, server, "notebooks/own_data.ipynb")
    expect(page.get_by_text("The book's example has 50 runs")).to_be_attached()
    page.locator(".cm-line", has_text="# a CSV").click()
    for key in ("Home", *["ArrowRight"] * len('file = "')):
        page.keyboard.press(key)
    page.keyboard.type("absent.csv")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_role("menuitem", name="Run All Cells", exact=True).click()
    page.locator(".jp-OutputArea-output", has_text="absent.csv").wait_for()
    expect(page.locator(".jp-OutputArea-output")).to_have_count(1)


@pytest.mark.parametrize("loop", ["print(1)", "display(1)", "pass"])
def test_stop_ends_an_endless_loop_and_python_runs_again(page, server, loop):
    def run(old, code):
        page.locator(".cm-line", has_text=old).first.click()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.insert_text(code)
        page.keyboard.press("Shift+Enter")

    open_notebook(page, server, "worksheets/08_choosing_a_kernel.ipynb")
    run("Once it is correct", f"print('Off', 'we go')\nwhile True: {loop}")
    page.get_by_text("Off we go" if loop == "pass" else "press the Stop button").wait_for()
    page.locator('[data-jp-item-name="interrupt"] jp-button').click()
    page.get_by_text("Stopped, by restarting Python").wait_for()
    run("while True", "print(111 * 111)")
    page.locator(".jp-OutputArea-output", has_text="12321").wait_for()


def test_a_cell_that_is_run_before_there_is_a_kernel_waits_for_it(page, server):
    scripts = server.folder.glob("book/lab/extensions/*/*/static/*.js")
    [kernel] = [path.name for path in scripts if "initWorker" in path.read_text(encoding="utf-8")]
    server.held[kernel] = gate = threading.Event()
    try:
        page.goto(
            f"{server.address}/book/lab/index.html?path=worksheets/08_choosing_a_kernel.ipynb"
        )
        page.locator(".cm-line", has_text="Run this cell first").click()
        page.keyboard.press("Shift+Enter")
    finally:
        gate.set()
    page.locator(".jp-InputPrompt", has_text="[1]").wait_for()


def test_button_opens_the_notebook_and_its_links_lead_back(page, server, make_book, tmp_path):
    root = make_book(
        tmp_path, small=["md:See [the front](../book/front.md#front).", "print(6 * 7)"]
    )
    build(root, server.folder / "small", pyodide=PYODIDE)
    page.goto(f"{server.address}/small/notebooks/small.html")
    page.get_by_role("link", name="Run in the browser").click()
    wait_for_the_kernel(page)
    assert run_all(page) == ("42\n", [])
    edit(page, "6 * 7", "6 * 9")
    page.locator('[data-jp-item-name="restart-and-run"] jp-button').click()
    page.locator(".jp-Dialog .jp-mod-accept").click()
    expect(page.locator(".jp-OutputArea-output")).to_have_text("54", timeout=300_000)
    with page.expect_popup() as popup:
        page.get_by_role("link", name="the front").click()
    popup.value.wait_for_url(f"{server.address}/small/book/front.html#front")


def test_lab_says_so_when_python_cannot_be_fetched(page, server, make_book, tmp_path):
    root = make_book(tmp_path, small=["1"])
    lab = server.folder / "broken" / "lab"
    write_lab(root, sources.notebooks(root), lab, [root / "_toc.yml"])  # a copy with no Python
    page.goto(f"{server.address}/broken/lab/index.html?path=notebooks/small.ipynb")
    message = f"could not be loaded from {server.address}/broken/lab/pyodide/"
    expect(page.locator("#gpcore-banner")).to_contain_text(message, timeout=300_000)
