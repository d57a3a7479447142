"""Write a site or a hand-out into a folder without harming anything else that is in it.

A hidden file in the folder lists what was written there. Only those files are ever removed.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from pathlib import Path

from gpbook.site import BookError

_VERSION = 1


def mark(folder: Path, kind: str) -> None:
    """Note that a folder holds a site or a hand-out, with an empty list of files to remove."""
    if not _listing(folder, kind).exists():
        _write_listing(folder, kind, {})


def check_destination(folder: Path, kind: str) -> dict[str, str]:
    """Refuse a folder that is someone else's. Return the hash of each file published there."""
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir():
        raise BookError(f"{nearest} is a file. Give --out a folder.")
    if not os.access(nearest, os.W_OK):
        raise BookError(f"{nearest} cannot be written to. Give --out another folder.")
    if not folder.exists() or not any(folder.iterdir()):
        return {}
    try:
        listing = json.loads(_listing(folder, kind).read_text(encoding="utf-8"))
        if listing["version"] == _VERSION:
            return dict(listing["files"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise BookError(
        f"{folder} is not empty, and is not a {kind} that this version of gpcore wrote, so it was "
        "left alone. Give --out a new or empty folder."
    )


def publish(source: Path, folder: Path, kind: str, *, protect_edits: bool = False) -> None:
    """Make ``folder`` hold the files of ``source``, in place of those published there before."""
    old = check_destination(folder, kind)
    new = {name: _digest(source / name) for name in _files(source, kind)}
    present = _files(folder, kind)
    if protect_edits:
        at_risk = [name for name in present if name in old or name in new]
        edited = [n for n in at_risk if _digest(folder / n) not in (old.get(n), new.get(n))]
        if edited:
            raise BookError(
                f"{folder} was left alone, because writing it again would lose the changes to "
                f"{', '.join(edited)}. Give --out another folder."
            )
    folder.mkdir(parents=True, exist_ok=True)
    # Listed before they are copied, so that an interrupted copy can simply be repeated.
    _write_listing(folder, kind, new | old)
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, folder / name)
    for name in present:
        if name in old and name not in new:
            (folder / name).unlink()
            for parent in Path(name).parents[:-1]:
                if not any((folder / parent).iterdir()):
                    (folder / parent).rmdir()
    _write_listing(folder, kind, new)


def _listing(folder: Path, kind: str) -> Path:
    return folder / f".gpcore-{kind}.json"


def _write_listing(folder: Path, kind: str, files: dict[str, str]) -> None:
    text = json.dumps({"version": _VERSION, "files": files}, indent=1)
    _listing(folder, kind).write_text(text, encoding="utf-8")


def _files(folder: Path, kind: str) -> list[str]:
    paths = (p for p in folder.rglob("*") if p.is_file() and p != _listing(folder, kind))
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
