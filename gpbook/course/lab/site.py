"""Write the lab: JupyterLite's application, our notebooks, the runtime and a front page."""

from __future__ import annotations

import html
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata, resources
from pathlib import Path
from string import Template
from typing import Any

from gpbook.course import worksheets
from gpbook.course.lab import chapters, runtime
from gpbook.course.lab.output_limit import MOST_DISPLAYS
from gpbook.site import BookError, packages, sources
from gpbook.site.execute import read

_KERNEL = "@jupyterlite/pyodide-kernel-extension"
_FILE_MENU = [
    {"command": "docmanager:download", "rank": 6},  # JupyterLite shows it from version 0.7
    {"command": "gpcore:restore", "rank": 6},
]
_SETTINGS = {
    "@jupyterlab/notebook-extension:tracker": {
        # An interactive figure looks for its place when it is displayed, so none may be left out.
        "windowingMode": "none",
        "showEditorForReadOnlyMarkdown": False,
        "maxNumberOutputs": MOST_DISPLAYS + 10,  # or the note of our own limit would be folded away
    },
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 2},
    "@jupyterlab/mainmenu-extension:plugin": {
        "menus": [{"id": "jp-mainmenu-file", "items": _FILE_MENU}]
    },
}
# From a file no script can be imported, and the front page says what to do.
_ADDED_TO_THE_PAGE = """\
<script>
  if (location.protocol === "file:") location.replace("../index.html" + location.search);
</script>
<link rel="stylesheet" href="../scripts/page.css">
<script type="module" src="../scripts/main.js"></script>
</body>"""


def write_lab(root: Path, notebooks: Mapping[str, Path], lab: Path, pyodide: list[Path]) -> None:
    """Write the lab of the book in ``root``. With no files in ``pyodide``, it uses the CDN."""
    _write_application(lab)
    if pyodide:
        runtime.copy(pyodide, lab / "pyodide")
    shipped = lab / "extensions" / _KERNEL / "static" / "pypi"
    wheels = [path for name in runtime.KERNEL_WHEELS for path in shipped.glob(f"{name}-*.whl")]
    runtime.write_packages(root, wheels, lab / "packages.zip")
    settings = {"index": "pyodide/" if pyodide else runtime.CDN, "packages": runtime.PRELOADED}
    script = f"const SETTINGS = {json.dumps(settings)};\n{_asset('kernel.js')}"
    (lab / "kernel.js").write_text(script, encoding="utf-8")

    runnable = {
        name: (path.name, read(path))
        for name, path in notebooks.items()
        if name not in packages.BUILT_ON
    }
    made = worksheets.make_all(root, solutions=False)
    sheets = {Path(file).stem.partition("_")[2]: (file, sheet) for file, sheet in made.items()}
    for name in runnable.keys() & sheets.keys():
        chapters.point_to_worksheet(runnable[name][1], f"../worksheets/{sheets[name][0]}")
    links = {
        "notebooks": _add(runnable, lab, "notebooks"),
        "worksheets": _add(sheets, lab, "worksheets"),
    }
    _list_contents(lab / "files", lab)

    numbers = {Path(page).name: number for page, number in sources.chapters(root).items()}
    lists = {folder: _as_list(entries, numbers) for folder, entries in links.items()}
    source = "this site" if pyodide else "Pyodide's public server, cdn.jsdelivr.net"
    front = Template(_asset("front.html")).substitute(lists, source=source)
    (lab / "index.html").write_text(front, encoding="utf-8")


def _asset(name: str) -> str:
    return resources.files("gpbook.course.lab").joinpath(name).read_text(encoding="utf-8")


def _write_application(lab: Path) -> None:
    """Have JupyterLite unpack itself, and point it at our scripts."""
    for package in ("jupyterlite-core", "jupyterlite-pyodide-kernel"):
        metadata.version(package)  # the command line explains a missing one
    command = [sys.executable, "-m", "jupyterlite_core", "build", "--output-dir", str(lab)]
    command += ["--apps", "lab", "--no-sourcemaps", "--no-unused-shared-packages"]
    with tempfile.TemporaryDirectory(prefix="gpcore-") as empty:  # it takes in what it finds there
        done = subprocess.run(command, cwd=empty, capture_output=True, text=True, errors="replace")
    if done.returncode or not (lab / "extensions" / _KERNEL).is_dir():
        report = (done.stdout + done.stderr)[-3000:]
        raise BookError(f"JupyterLite did not build a lab with a Pyodide kernel:\n{report}")

    config = json.loads((lab / "jupyter-lite.json").read_text(encoding="utf-8"))
    options = config["jupyter-config-data"]
    options.update(exposeAppInBrowser=True, settingsOverrides=_SETTINGS)
    options["litePluginSettings"][f"{_KERNEL}:kernel"].update(
        pyodideUrl="./kernel.js",
        disablePyPIFallback=True,
        loadPyodideOptions={"packages": runtime.NOT_TO_INSTALL},
    )
    (lab / "jupyter-lite.json").write_text(json.dumps(config, indent=1), encoding="utf-8")
    shutil.copytree(Path(__file__).with_name("scripts"), lab / "scripts")
    page = lab / "lab" / "index.html"
    text = page.read_text(encoding="utf-8").replace("</body>", _ADDED_TO_THE_PAGE)
    page.write_text(text, encoding="utf-8")


def _add(
    notebooks: Mapping[str, tuple[str, Any]], lab: Path, folder: str
) -> dict[str, tuple[str, str]]:
    """Write each notebook to its file. Return the path and title of each that runs."""
    (lab / "files" / folder).mkdir(parents=True)
    entries = {}
    for name, (file, notebook) in notebooks.items():
        if name not in packages.BUILT_ON:
            entries[name] = f"{folder}/{file}", worksheets.title(notebook)
        # By this, a copy that was renamed or uploaded can still be restored.
        notebook.metadata["gpcore"] = {"version": 1, "original": f"{folder}/{file}"}
        # Not through nbformat, which splits texts into lines that JupyterLite does not rejoin.
        text = json.dumps(chapters.adapt(notebook, name), indent=1)
        (lab / "files" / folder / file).write_text(text, encoding="utf-8")
    return entries


def _as_list(entries: Mapping[str, tuple[str, str]], numbers: Mapping[str, int]) -> str:
    return "\n".join(
        f'<li><a href="lab/index.html?path={html.escape(path)}">'
        f"<span>{numbers.get(name, '')}</span>{html.escape(title)}</a></li>"
        for name, (path, title) in entries.items()
    )


def _list_contents(folder: Path, lab: Path) -> None:
    """Write each folder's listing as Jupyter's contents API gives it.

    JupyterLite would need the whole of Jupyter Server to do this.
    """
    now = datetime.now(UTC).isoformat()

    def describe(path: Path) -> dict[str, Any]:
        inside = path.relative_to(lab / "files")
        return {
            "name": inside.name,
            "path": "/".join(inside.parts),
            "type": "directory" if path.is_dir() else "notebook",
            "size": None if path.is_dir() else path.stat().st_size,
            "writable": True,
            **dict.fromkeys(["created", "last_modified"], now),
            **dict.fromkeys(["content", "format", "mimetype"]),
        }

    children = sorted(folder.iterdir())
    listing = describe(folder) | {"format": "json", "content": list(map(describe, children))}
    target = lab / "api" / "contents" / folder.relative_to(lab / "files") / "all.json"
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(json.dumps(listing, indent=1), encoding="utf-8")
    for child in filter(Path.is_dir, children):
        _list_contents(child, lab)
