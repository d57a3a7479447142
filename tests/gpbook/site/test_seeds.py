"""A seed changes the numbers of a course chapter, and not its lesson: ``make test-seeds``.

A run has the chapter's solutions in it, but goes on past a false claim as a worksheet does, so that
one run shows them all. With none, it also passes under ``nbconvert --execute``. What it printed is
kept in ``_build/seeds``, and it is not repeated until its code or gpcore's changes.
"""

import hashlib
import re
from pathlib import Path

import pytest

from gpbook.site import sources
from gpbook.site.execute import complaints, execute, read, tags, write
from gpbook.site.notebook import FAILED_CLAIM, WORKSHEET_SETTINGS

ROOT = Path(__file__).parents[3]
COURSE = [Path(page).name for _, part in sources.parts(ROOT)[1:3] for page in part]
LIBRARY = [
    path
    for path in sorted(ROOT.glob("gp*/**/*.py"))
    if not {"cli", "commands", "course"} & set(path.relative_to(ROOT).parts)
]
NONSENSE = r"(?<![\w\\])(nan|inf|None)\b|(?<![\d.,])[01](\.0)? times|\b1 (points|seeds|functions)"


def printed(notebook):
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            yield output.get("text") or output.get("data", {}).get("text/markdown", "")


@pytest.mark.seeds
@pytest.mark.parametrize("name", COURSE)
@pytest.mark.parametrize("seed", range(1, 11))
def test_a_chapter_keeps_its_lesson(name, seed, tmp_path):
    notebook = read(ROOT / "notebooks" / f"{name}.ipynb")
    settings = next(cell for cell in notebook.cells if "parameters" in tags(cell))
    settings.source, count = re.subn(r"(?m)^seed = 0\b", f"seed = {seed}", settings.source)
    assert count == 1
    settings.source = WORKSHEET_SETTINGS + settings.source

    code = [cell.source.encode() for cell in notebook.cells if cell.cell_type == "code"]
    digest = hashlib.sha256(b"".join([*code, *map(Path.read_bytes, LIBRARY)])).hexdigest()
    record = ROOT / "_build" / "seeds" / f"{name}-{seed}.md"
    if not (record.exists() and record.read_text(encoding="utf-8").endswith(digest)):
        write(notebook, tmp_path / f"{name}.ipynb")
        ran = execute(tmp_path / f"{name}.ipynb", {})
        assert complaints(ran) == []
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text("\n\n".join([*filter(None, printed(ran)), digest]), encoding="utf-8")

    lines = record.read_text(encoding="utf-8").splitlines()
    wrong = [line for line in lines if FAILED_CLAIM in line or re.search(NONSENSE, line)]
    assert not wrong, "\n".join(wrong)
    stored = "\n".join(printed(notebook)).splitlines()
    assert set(lines[:-1]) - set(stored), "the seed changes no number"
