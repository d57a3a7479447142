"""Downloads and exports, built by the platforms' rules: each mark reaches exactly its owners.

The rules are those of Moodle's `mod/assign/classes/downloader.php` and `gradingtable.php`, and of
Canvas's `lib/content_zipper.rb` and `lib/gradebook_exporter.rb`.
"""

import csv
import html
import io
import re
import unicodedata
import zipfile

import pytest

from gpbook.course import submissions
from gpbook.course.gradebook import Gradebook
from gpbook.site import BookError

SHEET = "worksheets_01_priors_and_conditioning.ipynb"
PEOPLE = [
    "Zoë O'Neil",
    unicodedata.normalize("NFD", "José Núñez"),
    "राम शर्मा",
    "रीमा शर्मा",
    "สมชาย ใจดี",
    "İpek Işık",
    "李 伟",
    "محمد علي",
    ". Sukarno",
    "__Al Under_score",
    "=Eve; =1+1",
]
GROUPS = ["Lab 1 Team 2", "Lab 2 Team 1", "Mon 10:00", "A/B", "R&D", "Who? *", "Team_1", "Team_2"]


def moodle_file(name, number, is_group=False, in_folder=True):
    name = html.escape(name, quote=False) if is_group else name
    name = re.sub("[&<>\"`|':\\\\/]", "", name.replace("_", " "))
    prefix = f"{re.sub('[*?]', '_', name)}_{number}_assignsubmission_file"
    return f"{prefix}/{SHEET}" if in_folder else f"{prefix}_{SHEET}"


def moodle_rows(names, groups=None, maximum="100.00", heading="Maximum grade"):
    rows = [["Identifier", "Full name", "Grade", heading, "Last modified (grade)", "Feedback"]]
    rows += [[f"Participant {k}", name, "", maximum, "-", ""] for k, name in enumerate(names, 101)]
    for row, group in zip(rows, ["Group", *groups], strict=True) if groups else ():
        row.insert(2, group)
    return rows


def canvas_file(name, user, file=SHEET):
    name = re.sub(r"_(\d+)_", r"\1", name).lower()
    kept = (c for c in name if re.match("L|M|Nd|Pc", unicodedata.category(c)))
    return f"{''.join(kept)}_{user}_{user + 9000}_{file}"


def canvas_rows(names, grade=""):
    return [
        ["Student", "ID", "SIS Login ID", "Section", "Notes", "Quiz (11)", "Lab (12)", "Score"],
        ["", "", "", "", "", "", "Manual Posting", ""],
        ["    Points Possible", "", "", "", "", "5.00", "100.00", "(read only)"],
        *(
            [f'="{name}"' if name[0] == "=" else name, str(k), "x", "A", "ill", "4.00", grade, "80"]
            for k, name in enumerate(names, 101)
        ),
    ]


@pytest.fixture
def upload(tmp_path):
    """The copy's rows, when each file in turn deserves 1%, 2% and so on."""

    def upload(files, rows, column=None, delimiter=","):
        with zipfile.ZipFile(tmp_path / "class.zip", "w") as archive:
            for percent, name in enumerate(files, 1):
                archive.writestr(name, str(percent))
        with (tmp_path / "export.csv").open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
        students = submissions.find(tmp_path / "class.zip", tmp_path)
        shares = [int(path.read_text()) / 100 for s in students for path in s.files.values()]
        Gradebook(tmp_path / "export.csv", column, students).write(tmp_path / "copy.csv", shares)
        text = (tmp_path / "copy.csv").read_text(encoding="utf-8-sig")
        for separator in ",;\t":
            cells = [c for row in csv.reader(io.StringIO(text), delimiter=separator) for c in row]
            assert not [cell for cell in cells if re.match(r"\s*([=+@]|-\d)", cell)]
        return list(csv.DictReader(io.StringIO(text), delimiter=delimiter))

    return upload


def percents(count):
    return [f"{k}.00" for k in range(1, count + 1)]


@pytest.mark.parametrize("in_folder", [True, False])
@pytest.mark.parametrize("heading", ["Maximum grade", "Maximum Grade"])
def test_moodle_marks_names_in_any_script(upload, heading, in_folder, capsys):
    files = [moodle_file(name, k, in_folder=in_folder) for k, name in enumerate(PEOPLE, 101)]
    rows = moodle_rows([*PEOPLE, "Ab Sent"], heading=heading)
    rows[1][2], rows[1][-1] = "40.00", "Two\nlines"
    copy = upload(files, rows)
    assert [row["Grade"] for row in copy] == [*percents(len(PEOPLE)), ""]
    assert copy[0] == dict(zip(*rows[:2], strict=True)) | {"Grade": "1.00"}
    printed = capsys.readouterr().out
    assert "as they were: Ab Sent" in printed and "Zoë O'Neil (was 40.00)" in printed


@pytest.mark.parametrize("count", [1, len(GROUPS)])
def test_a_moodle_group_gets_its_own_mark_and_no_other(upload, count):
    # The groups' numbers are also those of participants.
    files = [moodle_file(group, 108 - k, is_group=True) for k, group in enumerate(GROUPS[:count])]
    copy = upload(files, moodle_rows([f"Student {k}" for k in range(16)], GROUPS * 2))
    assert [row["Grade"] for row in copy] == 2 * [*percents(count), *[""] * (8 - count)]


def test_moodle_groups_that_share_a_cleaned_name_are_refused(upload):
    with pytest.raises(
        BookError, match="may belong to the group '1:23' or '12:3'|'12:3' or '1:23'"
    ):
        upload([moodle_file("1:23", 5, is_group=True)], moodle_rows("AB", ["1:23", "12:3"]))


def test_a_groups_number_is_not_taken_for_a_participants(upload):
    with pytest.raises(BookError, match="no student who handed in"):
        upload([moodle_file("Red", 101, is_group=True)], moodle_rows(["Li Wei"]))


def test_moodles_anonymous_marking_goes_by_number(upload):
    rows = [[cell for k, cell in enumerate(row) if k != 1] for row in moodle_rows("AB")]
    assert [row["Grade"] for row in upload([moodle_file("Participant", 102)], rows)] == ["", "1.00"]


@pytest.mark.parametrize(
    ("maximum", "delimiter", "mark"),
    [("50", ",", "0.50"), ("12.500", ",", "0.125"), ("7,00000", ";", "0,07000")],
)
def test_a_mark_has_the_decimals_of_the_maximum(upload, maximum, delimiter, mark):
    [row] = upload([moodle_file("A", 101)], moodle_rows("A", maximum=maximum), None, delimiter)
    assert row["Grade"] == mark


def test_a_comment_that_looks_like_a_formula_is_not_uploaded_changed(upload, capsys):
    rows = moodle_rows("A")
    rows[1][-1] = "-1 for lateness"
    assert "Feedback" not in upload([moodle_file("A", 101)], rows)[0]
    assert "leaves out 'Feedback'" in capsys.readouterr().out


@pytest.mark.parametrize("file", [SHEET, "01_priors.ipynb", "20261234_lab.ipynb"])
def test_canvas_marks_names_in_any_script_and_uploads_nothing_else(upload, file, capsys):
    files = [canvas_file(name, k, file) for k, name in enumerate(PEOPLE, 101)]
    points, *copy = upload(files, canvas_rows([*PEOPLE, "Ab Sent"]), "Lab")
    assert list(points.values()) == ["    Points Possible", "", "", "", "100.00"]
    assert list(points) == ["Student", "ID", "SIS Login ID", "Section", "Lab (12)"]
    assert [row["ID"] for row in copy] == [str(101 + k) for k in range(len(PEOPLE))]
    assert [row["Lab (12)"] for row in copy] == percents(len(PEOPLE))
    printed = capsys.readouterr().out
    assert "not in the copy: Ab Sent" in printed and "groups" not in printed


def test_a_canvas_group_is_marked_under_the_member_that_its_file_names(upload, capsys):
    files = [canvas_file(group, 101 + 2 * k) for k, group in enumerate([*GROUPS, "Team_900", "★"])]
    _, *copy = upload(files, canvas_rows([f"Student {k}" for k in range(20)]), "Lab")
    assert [row["ID"] for row in copy] == [str(k) for k in range(101, 121, 2)]
    assert [row["Lab (12)"] for row in copy] == percents(10)
    assert "team_1 (under Student 12)" in capsys.readouterr().out


def test_folders_are_matched_by_name(upload):
    files = [f"{name}/{SHEET}" for name in ("zoë oneil", "रीमा शर्मा")]
    _, *copy = upload(files, canvas_rows(["O'Neil, Zoë", "शर्मा, राम", "शर्मा, रीमा"]), "Lab")
    assert {row["ID"]: row["Lab (12)"] for row in copy} == {"101": "1.00", "103": "2.00"}


ADA = canvas_file("Ada", 101)


@pytest.mark.parametrize(
    ("file", "rows", "column", "message"),
    [
        (ADA, canvas_rows(["Ada"]), None, r"one of the assignments .*'Quiz \(11\)', 'Lab \(12\)'"),
        (ADA, canvas_rows(["Ada"]), "Lab 2", "one of the assignments"),
        (canvas_file("Ada", 105), canvas_rows(["Ada"]), "Lab", "no student who handed in"),
        (canvas_file("Team_101", 102), canvas_rows("AB"), "Lab", "number of A or of B"),
        (f"anon_Ab3x9_9005_{SHEET}", canvas_rows("A", "N/A"), "Lab", "graded anonymously"),
        (ADA, moodle_rows(["Ada"]), None, "no student who handed in"),
        (ADA, moodle_rows(["Ada"], maximum="0.00"), None, "no maximum above zero"),
        (ADA, moodle_rows(["Ada"], heading="Scale"), None, "graded in points"),
        (ADA, [["Name", "Mark"]], None, "is neither Moodle's"),
        (ADA, [], None, "is neither Moodle's"),
    ],
    ids=range(10),
)
def test_an_unfit_export_is_refused(upload, file, rows, column, message):
    with pytest.raises(BookError, match=message):
        upload([file], rows, column)
