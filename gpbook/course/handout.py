"""Export a folder for students: the chapters as worksheets, the data and the library."""

from __future__ import annotations

import json
import tempfile
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

import gpbook
import gpcore
from gpbook.course import worksheets
from gpbook.site import folders, sources
from gpbook.site.execute import write

# The install is not editable: that stores the folder's path in a .pth file, which Python 3.11 reads
# in the locale's encoding. On Windows, a path with an accent is then not found.
_README = """\
# Estimating Gaussian Processes: the worksheets

You need Python 3.11.5 or later. In this folder:

```sh
python -m venv .venv
source .venv/bin/activate    # on Windows: .venv\\Scripts\\activate
pip install . jupyterlab
jupyter lab
```

Then open [Start here](notebooks/{front}), which says how a worksheet works. Keep the
notebooks in `notebooks/`: they read `data/`, and they import the library whose source is in
`gpcore/`. If you change that source, run `pip install .` again and restart the notebook's kernel.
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

[project.scripts]
gpcore = "gpcore.cli:main"

[tool.hatch.build.targets.wheel]
packages = ["gpcore", "gpbook"]

# For code that runs outside notebooks/. The notebooks read data/ itself.
[tool.hatch.build.targets.wheel.force-include]
data = "gpbook/_sources/data"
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
        for name, notebook in worksheets.make_all(root, solutions).items():
            write(notebook, folder / "notebooks" / name)

        project = _PROJECT.format(version=gpcore.__version__, dependencies=_dependencies())
        (folder / "pyproject.toml").write_text(project, encoding="utf-8")
        (folder / "README.md").write_text(_README.format(front=worksheets.FRONT), encoding="utf-8")
        folders.publish(folder, out, "handout", protect_edits=True)


def _dependencies() -> str:
    """What the library and its notebooks need, as a TOML list."""
    wanted = set()
    for requirement in map(Requirement, metadata.requires("gpcore") or []):
        marker, requirement.marker = requirement.marker, None
        if marker is None or marker.evaluate({"extra": "notebooks"}):
            wanted.add(str(requirement))
    return json.dumps(sorted(wanted), indent=4)
