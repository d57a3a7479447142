"""Export a folder for students: the chapters as worksheets, the data and the library."""

from __future__ import annotations

import json
import re
import tempfile
import textwrap
from importlib import metadata
from pathlib import Path
from typing import Any

from nbformat.v4 import new_markdown_cell
from packaging.requirements import Requirement

import gpbook
import gpcore
from gpbook.course import worksheets
from gpbook.site import folders, packages, sources
from gpbook.site.execute import tags, write

# The install is not editable: that stores the folder's path in a .pth file, which Python 3.11 reads
# in the locale's encoding. On Windows, a path with an accent is then not found.
_README = """\
# Estimating Gaussian Processes: the worksheets

You need Python 3.11.5 or later. In this folder, on macOS or Linux:

```sh
python3 -m venv .venv
source .venv/bin/activate
pip install . jupyterlab
jupyter lab
```

On Windows, the first two lines are `py -m venv .venv` and `.venv\\Scripts\\activate`.

Then open [Start here](notebooks/{front}), which says how a worksheet works. Keep the
notebooks in `notebooks/`: they read `data/`, and they import the library whose source is in
`gpcore/`. If you change that source, run `pip install .` again and restart the notebook's kernel.

The chapters on the paper need GPy and python-flint, and say so at the top. A few cells of other
chapters are skipped without GPy. To run all of these, add `pip install ".[paper]"`.
Most Macs must compile GPy: run `xcode-select --install` first.
"""

_PROJECT = """\
[build-system]
requires = ["hatchling>=1.27"]
build-backend = "hatchling.build"

[project]
name = "gpcore"
version = "{version}"
requires-python = ">=3.11"
dependencies = {dependencies}

[project.optional-dependencies]
paper = {paper}

[project.scripts]
gpcore = "gpcore.cli:main"

[tool.hatch.build.targets.wheel]
packages = ["gpcore", "gpbook"]

# For code that runs outside notebooks/. The notebooks read data/ itself.
[tool.hatch.build.targets.wheel.force-include]
data = "gpbook/_sources/data"
"""

# Outside our lab, JupyterLab opens the editor at a double click but gives it no cursor.
_INVITATION = "Double-click here, then click at the end of this text, and write."
_GUARD = """\
from importlib.util import find_spec

if not find_spec("{module}"):
    print("Skipped: this cell needs {package}. README.md says how to install it.")
else:
"""


def export(root: Path, out: Path, *, solutions: bool = False) -> None:
    """Write the hand-out of the book in ``root`` to ``out``. Edited files are never replaced.

    With ``solutions``, it is the teacher's copy, in which every exercise is answered.
    """
    folders.check_destination(out, "handout")
    with tempfile.TemporaryDirectory(prefix="gpcore-") as scratch:
        folder = Path(scratch)
        # The teaching guide gives answers away too.
        sources.copy(
            root / "book", folder / "book", leave_out=("_static", "answers", "teaching.md")
        )
        for name in ("data", "LICENSE"):
            sources.copy(root / name, folder / name)
        for package in (gpcore, gpbook):
            source = Path(package.__path__[0])
            sources.copy(source, folder / source.name, leave_out=("_sources",))

        files = worksheets.file_names(root)
        for page in folder.glob("book/**/*.md"):
            text = worksheets.relink(page.read_text(encoding="utf-8"), files)
            page.write_text(text, encoding="utf-8")
        (folder / "notebooks").mkdir()
        sheets = worksheets.make_all(root, solutions)
        for name, file in files.items():
            if file != worksheets.FRONT:
                _run_without_the_extra(sheets[file], name)
            for cell in sheets[file].cells:
                cell.source = cell.source.replace(worksheets.INVITATION, _INVITATION)
            write(sheets[file], folder / "notebooks" / file)

        project = _PROJECT.format(version=gpcore.__version__, **_dependencies())
        (folder / "pyproject.toml").write_text(project, encoding="utf-8")
        (folder / "README.md").write_text(_README.format(front=worksheets.FRONT), encoding="utf-8")
        folders.publish(folder, out, "handout", protect_edits=True)


def _run_without_the_extra(notebook: Any, name: str) -> None:
    """Say what a chapter on the paper needs. Elsewhere, skip a cell whose package is missing."""
    if name in packages.BUILT_ON:
        needs = " and ".join(sorted(packages.BUILT_ON[name]))
        note = f"> **This chapter needs {needs}.** The [README](../README.md) says what to install."
        notebook.cells.insert(0, new_markdown_cell(note, id="needs-the-extra"))
        return
    for cell in notebook.cells:
        for package in packages.of_tags(tags(cell)):
            folded, code = re.findall(r"(?s)\A(# Folded[^\n]*\n)?(.*)", cell.source)[0]
            guard = _GUARD.format(module=package.removeprefix("python-"), package=package)
            cell.source = folded + guard + textwrap.indent(code, "    ")


def _dependencies() -> dict[str, str]:
    """What the library and the course need, and what only the paper does, as TOML lists."""
    wanted: dict[str, set[str]] = {"dependencies": set(), "paper": set()}
    for requirement in map(Requirement, metadata.requires("gpcore") or []):
        marker, requirement.marker = requirement.marker, None
        if marker is None or marker.evaluate({"extra": "notebooks"}):
            is_extra = requirement.name.lower() in (packages.GPY.lower(), packages.FLINT)
            wanted["paper" if is_extra else "dependencies"].add(str(requirement))
    return {key: json.dumps(sorted(names), indent=4) for key, names in wanted.items()}
