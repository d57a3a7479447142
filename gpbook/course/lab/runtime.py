"""The Python of the lab: Pyodide, and an archive of the packages that Pyodide lacks."""

from __future__ import annotations

import hashlib
import json
import shutil
import zipfile
from importlib import metadata
from pathlib import Path

from packaging.utils import canonicalize_name

import gpbook
import gpcore
from gpbook.site import BookError

VERSION = "0.27.7"
CDN = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/"
# gpcore or the kernel imports these, so every kernel starts with them.
PRELOADED = ("numpy", "scipy", "matplotlib", "threadpoolctl", "ipython", "micropip", "sqlite3")
# The kernel loads these when a cell imports them.
_ON_DEMAND = ("ssl", "pandas", "scikit-learn")
# The kernel's own wheels, which go into our archive.
KERNEL_WHEELS = ("piplite", "ipykernel", "pyodide_kernel")
# What JupyterLite would install at each start, one by one. The lab has them, or does without.
NOT_TO_INSTALL = (*KERNEL_WHEELS, "comm", "ipython", "micropip", "sqlite3", "ssl", "jedi")
_CORE = ("pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip")
_LOCK = "pyodide-lock.json"
# Plain Python that Pyodide does not ship. The copies come from the environment of the build.
_BORROWED = ("comm", "emcee", "openpyxl", "et-xmlfile", "defusedxml")
# The study's records are large, and only chapters that need GPy read them.
_UNUSED_DATA = ("results/2021/", "results/authors/", "results/ours/")


def local_files(folder: Path) -> list[Path]:
    """The files of a Pyodide distribution that the lab needs. Refuse one that would not start."""
    advice = f"Give --pyodide the unpacked full distribution of Pyodide {VERSION}."
    try:
        lock = json.loads((folder / _LOCK).read_text(encoding="utf-8"))
        version = lock["info"]["version"]
        packages = {canonicalize_name(name): entry for name, entry in lock["packages"].items()}
    except (OSError, ValueError, KeyError, TypeError):
        raise BookError(f"{folder} has no readable {_LOCK}. {advice}") from None
    if version != VERSION:
        raise BookError(f"{folder} holds Pyodide {version}. {advice}")

    digests: dict[str, str] = {}
    waiting = [*PRELOADED, *_ON_DEMAND]
    while waiting:
        if (name := canonicalize_name(waiting.pop())) not in packages:
            raise BookError(f"{folder / _LOCK} does not list {name}. {advice}")
        if packages[name]["file_name"] not in digests:
            digests[packages[name]["file_name"]] = packages[name]["sha256"]
            waiting += packages[name]["depends"]
    names = [_LOCK, *_CORE, *sorted(digests)]
    if missing := [name for name in names if not (folder / name).is_file()]:
        more = f" and {len(missing) - 3} more files" if len(missing) > 3 else ""
        raise BookError(f"{folder} lacks {', '.join(missing[:3])}{more}. {advice}")
    for file, digest in digests.items():
        if hashlib.sha256((folder / file).read_bytes()).hexdigest() != digest:
            raise BookError(f"{folder / file} is damaged: its checksum is not that in {_LOCK}.")
    return [folder / name for name in names]


def copy(files: list[Path], target: Path) -> None:
    """Put the files that ``local_files`` chose into the lab."""
    target.mkdir()
    for path in files:
        shutil.copyfile(path, target / path.name)


def write_packages(root: Path, wheels: list[Path], target: Path) -> None:
    """Write the archive that a kernel unpacks into its site-packages, with the data of ``root``."""
    files = _under(Path(gpcore.__path__[0]), "gpcore/", ())
    files |= _under(Path(gpbook.__path__[0]), "gpbook/", ("_sources/",))
    files |= _under(root / "data", "gpbook/_sources/data/", _UNUSED_DATA)
    for name in _BORROWED:
        for file in metadata.files(name) or []:
            if file.suffix != ".pyc" and ".." not in file.parts and file.name != "direct_url.json":
                files[file.as_posix()] = Path(file.locate())
    version = gpcore.__version__
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, path in sorted(files.items()):
            archive.write(path, name)
        for wheel in wheels:
            with zipfile.ZipFile(wheel) as opened:
                for name in opened.namelist():
                    archive.writestr(name, opened.read(name))
        description = f"Metadata-Version: 2.1\nName: gpcore\nVersion: {version}\n"
        archive.writestr(f"gpcore-{version}.dist-info/METADATA", description)


def _under(folder: Path, prefix: str, leave_out: tuple[str, ...]) -> dict[str, Path]:
    found = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    return {
        prefix + name: path
        for name, path in found.items()
        if not name.startswith(leave_out) and "__pycache__" not in name and "/." not in f"/{name}"
    }
