"""Unpack a zip file that someone else made, within limits and only into the folder given."""

from __future__ import annotations

import lzma
import shutil
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath, PureWindowsPath

from gpbook.site import BookError

# Files by their path in a submission, each with the place where it really is.
Files = dict[PurePosixPath, Path]
MOST_FILES = 50_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


def is_ignored(parts: Iterable[str]) -> bool:
    """Whether a path is hidden, a cache, or part of an installed environment."""
    return any(
        part.startswith((".", "__")) and part != "__init__.py" or part == "site-packages"
        for part in parts
    )


def unpack(archive: Path, folder: Path, megabytes: float) -> Files:
    """Write an archive's files into ``folder``. Their names in the archive name nothing on disk."""
    files = {}
    try:
        with zipfile.ZipFile(archive) as opened:
            for number, (path, member) in enumerate(_members(opened, megabytes).items()):
                files[path] = folder / str(number)
                # zipfile reads no further than the size that a member declares.
                with opened.open(member) as packed, files[path].open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    except BookError:
        raise
    except _DAMAGE as error:
        raise BookError(f"it is not a zip file that can be read ({error})") from None
    return files


def _members(archive: zipfile.ZipFile, megabytes: float) -> dict[PurePosixPath, zipfile.ZipInfo]:
    members = {}
    for member in archive.infolist():
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if ".." in path.parts or PureWindowsPath(member.filename).anchor:
            raise BookError(f"its path {member.filename!r} leads outside it")
        if not member.filename.endswith(("/", "\\")) and not is_ignored(path.parts):
            members[path] = member
    size = sum(member.file_size for member in members.values()) / 1e6
    if size > megabytes:
        raise BookError(f"it holds {size:,.0f} MB, and the limit is {megabytes:,.0f} MB")
    if len(members) > MOST_FILES:
        raise BookError(f"it holds {len(members):,} files, and the limit is {MOST_FILES:,}")
    return members
