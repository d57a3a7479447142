"""Every page of the book in headless Chromium: from files on a desktop, and served to a phone.

The pages are rendered from the stored outputs. Set GPCORE_SITE to check a site that is built.
"""

import functools
import http.server
import os
import threading
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect, sync_playwright

from gpbook.site import sources
from gpbook.site.build import render
from gpbook.site.pdf import OFFLINE_FLAGS, join_pages

ROOT = Path(__file__).parents[3]
PAGES = [page for _, pages in sources.parts(ROOT) for page in pages]

FAULTS = r"""() => {
    const faults = [], all = selector => [...document.querySelectorAll(selector)];
    for (const image of all("article img")) {
        if (!image.naturalWidth) faults.push(`missing image: ${image.src}`);
        if (!image.alt.includes(" ")) faults.push(`no alt text: ${image.src}`);
    }
    for (const maths of all("article .math"))
        if (!maths.querySelector("mjx-container svg"))
            faults.push(`unrendered maths: ${maths.textContent}`);
    for (const error of all("[data-mjx-error], [data-mml-node=mtext][fill=red]"))
        faults.push(`bad maths: ${error.closest("mjx-container").textContent}`);
    const prose = document.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code, script, style, .math, .sig").forEach(e => e.remove());
    for (const [text] of prose.textContent.matchAll(/.{0,30}(\$|\\[a-zA-Z(\[]).{0,30}/g))
        faults.push(`maths left as text: ${text}`);
    const width = document.documentElement.clientWidth;
    if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
    const scrolls = e => e && e.tagName != "ARTICLE"
        && (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
    for (const e of all("article :is(p, table, img, pre, code, mjx-container, .gp-live)"))
        if (e.getBoundingClientRect().right > width + 1 && !scrolls(e.parentElement))
            faults.push(`cut off: ${e.tagName} ${e.textContent.slice(0, 60)}`);
    return faults;
}"""


@pytest.fixture(scope="module")
def browser(chromium_path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path, args=list(OFFLINE_FLAGS))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if built := os.environ.get("GPCORE_SITE"):
        return Path(built).resolve()
    return render(sources.stage(ROOT, tmp_path_factory.mktemp("book")))


@pytest.fixture(scope="module")
def served(site):
    """The site's address under a sub-path, as on GitHub Pages."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def translate_path(self, path):
            inside = path.startswith("/some/path/")
            return super().translate_path(path.removeprefix("/some/path") if inside else "/absent")

        def log_message(self, *_):
            pass

    handler = functools.partial(Handler, directory=site)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/some/path"
        server.shutdown()


@pytest.fixture(scope="module")
def visit(browser):
    """A function that opens a page, and returns it with a list that collects what goes wrong.

    All visits share one tab. A new tab for each would nearly double the time.
    """
    page, faults, allowed = browser.new_page(), [], []
    page.set_default_timeout(120_000)

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith((*allowed, "data:")), block)
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("console", lambda m: m.type == "error" and faults.append(f"{m.text} {m.location}"))

    def open_page(base, name, width=1400):
        page.set_viewport_size({"width": width, "height": 900})
        faults.clear()
        allowed[:] = [f"{base}/"]
        page.goto(f"{base}/{name}")
        return page, faults

    yield open_page
    page.close()


def inspect(page):
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    return page.evaluate(FAULTS)


@functools.cache
def anchors(path):
    found, parser = set(), HTMLParser()  # several times faster than building a tree
    parser.handle_starttag = lambda tag, attributes: found.add(dict(attributes).get("id"))
    parser.feed(path.read_text(encoding="utf-8"))
    return found


def broken_links(page, site):
    for link in set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        url = urlsplit(link)
        if url.scheme == "file":
            path = Path(url2pathname(url.path))
            there = path.is_file() and path.is_relative_to(site)
            if not there or (url.fragment and unquote(url.fragment) not in anchors(path)):
                yield f"broken link: {link}"


@pytest.mark.parametrize("name", PAGES)
def test_page_from_files(visit, site, name):
    page, faults = visit(site.as_uri(), f"{name}.html")
    assert [*inspect(page), *broken_links(page, site), *faults] == []


@pytest.mark.parametrize("name", PAGES)
def test_page_on_a_phone_under_a_sub_path(visit, served, name):
    page, faults = visit(served, f"{name}.html", width=375)
    assert [*inspect(page), *faults] == []


def test_index_leads_to_the_front_page(visit, served):
    page, _ = visit(served, "")
    page.wait_for_url(f"{served}/{PAGES[0]}.html")


def test_search_finds_a_page(visit, served):
    page, faults = visit(served, "search.html?q=jitter")
    expect(page.locator("#search-results li a").first).to_be_visible(timeout=60_000)
    assert faults == []
    page.goto("about:blank")  # stops it fetching summaries during the next test


@pytest.mark.parametrize(
    ("name", "kind"),
    [("parameters", "posterior"), ("likelihood", "surface"), ("numerical_noise", "jitter")],
)
def test_interactive_figure_moves(visit, site, name, kind):
    page, faults = visit(site.as_uri(), f"notebooks/{name}.html")
    figure = page.locator(f'.gp-live[data-figure="{kind}"][data-ready="true"]')
    slider, curve = figure.locator("input[type=range]").first, figure.locator("path.gp-curve").first
    readout = figure.locator("output.gp-readout")
    slider.press("Home")
    text, shape = readout.text_content(), curve.get_attribute("d")
    slider.press("End")
    expect(readout).not_to_have_text(text)
    expect(curve).not_to_have_attribute("d", shape)
    assert faults == []


def test_the_document_behind_the_pdf_has_its_maths_and_images(browser, site, tmp_path):
    document = tmp_path / "book.html"
    document.write_text(join_pages(ROOT, site), encoding="utf-8")
    page = browser.new_page()
    page.goto(document.as_uri(), timeout=300_000)
    page.evaluate("async () => { await MathJax.startup.promise }")
    count = "selector => document.querySelectorAll(selector).length"
    assert page.evaluate(count, ".math") == page.evaluate(count, ".math:has(svg)") > 0
    assert page.evaluate(count, ".tag_hide-input .answers") > 0  # folded code goes, answers stay
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    page.close()


def test_the_checks_see_a_faulty_page(visit, make_book, tmp_path):
    faulty = [
        r"md:Unknown $\nosuchmacro$, broken $x^$ and unclosed $\alpha.",
        'md:<img src="absent.png"> <a href="absent.html">link</a> <script>nosuch()</script>',
        'md:<script src="../../outside.js"></script><p style="width: 3000px">wide</p>',
    ]
    site = render(make_book(tmp_path, faulty=faulty))
    page, faults = visit(site.as_uri(), "notebooks/faulty.html")
    found = "\n".join([*inspect(page), *broken_links(page, site), *faults])
    assert "bad maths: \\nosuchmacro" in found and "bad maths: Missing" in found
    for kind in ("left as text", "missing image", "no alt", "broken link", "script error"):
        assert kind in found
    assert "outside request" in found and "cut off" in found
