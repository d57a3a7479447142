"""Files as people save them give the same numbers as a clean one, or a message that helps."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gpcore.tables import grid, read_runs
from gpcore.tables.columns import read_points
from gpcore.tables.dates import write_date
from gpcore.tables.write import csv_bytes

NAMES = ["température", "flow", "yield"]
DATA = np.array(
    [[20.5, 1013.25, -1.25], [-3.75, 998.0, 0.002], [18.0, 12000.5, 1234.5], [0.125, 7.0, 3.0]]
)


def text(delimiter=",", cell=repr, header=True):
    rows = [NAMES] * header + [[cell(value) for value in row] for row in DATA.tolist()]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def comma(value):
    return repr(value).replace(".", ",")


def continental(value, thousands="."):
    return f"{value:,}".translate(str.maketrans({",": thousands, ".": ","}))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def with_first_column(name, cells):
    lines = text().splitlines()
    return "".join(f"{cell},{line}\n" for cell, line in zip([name, *cells], lines, strict=True))


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "runs.csv"  # whatever it holds: the content decides, not the name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


FRAME = pd.DataFrame(DATA, columns=NAMES)
SHEET = [NAMES, *DATA.tolist()]
HEAD, BODY = text().split("\n", 1)

NEED_NO_NOTE = {
    "clean": text(),
    "tabs": text("\t"),
    "semicolons": text(";"),
    "bars": text("|"),
    "spaces": text(" "),
    "aligned": FRAME.to_string(index=False),
    "tabs and spaces": text("\t").replace("7.0", "\t7.0").replace("flow", " flow"),
    "padded": text(" , "),
    "quoted": text(",", '"{}"'.format),
    "trailing delimiter": text().replace("\n", ",\n"),
    "sep line": "sep=;\n" + text(";", comma),
    "windows line ends": text().replace("\n", "\r\n") + "\x1a",
    "old mac line ends": text().replace("\n", "\r"),
    "blank rows": "\n\n" + text().replace("\n", "\n,,\n \n"),
    "markdown fence": f"```csv\n{text()}```\n",
    "savetxt": "# " + text(" ", "{:.18e}".format),
    "savetxt with commas": "# " + text(),
    "utf-8 mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + text()).encode("utf-16-be"),
    "utf-16 with no mark": text().encode("utf-16-le"),
    "utf-32": text().encode("utf-32"),
    "decomposed accent": text().replace("é", "e\u0301"),
    "decimal commas": text(";", comma),
    "decimal commas and tabs": text("\t", comma),
    "decimal commas and spaces": text(" ", comma),
    "decimal commas in quotes": text(",", lambda value: f'"{comma(value)}"'),
    "thousands": text(",", '"{:,}"'.format),
    "continental thousands": text(";", continental),
    "thousands with spaces": text(";", lambda value: continental(value, "\u202f")),
    "swiss thousands": text(";", lambda value: f"{value:,}".replace(",", "’")),
    "fortran exponents": text(" ", lambda value: f"{value:.8E}".replace("E", "D")),
    "typographic minus": text().replace("-", "−"),
    "brackets for minus": re.sub(r"-([\d.]+)", r"(\1)", text()),
    "xlsx": workbook(runs=SHEET),
    "xlsx with text cells": workbook(runs=[[str(cell) for cell in row] for row in SHEET]),
}
NEED_A_NOTE = {
    "code page": (text(";", comma).encode("cp1252"), "cp1252"),
    "title": ("Runs of March, second batch\n\n" + text(), "row 1: text above"),
    "padded title": ("Runs;;\nOperator;7;\n;;\n" + text(";", comma), "rows 1, 2: text above"),
    "title over spaces": ("My 4 runs of the pump\n" + text(" "), "row 1: text above"),
    "title of three words": ("Pump test results\n" + text(" "), "row 1: text above"),
    "comments": (f'# a "b, c\n{HEAD}\n# 1,2,3\n{BODY}', "row 3: a row that starts with #"),
    "units": (f"{HEAD}\n°C,m3/s,%\n{BODY}", "row 2"),
    "dashes for units": (f"{HEAD}\n-,-,-\n{BODY}", "row 2"),
    "header again": (text().replace("18.0", HEAD + "\n18.0"), "row 4: the header again"),
    "footer": (text() + "\nSource: our own runs\n", "row 7, text under the table"),
    "pandas index": (FRAME.to_csv(), "'column1': it is a row index"),
    "printed data frame": (FRAME.to_string(), "row index"),
    "markdown table": (
        f"|{HEAD}\n|---|---|---|\n".replace(",", "|")
        + "".join(f"|{line}" for line in text("|", header=False).splitlines(True)),
        "it is empty",
    ),
    "shuffled index": (with_first_column("", "7295"), "row index"),
    "index saved twice": (FRAME.reset_index(names="Unnamed: 0").to_csv(), "'Unnamed: 0'"),
    "named index": (with_first_column("Run", "1245"), "'Run': it is a row index"),
    "hash index": (with_first_column("#", "1234"), "'#': it is a row index"),
    "labels": (with_first_column("case", ["a1", "a2", "b1", "b2"]), "a label for each row"),
    "row names from R": (with_first_column("", "1234")[1:].replace(",", " "), "row index"),
    "remarks": (FRAME.assign(notes=["a; b", "", "two\nlines", "3"]).to_csv(index=False), "remarks"),
    "xlsx title and margin": (
        workbook(runs=[["Runs"], [], *([None, *row] for row in SHEET)]),
        "row 1: text above",
    ),
    "xlsx cover sheet": (workbook(about=[["Read me"]], runs=SHEET), "the sheet 'runs'"),
}


def assert_clean(runs, names=NAMES):
    np.testing.assert_array_equal(np.column_stack([runs.X, runs.y]), DATA)
    assert [*runs.input_names, runs.output_name] == names


@pytest.mark.parametrize("kind", NEED_NO_NOTE)
def test_other_spellings_give_the_same_numbers(save, kind):
    runs = read_runs(save(NEED_NO_NOTE[kind]))
    assert_clean(runs)
    assert runs.notes == ()


@pytest.mark.parametrize("kind", NEED_A_NOTE)
def test_what_is_left_out_or_assumed_is_said(save, kind):
    content, note = NEED_A_NOTE[kind]
    runs = read_runs(save(content))
    assert_clean(runs)
    assert note in " ".join(runs.notes)


@pytest.mark.parametrize("title", ["", "Runs of March\n", "# made by a script\n"])
@pytest.mark.parametrize(("delimiter", "cell"), [(",", repr), (" ", repr), (";", comma)])
def test_no_header_loses_no_row(save, title, delimiter, cell):
    if title == "Runs of March\n" and delimiter == " ":
        title = "Runs made in March\n"  # three words over three columns would be a header
    runs = read_runs(save(title + text(delimiter, cell, header=False)))
    assert_clean(runs, ["column1", "column2", "column3"])


@pytest.mark.parametrize(
    ("name", "page"), [("выход", "cp1251"), ("収率", "cp932"), ("řez", "cp1250")]
)
def test_a_code_page_is_settled_by_the_option_or_by_a_name(save, name, page):
    path = save(f"a,b,{name}\n{BODY}".encode(page))
    assert_clean(read_runs(path, encoding=page), ["a", "b", name])
    assert_clean(read_runs(path, target=name), ["a", "b", name])


DAY = 86400
MARCH_5 = datetime.datetime(2024, 3, 5, tzinfo=datetime.UTC).timestamp()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024-03-05", "2024-03-25 18:00"),
        ("2024-03-05T01:00:00+01:00", "2024-03-25T18:00:00.000Z"),
        ("2024/3/5", "2024-03-25 12:30:00 -0530"),
        ("05/03/2024", "25/03/2024 18:00:00"),
        ("3/5/24 12:00 AM", "3/25/24 6:00 PM"),
        ("5.3.2024", "25.03.2024 18:00"),
        ("05-Mar-24", "Monday, March 25th, 2024 6:00 pm"),
        ("2024年3月5日", "25 March 2024 18:00"),
    ],
)
def test_dates_are_seconds_since_1970(save, first, second):
    runs = read_runs(save(f"when;y\n{first};1\n{second};2\n"))
    assert runs.X[:, 0].tolist() == [MARCH_5, MARCH_5 + 20.75 * DAY]
    assert "seconds since 1970-01-01" in runs.notes[-1]
    assert [write_date(day) for day in runs.X[:, 0]] == ["2024-03-05", "2024-03-25 18:00:00"]


def test_dates_in_a_workbook_between_spaces_and_without_hyphens(save):
    late = datetime.datetime(2024, 3, 25, 18)
    for content in (
        workbook(runs=[["date", "y"], [datetime.date(2024, 3, 5), 1], [late, 2]]),
        f"date y\n2024-03-05 00:00:00 1\n{late} 2\n",
    ):
        assert read_runs(save(content)).X[:, 0].tolist() == [MARCH_5, MARCH_5 + 20.75 * DAY]
    compact = read_runs(save("date,y\n20240229,1\n20240305,2\n"))
    assert compact.X[:, 0].tolist() == [MARCH_5 - 5 * DAY, MARCH_5]


def test_percentages_currencies_and_truth_values(save):
    runs = read_runs(save('share,on,cost\n12.5%,TRUE,"$1,200.50"\n7%,false,-$3\n'))
    assert runs.X.tolist() == [[0.125, 1], [0.07, 0]]
    assert runs.y.tolist() == [1200.5, -3]
    assert "'12.5%' was read as 0.125" in runs.notes[0]


# content, what the message says, the option that it leads to, and the first input then read
SETTLED = [
    (
        "d,y\n01/02/2024,1\n",
        "row 2, column 'd'.*--dates dmy",
        {"dates": "dmy"},
        [MARCH_5 - 33 * DAY],
    ),
    ("d,y\n01/02/2024,1\n", "2024-01-02 .--dates mdy", {"dates": "mdy"}, [MARCH_5 - 63 * DAY]),
    ("x\ty\n1,234\t1\n5\t2\n", "row 2, column 'x'.*--decimal", {"decimal": "comma"}, [1.234, 5]),
    ("x;y\n1.234;1\n5;2\n", "1.234 or 1234", {"decimal": "comma"}, [1234, 5]),
    ("x,y\n1,2\n\n3,\n5,6\n", "row 4, column 'y'.*--drop-inc", {"drop_incomplete": True}, [1, 5]),
    ("x,y\n#N/A,2\n3,4\n5,6\n", "row 2, column 'x'.*--drop-inc", {"drop_incomplete": True}, [3, 5]),
    ("x,y\nabout 1,2\n3,4\n5,6\n", "row 2, column 'x'.*--skip-rows 2", {"skip_rows": [2]}, [3, 5]),
    ("x,y\n1,2\n3,inf\n5,6\n", "row 3, column 'y': 'inf'", {"skip_rows": [3]}, [1, 5]),
    ("x,y\n1,2\n3,4,5\n5,6\n", "row 3 has 3 cells.*--skip-rows 3", {"skip_rows": [3]}, [1, 5]),
    ("x z y\n1 2 3\n3 4\n5 6 7\n", "row 3 has 2 cells", {"skip_rows": [3]}, [1, 5]),
    ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "row 4.*--skip-rows 4", {"skip_rows": [4]}, [1, 3]),
    ("x,m,y\n1,tin,2\n3,tin,4\n", "row 2, column 'm'.*--ignore 'm'", {"ignore": ["m"]}, [1, 3]),
    ("0,1,2\n5,6,7\n8,9,4\n", "--header-row 1", {"header_row": 1}, [5, 8]),
    ("0,1,2\n5,6,7\n8,9,4\n", "--header-row 0", {"header_row": 0}, [0, 5, 8]),
    ("1,5,6\n2,8,9\n3,7,4\n", "--ignore column1", {"ignore": ["column1"]}, [5, 8, 7]),
    ("1,5,6\n2,8,9\n3,7,4\n", "--inputs column1,column2", {"inputs": ["1,2"]}, [1, 2, 3]),
    ("x,x,y\n5,2,3\n4,5,6\n", "columns 1, 2 are all called 'x'", {"inputs": ["2"]}, [2, 5]),
    (workbook(a=SHEET, b=[[5, 6], [7, 8]]), "'a', 'b'.*--sheet", {"sheet": "b"}, [5, 7]),
]


@pytest.mark.parametrize(("content", "message", "option", "x"), SETTLED, ids=range(len(SETTLED)))
def test_the_option_that_a_message_names_settles_it(save, content, message, option, x):
    path = save(content)
    with pytest.raises(ValueError, match=message):
        read_runs(path)
    assert read_runs(path, **option).X[:, 0].tolist() == x


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("y\n1.5\n2.5\n", "at least one input"),
        ("x,y\n1,\n2,\n", "column 'y' is empty"),
        ("oops,2\n3,4\n5,6\n", "row 1, column 'column1': 'oops'"),
        ("x,y\n1,2\n3,4\n5\n", "row 4, column 'y'"),
        ("x;y\n1,5;2\n2.5;3\n", "row 2, column 'x'.*comma.*row 3.*point"),
        ("x,y\n5%,2\n6,3\n", "row 3, column 'x'.*same unit"),
        ("x,y\n1e999,2\n6,3\n", "row 2, column 'x'.*too large"),
        ("x,y\n10²,2\n6,3\n7,4\n", "row 2, column 'x'"),
        ("x,y\n1_0,2\n6,3\n7,4\n", "row 2, column 'x'"),
        ("x,y\n2024-02-30,2\n2024-02-03,3\n2024-02-04,3\n", "row 2, column 'x'.*not a date"),
        ("x,y\n1.5,2\n2024-02-03,3\n2.5,3\n", "row 3, column 'x'.*not a number"),
        ("x,y\n25/03/2024,2\n03/25/2024,3\n", "row 3, column 'x'.*day first"),
        ('x,y,notes\n1,2,"a\n3,4,b\n5,6,c\n', "row 2 has a quotation mark"),
        (workbook(runs=[["x", "y"], [1, 2], [3, "=A3*2"], [4, 5]]), "row 3, column 'y'"),
        (workbook(runs=SHEET)[:500], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) + bytes(20), "not a text table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_place(save, content, message):
    with pytest.raises(ValueError, match=rf"runs\.csv: .*{message}"):
        read_runs(save(content))


def test_an_input_that_happens_to_count_is_kept(save):
    assert read_runs(save("t,y\n0,5\n1,7\n2,4\n")).X[:, 0].tolist() == [0, 1, 2]
    assert read_runs(save("1,5\n2,7\n3,4\n")).X[:, 0].tolist() == [1, 2, 3]
    runs = read_runs(save("week,x,y\n1,5,1\n2,7,1\n3,4,2\n"))
    assert runs.input_names == ("week", "x")
    assert "kept as an input" in runs.notes[0]


def test_columns_are_chosen_by_name_or_position(save):
    path = save(text())
    runs = read_runs(path, "FLOW")
    assert (runs.input_names, runs.output_name) == (("température", "yield"), "flow")
    runs = read_runs(path, "1", inputs=["yield"])
    assert (runs.X[:, 0].tolist(), runs.y.tolist()) == (DATA[:, 2].tolist(), DATA[:, 0].tolist())
    assert runs.notes == ("Left out, as asked: 'flow'.",)
    with pytest.raises(ValueError, match="no column 'flux'. The columns are 'température', 'flow'"):
        read_runs(path, "flux")
    with pytest.raises(ValueError, match="named twice"):
        read_runs(path, "flow", inputs=["flow"])


@pytest.mark.parametrize(
    ("content", "names", "expected"),
    [
        ("b,extra,a\n1,,2\n3,text,4\n", ["a", "b"], [[2, 1], [4, 3]]),
        ("1,2\n", ["a", "b"], [[1, 2]]),
        ("a\n1,5\n2,25\n", ["a"], [[1.5], [2.25]]),
        ("New points\na\n1.5\n", ["a"], [[1.5]]),
        ("500,400\n1,2\n", ["400", "500"], [[2, 1]]),
    ],
)
def test_new_points_are_matched_by_name(save, content, names, expected):
    assert read_points(save(content), names).X.tolist() == expected


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_BYTES", 99), ("MAX_COLUMNS", 1), ("MAX_ROWS", 9)]
)
def test_limits_are_enforced(save, monkeypatch, limit, value):
    monkeypatch.setattr(grid, limit, value)
    with pytest.raises(ValueError, match="limit"):
        read_runs(save("x,y\n" + "1,2\n" * 400))


def test_a_workbook_that_unpacks_too_far_is_refused_unopened(save, monkeypatch):
    monkeypatch.setattr(grid, "MAX_UNZIPPED_BYTES", 10_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    with pytest.raises(ValueError, match="unpacks to more than"):
        read_runs(save(file.getvalue()))


def test_written_names_stay_text_and_read_back(save):
    names = ["=1+1", "+a", "-b", "@c", "1e5", "2024-03-05", "Mar 2024", 'say "x", y', "é", "a;=b"]
    row = np.random.default_rng(0).normal(size=len(names)).tolist()
    written = csv_bytes(names, [row], for_excel=True)
    assert written.decode().startswith(
        "\ufeff'=1+1,'+a,'-b,'@c,'1e5,'2024-03-05,'Mar 2024,\"say \"\"x\"\", y\",é,a;'=b\n"
    )
    assert read_points(save(written), names).X.tolist() == [row]
