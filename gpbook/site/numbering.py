"""Write the numbers and citations into the pages: ``python -m gpbook.site.numbering NAME...``."""

from __future__ import annotations

import argparse
import copy
import posixpath
import re
import sys
from pathlib import Path
from typing import Any

import nbformat
from pybtex.backends.plaintext import Backend
from pybtex.database import parse_file
from pybtex.richtext import Text

from gpbook.site import sources
from gpbook.site.execute import read, write
from gpbook.site.labels import WORDS, Labels
from gpbook.site.notebook import source_root

BIBLIOGRAPHY = "book/bibliography"
REFERENCES = "book/references.bib"
LINK = re.compile(
    r"\[(?P<text>[^\[\]]*)\]\((?=[\w.#])(?P<file>[\w./-]+\.(?:ipynb|md))?"
    r'(?:#(?P<label>(?P<kind>eq|fig|tab|alg|prop|ex|cite)-[\w-]+))?(?: "(?P<title>[^"]*)")?\)'
)
# The paper's figures and tables have no dot in their numbers. Another book's follow "their".
_TYPED = re.compile(
    r"(?<!\btheir\s)(?<!\bits\s)(?<!\bhis\s)(?<!\bher\s)(?<!\*\*)\b"
    r"(?:(?:figure|table|algorithm|proposition|equation)s?\s\(?\d+\.\d+|(?:chapter|exercise)s?\s\d+)",
    re.IGNORECASE,
)


class Book:
    """The pages of a book in memory, with every number and citation brought up to date."""

    def __init__(self, root: Path) -> None:
        self.chapters = sources.chapters(root)
        self.works = _works(root / REFERENCES)
        self.paths = {
            page: path
            for _, pages in sources.parts(root)
            for page in pages
            for path in (root / f"{page}.ipynb", root / f"{page}.md")
            if path.is_file()
        }
        self._stored = {page: _load(path) for page, path in self.paths.items()}
        self._pages = copy.deepcopy(self._stored)
        self.problems: dict[str, list[str]] = {page: [] for page in self.paths}
        self.numbers: dict[str, dict[str, str]] = {}
        self.cited: set[str] = set()
        for page, chapter in self.chapters.items():
            labels = Labels(chapter, self._pages[page].cells)
            self.numbers[page], self.problems[page] = labels.numbers, labels.problems
        for page, notebook in self._pages.items():
            for cell in notebook.cells:
                self._refer(page, cell)

    def is_stale(self, page: str) -> bool:
        """Whether the page's file lacks a number, or has a wrong one."""
        return bool(self._pages[page] != self._stored[page])

    def save(self, page: str) -> None:
        """Write a page back to its file."""
        if self.paths[page].suffix == ".md":
            self.paths[page].write_text(self._pages[page].cells[0].source, encoding="utf-8")
        else:
            write(self._pages[page], self.paths[page])

    def _refer(self, page: str, cell: Any) -> None:
        cell.source = LINK.sub(lambda link: self._link(page, link), cell.source)
        for output in cell.get("outputs", []):
            if text := output.get("data", {}).get("text/markdown"):
                output.data["text/markdown"] = LINK.sub(lambda link: self._link(page, link), text)
        for typed in _TYPED.findall(LINK.sub("", cell.source)):
            self.problems[page].append(f"{typed!r} is typed by hand: make it a link")

    def _link(self, page: str, link: re.Match[str]) -> str:
        folder, file, label = posixpath.dirname(page), link["file"] or "", link["label"]
        target = (
            posixpath.normpath(posixpath.join(folder, file)).rpartition(".")[0] if file else page
        )
        text = link["text"]
        if link["kind"] == "cite" and label in self.works:
            self.cited.add(label)
            authors, year, title = self.works[label]
            in_brackets = link.string[: link.start()].endswith("(")
            dated = f"{authors}, {year}" if in_brackets else f"{authors} ({year})"
            file = posixpath.relpath(f"{BIBLIOGRAPHY}.md", folder)
            return f'[{dated if year else authors}]({file}#{label} "{title}")'
        if number := self.numbers.get(target, {}).get(label):
            if link["kind"] == "eq":
                text = f"({number})"
            else:
                text = number if text[:1].isdigit() else f"{WORDS[link['kind']]} {number}"
            return f"[{text}]({file}#{label})"
        if not label and (word := re.fullmatch(r"([Cc]hapter)?\s?(\d*)", text)):
            if target in self.chapters:
                start = "" if text.isdigit() else f"{word[1] or 'Chapter'} "
                return f"[{start}{self.chapters[target]}]({file})"
        elif not label and not _TYPED.search(text):
            if target == BIBLIOGRAPHY and re.search(r"\d{4}", text):
                self.problems[page].append(f"{link[0]} should cite a key: [](#cite-KEY)")
            return link[0]
        self.problems[page].append(f"{link[0]} refers to nothing that has a number or a key")
        return link[0]


def _load(path: Path) -> Any:
    """A notebook, or a Markdown page as a notebook of one cell."""
    if path.suffix == ".ipynb":
        return read(path)
    cell = nbformat.v4.new_markdown_cell(path.read_text(encoding="utf-8"))
    return nbformat.v4.new_notebook(cells=[cell])


def _works(path: Path) -> dict[str, tuple[str, str, str]]:
    """The authors, year and title of each work, under its label."""

    def plain(latex: str) -> str:
        # render_as("text") would search every installed package for its backend on each call.
        return str(Text.from_latex(latex).render(Backend()))

    works = {}
    for key, entry in parse_file(path, "bibtex").entries.items() if path.is_file() else ():
        people = entry.persons.get("author", [])
        names = [plain(" ".join(p.prelast_names + p.last_names)) for p in people]
        title = plain(entry.fields["title"]).replace('"', "'")
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names) or title
        works[f"cite-{key}"] = authors, entry.fields.get("year", ""), title
    return works


def renumber(root: Path, paths: list[Path]) -> list[str]:
    """Bring these files up to date, and return the problems that an author must correct."""
    book, wanted = Book(root), {path.resolve() for path in paths}
    pages = [page for page, path in book.paths.items() if path.resolve() in wanted]
    for page in filter(book.is_stale, pages):
        book.save(page)
    return [
        f"{page}: {problem}" for page in pages for problem in dict.fromkeys(book.problems[page])
    ]


def main(arguments: list[str] | None = None) -> int:
    """Renumber the named pages, or all of them. No notebook is run."""
    parser = argparse.ArgumentParser(prog="python -m gpbook.site.numbering", description=__doc__)
    parser.add_argument("pages", nargs="*", help="names, such as likelihood; by default, all")
    names, root = parser.parse_args(arguments).pages, source_root()
    known = {
        path.stem: path for path in (*root.glob("notebooks/*.ipynb"), *root.glob("book/**/*.md"))
    }
    for name in set(names) - known.keys():
        parser.error(f"no page {name!r}; choose from {', '.join(sorted(known))}")
    problems = renumber(root, [known[name] for name in names or known])
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
