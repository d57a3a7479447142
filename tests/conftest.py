"""The fixtures of the tests that build a book."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def chromium_path():
    from gpbook.site.pdf import NO_CHROMIUM, find_chromium

    return find_chromium() or pytest.skip(NO_CHROMIUM)


@pytest.fixture(scope="session")
def make_book():
    """A function that writes a small book, with the real settings and styles, from cell sources.

    A cell is code, or (code, tags), or either of those with Markdown that starts with "md:".
    """
    import nbformat
    import yaml

    def cell(description):
        source, tags = (description, []) if isinstance(description, str) else description
        if source.startswith("md:"):
            return nbformat.v4.new_markdown_cell(source[3:], metadata={"tags": tags})
        return nbformat.v4.new_code_cell(source, metadata={"tags": tags})

    def make(root, **notebooks):
        shutil.copytree(ROOT / "book" / "_static", root / "book" / "_static")
        shutil.copy(ROOT / "_config.yml", root)
        config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
        config["repository"]["url"] = ""
        (root / "_config.yml").write_text(yaml.safe_dump(config))
        (root / "book" / "front.md").write_text("# Front\n")
        (root / "data").mkdir()
        (root / "data" / "answer.txt").write_text("42")
        (root / "notebooks").mkdir()
        for name, cells in notebooks.items():
            notebook = nbformat.v4.new_notebook(cells=list(map(cell, [f"md:# {name}", *cells])))
            notebook.metadata.language_info = {"name": "python"}
            nbformat.write(notebook, root / "notebooks" / f"{name}.ipynb")
        chapters = [{"file": f"notebooks/{name}"} for name in notebooks]
        parts = [{"caption": "Part", "chapters": chapters}]
        toc = {"format": "jb-book", "root": "book/front", "parts": parts}
        (root / "_toc.yml").write_text(yaml.safe_dump(toc))
        return root

    return make
