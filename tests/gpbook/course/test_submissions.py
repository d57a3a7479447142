"""Whose work is whose: the platforms' downloads, and students' zip files."""

import io
import json
import zipfile

import pytest

from gpbook.course import archives, submissions
from gpbook.site import BookError

SHEET = "01_priors_and_conditioning.ipynb"
WORK = json.dumps({"cells": [{"cell_type": "code", "source": "def mended_band(m, c): return m"}]})


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture(params=["folder", "zip"])
def find(request, tmp_path):
    """Finds the students in some files, which are given as a folder or as a zip file."""

    def find(files):
        source = tmp_path / ("class" if request.param == "folder" else "class.zip")
        if request.param == "zip":
            source.write_bytes(zipped(files))
        for name, content in files.items() if request.param == "folder" else ():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "scratch").mkdir()
        return submissions.find(source, tmp_path / "scratch")

    return find


def summary(students):
    return [(s.name, s.id, [str(notebook.path) for notebook in s.notebooks]) for s in students]


MOODLE = {
    f"Zoë O'Neil_101_assignsubmission_file/{SHEET}": WORK,
    "Zoë O'Neil_101_assignsubmission_onlinetext/onlinetext.html": "",
    "Li Wei_102_assignsubmission_file_/work.zip": zipped({f"a/{SHEET}": WORK}),
    f"Li Wei_103_assignsubmission_file_{SHEET}": WORK,
    "Al Text_104_assignsubmission_onlinetext/onlinetext.html": "",
    f"__MACOSX/Li Wei_103_assignsubmission_file_{SHEET}": "",
}
CANVAS = {
    f"oneilzoë_101_9001_{SHEET}": WORK,
    "oneilzoë_101_9002_mine.py": "",
    f"van_wei_LATE_102_9003_{SHEET}": WORK,
    "textal_104_text.html": "",
    f"LATE_anon_Ab3x9_9005_{SHEET}": WORK,
}


@pytest.mark.parametrize("wrapper", ["", "downloads/week 1/"])
def test_moodle_gives_one_student_for_each_participant(find, wrapper):
    assert summary(find({wrapper + name: MOODLE[name] for name in MOODLE})) == [
        ("Al Text", "104", []),
        ("Li Wei", "102", [f"work.zip/a/{SHEET}"]),
        ("Li Wei", "103", [SHEET]),
        ("Zoë O'Neil", "101", [SHEET]),
    ]


@pytest.mark.parametrize(
    "files",
    [CANVAS, {f"submissions/{n}": CANVAS[n] for n in CANVAS}, {"submissions.zip": zipped(CANVAS)}],
    ids=["flat", "in a folder", "in a zip"],
)
def test_canvas_gives_one_student_for_each_user(find, files):
    students = find(files)
    assert summary(students) == [
        ("anon_Ab3x9", "anon_Ab3x9", [SHEET]),
        ("oneilzoë", "101", [SHEET]),
        ("textal", "104", []),
        ("van_wei", "102", [SHEET]),
    ]
    assert [bool(student.notes) for student in students] == [True, False, False, True]
    assert "mine.py" in map(str, students[1].files)


def test_zip_files_alone_are_a_student_each(find):
    files = {"ada.zip": zipped({SHEET: WORK}), "bob.zip": zipped({SHEET: WORK})}
    assert summary(find(files)) == [(n, "", [f"{n}.zip/{SHEET}"]) for n in ("ada", "bob")]


def test_one_student_may_have_several_downloads(find):
    names = [SHEET, "lab (1).ipynb", "lab (2).ipynb"]
    assert summary(find({f"ada/{name}": WORK for name in names})) == [("ada", "", names)]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([f"week/ada/{SHEET}", f"week/bob/{SHEET}"], "cannot tell whether"),
        ([f"{group}/{name}/{SHEET}" for group in "ab" for name in "xy"], "cannot tell whether"),
        ([f"all/Lab_ada_attempt_{SHEET}", f"all/Lab_bob_attempt_{SHEET}"], "cannot tell whether"),
        ([*(f"a/{name}" for name in CANVAS), f"b/{SHEET}"], "a holds the work of 3 students"),
        (["ada.ipynb", "bob.ipynb"], "has no folders"),
    ],
)
def test_students_are_never_merged(find, names, message):
    with pytest.raises(BookError, match=message):
        find(dict.fromkeys(names, WORK))


def test_a_students_bad_zip_costs_nobody_else(find, monkeypatch, tmp_path):
    monkeypatch.setattr(submissions, "STUDENT_MEGABYTES", 1)
    students = find(
        {
            "big/a.zip": zipped({SHEET: WORK, "zeros": bytes(2_000_000)}),
            "cut/a.zip": zipped({SHEET: WORK})[:-30],
            "fine/a.zip": zipped({SHEET: WORK, ".venv/zeros": bytes(2_000_000)}),
            "up/a.zip": zipped({"../../escaped.ipynb": WORK}),
        }
    )
    assert [len(student.notebooks) for student in students] == [0, 0, 1, 0]
    notes = " ".join(note for student in students for note in student.notes)
    assert all(words in notes for words in ("limit is 1 MB", "not a zip file", "leads outside"))
    assert not list(tmp_path.rglob("escaped*"))


@pytest.mark.parametrize(
    ("name", "megabytes", "message"),
    [
        ("../up", 9, "leads outside"),
        ("a\\..\\..\\up", 9, "leads outside"),
        ("{folder}/absolute", 9, "leads outside"),
        ("C:drive", 9, "leads outside"),
        ("large", 1, "holds 2 MB, and the limit is 1 MB"),
    ],
)
def test_a_bad_archive_is_refused_before_anything_is_written(tmp_path, name, megabytes, message):
    archive, out = tmp_path / "a.zip", tmp_path / "in" / "out"
    out.mkdir(parents=True)
    archive.write_bytes(zipped({"first": "", name.format(folder=tmp_path): bytes(2_000_000)}))
    with pytest.raises(BookError, match=message):
        archives.unpack(archive, out, megabytes)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]


@pytest.mark.parametrize(
    ("files", "stray"),
    [(CANVAS, "answers.py"), (MOODLE, "a.ipynb"), ({f"ada/{SHEET}": WORK}, "bob.zip")],
)
def test_a_file_that_belongs_to_nobody_stops_the_command(find, files, stray):
    with pytest.raises(BookError, match=f"cannot tell who handed in {stray}\\."):
        find(files | {stray: WORK, "marks.csv": ""})


def test_files_of_one_name_and_a_notebook_with_a_hidden_name_are_all_read(find):
    [ada] = find({f"ada_7_900_{SHEET}": WORK, f"ada_7_901_{SHEET}": WORK, "ada_7_902_.a.ipynb": ""})
    assert len(ada.notebooks) == 3


def test_names_in_a_zip_are_read_as_utf8_or_refused(tmp_path):
    source, data = tmp_path / "class.zip", zipped({f"Zo--/{SHEET}": WORK})
    source.write_bytes(data.replace(b"Zo--", "Zoë".encode()))  # as macOS writes them, with no flag
    assert [student.name for student in submissions.find(source, tmp_path)] == ["Zoë"]
    source.write_bytes(data.replace(b"Zo--", "Zoë ".encode("cp850")))
    with pytest.raises(BookError, match="not in UTF-8, so it must be unpacked first"):
        submissions.find(source, tmp_path)


def test_a_students_zip_from_windows_is_opened(find):
    data = zipped({f"-bung/{SHEET}": WORK}).replace(b"-bung", "Übung".encode("cp850"))
    assert summary(find({"ada/a.zip": data})) == [("ada", "", [f"a.zip/Übung/{SHEET}"])]
