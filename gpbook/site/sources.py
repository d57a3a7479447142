"""The book's sources: its pages in order, and a copy of them to work on."""

from __future__ import annotations

import shutil
from pathlib import Path

import yaml

from gpbook.site import BookError

SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks", "data")


def parts(root: Path) -> list[tuple[str, list[str]]]:
    """Each part's caption and pages, such as ``notebooks/likelihood``. The front page is first."""
    if not (root / "_toc.yml").is_file():
        raise BookError(f"the book's sources are not in {root}. Install gpcore from its checkout.")
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    listed = [(p["caption"], [page["file"] for page in p["chapters"]]) for p in toc["parts"]]
    return [("", [toc["root"]]), *listed]


def chapters(root: Path) -> dict[str, int]:
    """The number of each page in a numbered part."""
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    pages = [page["file"] for p in toc["parts"] if p.get("numbered") for page in p["chapters"]]
    return {page: number for number, page in enumerate(pages, 1)}


def notebooks(root: Path) -> dict[str, Path]:
    """The book's notebooks by name, in reading order."""
    paths = (root / f"{page}.ipynb" for _, pages in parts(root) for page in pages)
    return {path.stem: path for path in paths if path.is_file()}


def copy(source: Path, target: Path, *, leave_out: tuple[str, ...] = ()) -> None:
    """Copy a file or folder, without caches. The copy is writable even if the original is not."""
    for path in [source, *source.rglob("*")]:
        inside = path.relative_to(source)
        skipped = any(p.startswith(".") or p in ("__pycache__", *leave_out) for p in inside.parts)
        if path.is_file() and not skipped:
            (target / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / inside)


def stage(root: Path, folder: Path) -> Path:
    """Copy all that a build reads into ``folder``, and return it."""
    for name in SOURCES:
        copy(root / name, folder / name)
    return folder
