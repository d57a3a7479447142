"""Join the pages of a site into one document, solutions unfolded, and have Chromium print it."""

from __future__ import annotations

import html
import os
import posixpath
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup

from gpbook.site import BookError, sources
from gpbook.site.build import render

NO_CHROMIUM = "Chromium was not found. Install it or Chrome, or set CHROMIUM to the program's path."
# Chrome comes first: Ubuntu lets it make a sandbox, and may not let Chromium.
_BROWSERS = (
    "google-chrome",
    "chromium",
    "chromium-browser",
    "chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
)
OFFLINE_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)
_SCREEN_ONLY = ["lab", "headerlink", "toctree-wrapper", "gp-live", "rerun", "data-link"]

_DOCUMENT = """<!DOCTYPE html>
<html lang="en" data-theme="light"><head><meta charset="utf-8">
<title>{title}</title>
<link rel="stylesheet" href="{static}/pygments.css">
<link rel="stylesheet" href="{static}/print.css">
<script>
MathJax = {{options: {{processHtmlClass: "math", enableMenu: false, enableAssistiveMml: false}}}};
</script>
</head><body>
<header class="cover"><p class="title">{title}</p><p>{author}</p></header>
<nav class="contents"><h1>Contents</h1>{contents}</nav>
{pages}
<script src="{static}/tex-svg-full.js"></script>
</body></html>
"""


def find_chromium() -> str | None:
    """The path of Chromium or Chrome, if there is one. The variable CHROMIUM takes precedence."""
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else _BROWSERS
    return next(filter(None, map(shutil.which, names)), None)


def print_book(root: Path, out: Path, site: Path | None = None) -> None:
    """Print a built site to ``out``, or else the stored outputs of the book in ``root``."""
    if (chromium := find_chromium()) is None:
        raise BookError(NO_CHROMIUM)
    if out.suffix.lower() != ".pdf" or out.is_dir():
        raise BookError(f"--out must name a file that ends in .pdf, not {out}.")
    with tempfile.TemporaryDirectory(prefix="gpcore-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch).resolve()
        site = site or render(sources.stage(root, folder / "sources"))
        document, printed = folder / "book.html", folder / "book.pdf"
        document.write_text(join_pages(root, site), encoding="utf-8")
        command = [chromium, "--headless", "--disable-gpu", *OFFLINE_FLAGS]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # as root, Chromium does not start without it
        command += [
            f"--user-data-dir={folder / 'profile'}",
            "--virtual-time-budget=60000",  # lets MathJax finish
            "--no-pdf-header-footer",
            "--generate-pdf-document-outline",
            f"--print-to-pdf={printed}",
            document.as_uri(),
        ]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if not printed.is_file():
            if "No usable sandbox" in done.stderr:
                raise BookError(
                    f"{chromium} has no usable sandbox on this system. Install Google Chrome, or "
                    "set CHROMIUM to the path of a browser that has one."
                )
            raise BookError(f"{chromium} did not print the book:\n{done.stderr[-2000:]}")
        out.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(printed, out)


def join_pages(root: Path, site: Path) -> str:
    """One HTML document with a cover, the contents, and the article of every page."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    contents, pages = [], []
    for caption, names in sources.parts(root):
        contents.append(f'<p class="part">{html.escape(caption)}</p>')
        for name in names:
            article = _article(site, name)
            title = html.escape(article.h1.get_text())
            contents.append(f'<p><a href="#{name}">{title}</a></p>')
            pages.append(str(article))
    return _DOCUMENT.format(
        static=(site / "_static").resolve().as_uri(),
        title=html.escape(config["title"]),
        author=html.escape(config["author"]),
        contents="".join(contents),
        pages="\n".join(pages),
    )


def _article(site: Path, name: str) -> Any:
    """A page's article, with its anchors and links made unique within the whole book."""
    path = site / f"{name}.html"
    if not path.is_file():
        raise BookError(f"{path} is missing. Give --site a folder that 'gpcore book' wrote.")
    # The theme's menus are a large part of a page, and slow to parse.
    text = path.read_text(encoding="utf-8")
    article: Any = BeautifulSoup(text[text.find("<article") :], "html.parser").article
    # Without its script an interactive figure leaves its static picture in view.
    for element in [*article.find_all("script"), *article.find_all(class_=_SCREEN_ONLY)]:
        element.extract()
    for fold in article.find_all("details"):
        is_cell = "hide" in fold.get("class", [])
        if is_cell and fold.summary:
            fold.summary.extract()
        # Code that only draws a figure stays out. Solutions, in words or in code, are printed.
        is_code = is_cell and fold.find_parent(class_="tag_hide-input")
        if is_code and not fold.find_parent(class_="tag_solution"):
            fold.extract()
        else:
            fold.name = "div"
    for element in article.find_all(id=True):
        element["id"] = f"{name}--{element['id']}"
    article["id"] = name
    for image in article.find_all("img", src=True):
        image["src"] = (path.parent / image["src"]).resolve().as_uri()
    for link in article.find_all("a", href=True):
        url = urlsplit(link["href"])
        if url.scheme:
            continue
        if url.path and not url.path.endswith(".html"):
            link.unwrap()
            continue
        page = posixpath.normpath(posixpath.join(name, "..", url.path)) if url.path else name
        link["href"] = "#" + "--".join(filter(None, [page.removesuffix(".html"), url.fragment]))
    return article
