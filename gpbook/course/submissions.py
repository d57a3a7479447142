"""Find the students in a download from Moodle or Canvas, or in a folder of folders."""

from __future__ import annotations

import os
import re
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from gpbook.course import archives, submitted
from gpbook.course.archives import Files
from gpbook.course.platforms import canvas, moodle
from gpbook.course.platforms.export import Owner
from gpbook.course.submitted import Notebook
from gpbook.site import BookError

CLASS_MEGABYTES, STUDENT_MEGABYTES = 2000, 200
# What a browser, Jupyter or Canvas adds to the name of a second copy.
_COPY = re.compile(r"( ?\(\d+\)|-Copy\d+|-\d+)+(?=\.ipynb)")


@dataclass
class Student:
    """One row of the marks."""

    name: str
    platform: str = ""
    id: str = ""  # on that platform
    files: Files = field(default_factory=dict)
    notebooks: list[Notebook] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    other_readings: set[Owner] = field(default_factory=set)  # of the names of their files

    @property
    def owner(self) -> Owner:
        return Owner(self.name, self.platform, self.id)


def find(source: Path, scratch: Path) -> list[Student]:
    """The students in a folder or a zip file. Archives are unpacked under ``scratch``."""
    if source.is_dir():
        files, folders = _walk(source)
    else:
        files, folders = _unpack_class(source, source.name, scratch), set()
    students = _split(_unwrapped(files, source, scratch), folders, source)
    for student in students:
        _open_zips(student, scratch)
        student.notebooks = submitted.read_all(student.files)
        student.notes += [f"{n.path} cannot be read." for n in student.notebooks if n.cells is None]
    _refuse_merged([student for student in students if not student.platform])
    names = Counter(student.name for student in students)
    for student in students:
        if names[student.name] > 1 and student.id:
            student.notes.append(f"{student.platform} ID {student.id}.")
    return sorted(students, key=lambda student: (student.name, student.id))


def _walk(source: Path) -> tuple[Files, set[str]]:
    """The files under a folder, and those of its own folders that hold none."""
    files: Files = {}
    empty = set()
    for entry in source.iterdir():
        if archives.is_ignored([entry.name]):
            continue
        found = [entry] if entry.is_file() else []
        for parent, folders, names in os.walk(entry, onerror=_stop) if entry.is_dir() else ():
            folders[:] = [name for name in folders if not archives.is_ignored([name])]
            found += [Path(parent, name) for name in names if not archives.is_ignored([name])]
        files |= {PurePosixPath(p.relative_to(source).as_posix()): p for p in found if p.is_file()}
        if entry.is_dir() and not found:
            empty.add(entry.name)
    return files, empty


def _stop(error: OSError) -> None:
    """A folder that cannot be listed must not pass for an empty one."""
    raise error


def _unpack_class(archive: Path, name: str, scratch: Path) -> Files:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    try:
        return archives.unpack(archive, folder, CLASS_MEGABYTES, "utf-8")
    except BookError as error:
        raise BookError(f"{name} was refused: {error}.") from None


def _unwrapped(files: Files, source: Path, scratch: Path) -> Files:
    """Go inside a single folder or zip file that only wraps the class."""
    tops = {path.parts[0] for path in files if len(path.parts) > 1 or _is_work(path)}
    if len(tops) != 1 or _readings(top := tops.pop()):
        return files
    if PurePosixPath(top) in files:
        if not _is_zip(PurePosixPath(top)):
            return files
        unpacked = _unpack_class(files[PurePosixPath(top)], top, scratch)
        return _unwrapped(unpacked, source, scratch) if _owners(unpacked) else files
    inside = {p.relative_to(top): real for p, real in files.items() if p.is_relative_to(top)}
    is_zipped_folder = source.is_file() and top == source.stem
    return _unwrapped(inside, source, scratch) if is_zipped_folder or _owners(inside) else files


def _readings(name: str) -> list[tuple[Owner, str]]:
    """Each owner that a platform's name of a file or folder can mean, with the rest of the name."""
    return moodle.read_name(name) or canvas.read_name(name)


def _owners(files: Files) -> set[Owner]:
    """The platform's users whose notebooks or zip files are among these, at any depth."""
    names = {part for path in files if _is_work(path) for part in path.parts}
    return {owner for name in names for owner, _ in _readings(name)[:1]}


def _is_zip(path: PurePosixPath) -> bool:
    return path.suffix.lower() == ".zip"


def _is_work(path: PurePosixPath) -> bool:
    return submitted.is_notebook(path) or _is_zip(path)


def _split(files: Files, empty_folders: set[str], source: Path) -> list[Student]:
    """Give each file to the student that the first part of its path names."""
    students: dict[Owner, Student] = {}

    def student(top: str) -> tuple[Student, str]:
        (owner, rest), *others = _readings(top) or [(Owner(top), "")]
        found = students.setdefault(owner, Student(*owner))
        found.other_readings |= {other for other, _ in others}
        if canvas.is_late(top):
            found.notes = ["Canvas says that it was late."]
        return found, rest

    loose = {}
    for path, real in files.items():
        top, *inside = path.parts
        if inside or _readings(top):
            found, rest = student(top)
            own_name = PurePosixPath(rest, *inside)
            found.files[path if own_name in found.files else own_name] = real
        else:
            loose[path] = real
    for name in empty_folders:
        student(name)
    if not students:  # then each zip file is a student's
        for path in list(filter(_is_zip, loose)):
            student(path.stem)[0].files[path] = loose.pop(path)
    if not students:
        raise BookError(
            f"{source} has no folders, and its files are not named as Moodle or Canvas names "
            "them. Put each student's notebooks in a folder of their own."
        )
    _refuse_strays(loose, is_download=any(owner.platform for owner in students))
    return list(students.values())


def _refuse_strays(loose: Files, is_download: bool) -> None:
    """Stop at a file that may be someone's work. The teacher's CSV files may lie beside them."""
    strays = [p for p in loose if _is_work(p) or (is_download and p.suffix.lower() != ".csv")]
    if strays:
        raise BookError(
            f"cannot tell who handed in {', '.join(sorted(map(str, strays)))}. Put each file in "
            "a folder with its student's name, or move it out of the class."
        )
    if loose:
        print(f"In no student's folder, and not read: {', '.join(sorted(map(str, loose)))}")


def _open_zips(student: Student, scratch: Path) -> None:
    """Add what a student's zip files hold to their files. A zip inside a zip stays closed."""
    room: float = STUDENT_MEGABYTES
    for path in sorted(filter(_is_zip, student.files)):
        try:
            files = archives.unpack(student.files[path], Path(tempfile.mkdtemp(dir=scratch)), room)
        except BookError as error:
            student.notes.append(f"{path} was refused: {error}.")
            continue
        room -= sum(real.stat().st_size for real in files.values()) / 1e6
        student.files |= {path / inside: real for inside, real in files.items()}
        student.notes += [f"{path / p} was not opened." for p in files if _is_zip(p)]


def _refuse_merged(folders: list[Student]) -> None:
    """Refuse a layout in which a folder that would count as one student holds several."""
    advice = "Give the command the folder or zip file that has one entry for each student."
    for folder in folders:
        if len(owners := _owners(folder.files)) > 1:
            raise BookError(f"{folder.name} holds the work of {len(owners)} students. {advice}")
    # One student may keep two versions. If every folder does, the folders are probably groups.
    rivals = [_rival_copies(folder) for folder in folders if folder.notebooks]
    if rivals and all(rivals):
        raise BookError(
            f"cannot tell whether {' and '.join(rivals[0][:2])} are the work of one student or of "
            f"two. {advice} If they are one student's, put them in one folder with the same name "
            "but for a number, as in 'a.ipynb' and 'a (1).ipynb'."
        )


def _rival_copies(folder: Student) -> list[str]:
    """Notebooks that answer one exercise, and are not plainly downloads of the same file."""
    copies = defaultdict(set)
    for notebook in folder.notebooks:
        if not re.match(r"\d\d_[^/]+$", str(notebook.path)):  # the hand-out's own name
            for name in notebook.answered:
                copies[name].add(_COPY.sub("", f"{folder.name}/{notebook.path}"))
    return next((sorted(paths) for paths in copies.values() if len(paths) > 1), [])
