"""Whose work is whose: the platforms' downloads, students' zip files, and their gradebooks."""

import csv
import io
import json
import zipfile

import pytest

from gpbook.course import archives, submissions
from gpbook.course.gradebook import Gradebook
from gpbook.course.submissions import Student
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


WORKSHEET = """\ufeff\
Identifier,"Full name",Group,Grade,"Maximum Grade","Last modified (grade)","Feedback comments"
"Participant 101","Zoë O'Neil",Red,,100.00,-,"Two
lines"
"Participant 102","Li Wei",Blue,40.00,100.00,"Monday, 5 October 2026, 9:00 AM",
"Participant 7","Ab Sent",Blue,,100.00,-,
"""
EXPORT = """\
Student,ID,SIS Login ID,Section,Quiz (11),Lab 1 (12),Current Score
,,,,,Manual Posting,
    Points Possible,,,,5.00,12.00,(read only)
"O'Neil, Zoë",101,zo,A,4.00,,80
"Wei, Li",102,lw,A,EX,,
"""


def filled(tmp_path, text, students, shares, column=None, delimiter=","):
    """The cells that the copy changes, by the first cell of their row."""
    (tmp_path / "export.csv").write_text(text, encoding="utf-8")
    Gradebook(tmp_path / "export.csv", column, students).write(tmp_path / "copy.csv", shares)
    before, after = (
        list(csv.reader(io.StringIO(t), delimiter=delimiter))
        for t in (text, (tmp_path / "copy.csv").read_text(encoding="utf-8"))
    )
    return {
        (old[0], heading): b
        for old, new in zip(before, after, strict=True)
        for heading, a, b in zip(before[0], old, new, strict=True)
        if a != b
    }


def test_moodles_worksheet_gets_scaled_marks_and_the_unmatched_are_named(tmp_path, capsys):
    people = [("Zoë ONeil", "101"), ("Li Wei", "102"), ("New Comer", "103")]
    students = [Student(name, "Moodle", number) for name, number in people]
    assert filled(tmp_path, WORKSHEET, students, [2 / 3, 0, 1]) == {
        ("Participant 101", "Grade"): "66.67",
        ("Participant 102", "Grade"): "0.00",
    }
    printed = capsys.readouterr().out
    assert "not in the gradebook: New Comer" in printed and "as they were: Ab Sent" in printed
    assert "Li Wei (was 40.00)" in printed


def test_a_moodle_groups_number_is_not_taken_for_a_participants(tmp_path):
    groups = [Student("Red", "Moodle", "102"), Student("Green", "Moodle", "7")]
    assert filled(tmp_path, WORKSHEET, groups, [1, 1]) == {("Participant 101", "Grade"): "100.00"}


def test_canvas_gets_marks_in_the_chosen_column_only(tmp_path):
    students = [Student("oneilzoë", "Canvas", "101"), Student("li wei")]
    assert filled(tmp_path, EXPORT, students, [0.5, 1], "Lab 1") == {
        ("O'Neil, Zoë", "Lab 1 (12)"): "6.00",
        ("Wei, Li", "Lab 1 (12)"): "12.00",
    }


def test_semicolons_and_decimal_commas_are_kept(tmp_path):
    text = "Student;ID;Section;Lab (1)\n    Points Possible;;;5,00\nAda;3;A;\n"
    found = filled(tmp_path, text, [Student("ada", "Canvas", "3")], [0.5], delimiter=";")
    assert found == {("Ada", "Lab (1)"): "2,50"}


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (EXPORT, None, r"one of the assignments .*'Quiz \(11\)', 'Lab 1 \(12\)'"),
        (EXPORT, "Lab 2", "one of the assignments"),
        (EXPORT.replace("12.00", "0.00"), "Lab 1", "no maximum above zero"),
        (EXPORT.replace(",101,", ",105,"), "Lab 1", "no student who handed in"),
        (WORKSHEET, None, "no student who handed in"),
        (WORKSHEET.replace("Maximum Grade", "Scale"), None, "graded in points"),
        ("Name,Mark\n", None, "is neither Moodle's"),
        ("", None, "is neither Moodle's"),
    ],
    ids=range(8),
)
def test_an_unfit_export_is_refused(tmp_path, text, column, message):
    with pytest.raises(BookError, match=message):
        filled(tmp_path, text, [Student("oneilzoë", "Canvas", "101")], [1], column)
