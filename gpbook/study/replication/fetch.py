"""Get the authors' designs and results, and check each file against its stored digest.

Only the files listed in data/authors.sha256 are taken. None of them is code.
"""

import hashlib
import http.client
import io
import lzma
import tarfile
import urllib.request
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path

from gpbook.site.notebook import data_path

COMMIT = "b44b47a97881e1156dc8a831e8bf31ba3c55b564"
URL = f"https://github.com/saferGPMLE/saferGPMLE/archive/{COMMIT}.tar.gz"
ARCHIVE = "saferGPMLE.tar.gz"
_PATIENCE = 30  # seconds of silence from the server


def digests() -> dict[str, str]:
    """The SHA-256 of each file that we read, by its path in their repository."""
    lines = data_path("authors.sha256").read_text(encoding="utf-8").splitlines()
    return {name: digest for digest, name in map(str.split, lines)}


def fetch(source: str | None, out: Path) -> Path:
    """Put the checked files in `out`/authors, and return that folder.

    `source` is a copy of their repository, an archive of it, or the address of one. Without it,
    an earlier run's files or an archive in `out` serve, and otherwise the pinned commit is fetched.
    """
    wanted, folder, archive = digests(), out / "authors", out / ARCHIVE
    if source is None and not _faults(dict(_in_folder(folder, wanted)), wanted):
        return folder
    source = source or (str(archive) if archive.exists() else URL)
    if source.startswith(("http://", "https://")):
        files = dict(_in_archive(_download(source, archive), source, wanted))
    elif (path := Path(source).expanduser()).is_dir():
        # They may name the repository, the folder around it, or its folder safergpy.
        roots = [path, path.resolve().parent, *sorted(path.iterdir())]
        root = next((root for root in roots if (root / "safergpy").is_dir()), path)
        files = dict(_in_folder(root, wanted))
    else:
        files = dict(_in_archive(path.read_bytes(), source, wanted))
    if faults := _faults(files, wanted):
        raise ValueError(
            f"{source} is not the authors' data at commit {COMMIT[:7]}: {faults[0]}. Of the "
            f"{len(wanted)} files, {len(faults)} are missing or differ. Get them from {URL}"
        )
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def _download(url: str, archive: Path) -> bytes:
    print(f"Downloading {url}", flush=True)
    try:
        with urllib.request.urlopen(url, timeout=_PATIENCE) as response:
            return bytes(response.read())
    except (OSError, http.client.HTTPException) as error:
        raise RuntimeError(
            f"The authors' data could not be downloaded ({getattr(error, 'reason', error)}). On a "
            f"machine with a network, download\n  {URL}\nSave it as\n  {archive.resolve()}\nand "
            "run the command again without --authors, or give --authors any copy of it."
        ) from None


def _in_folder(root: Path, names: Collection[str]) -> Iterator[tuple[str, bytes]]:
    return ((name, (root / name).read_bytes()) for name in names if (root / name).is_file())


def _in_archive(content: bytes, source: str, names: Collection[str]) -> Iterator[tuple[str, bytes]]:
    """The wanted members, at the top of the archive or inside one folder."""
    try:
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            for member in archive:
                inner = member.name.removeprefix("./")
                name = inner if inner in names else inner.partition("/")[2]
                if name in names and member.isfile() and (file := archive.extractfile(member)):
                    yield name, file.read()
    except (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError):
        raise ValueError(
            f"{source} is not a whole tar archive. Download it again from {URL}, or unpack it "
            "yourself and give --authors the folder."
        ) from None


def _faults(files: dict[str, bytes], wanted: dict[str, str]) -> list[str]:
    """Line ends do not count, since git changes them on Windows."""
    faults = []
    for name, digest in wanted.items():
        if name not in files:
            faults.append(f"{name} is missing")
        elif hashlib.sha256(files[name].replace(b"\r\n", b"\n")).hexdigest() != digest:
            faults.append(f"{name} has another digest")
    return faults
