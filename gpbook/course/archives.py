"""Unpack a zip file that someone else made, within limits and only into the folder given."""

from __future__ import annotations

import errno
import lzma
import re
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
# A name that begins with a full stop is hidden, unless it is a person's or a notebook's.
_IGNORED = re.compile(
    r"\._|\.(?! |.*_assignsubmission_|.*\.ipynb$)|(__MACOSX|__pycache__|site-packages)$"
)


def is_ignored(parts: Iterable[str]) -> bool:
    """Whether a path is hidden, a cache, or part of an installed environment."""
    return any(map(_IGNORED.match, parts))


def unpack(archive: Path, folder: Path, megabytes: float, encoding: str | None = None) -> Files:
    """Write an archive's files into ``folder``. Their names in the archive name nothing on disk.

    ``encoding`` is that of names which declare none. A fault of the archive raises `BookError`,
    and one of this machine `OSError`.
    """
    files = {}
    try:
        with zipfile.ZipFile(archive, metadata_encoding=encoding) as opened:
            for number, (path, member) in enumerate(_members(opened, megabytes).items()):
                files[path] = folder / str(number)
                # zipfile reads no further than the size that a member declares.
                with opened.open(member) as packed, files[path].open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    except BookError:
        raise
    except UnicodeDecodeError:
        raise BookError("the names in it are not in UTF-8, so it must be unpacked first") from None
    except (*_DAMAGE, OSError) as error:
        # Damaged bzip2 data give no number, and an offset before the start of the file EINVAL.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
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
