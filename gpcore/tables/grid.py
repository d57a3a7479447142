"""From the bytes of a file to a grid of cells: encodings, delimiters and workbooks."""

from __future__ import annotations

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from gpcore.arguments import inputs
from gpcore.tables.dates import read_date
from gpcore.tables.numbers import read_number
from gpcore.tables.options import DELIMITERS, ReadOptions, listed, quoted

MAX_BYTES = 100_000_000
MAX_UNZIPPED_BYTES = 500_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
SAMPLE_ROWS = 300  # how much of a file its delimiter and layout are judged from

Cell = str | float  # a workbook's numbers are never turned into text

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKED = ((rb"\x1f\x8b", "gzip"), (rb"BZh\d1AY&SY", "bz2"), (rb"\xfd7zXZ\0", "lzma"))
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_MARKDOWN = re.compile(r"```|\|[ :]*---[-|: ]*$")  # a fence, or the rule under a table's header
# Between spaces: quoted text, a date with its time, or anything else.
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M\b)?|\S+)')


class Row(NamedTuple):
    """A row that is not blank, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """The rows of a file, and the name of the delimiter between their cells (None if none)."""

    rows: list[Row]
    delimiter: str | None


def is_value(cell: Cell) -> bool:
    """Tell whether a cell is a number or a date under some convention."""
    return read_number(cell) is not None or bool(read_date(cell))


def read_grid(
    path: Path,
    options: ReadOptions,
    expected: Sequence[str],
    notes: list[str],
    to_fit: bool = False,
) -> Grid:
    """Read a text file or a workbook, told apart by content. `expected` names likely columns."""
    most = inputs.MAX_ROWS + len(options.skip_rows) if to_fit else MAX_ROWS
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    packing = next((module for mark, module in _PACKED if re.match(mark, data)), None)
    if packing and len(data) <= MAX_BYTES:
        data = _unpack(data, packing)
    if len(data) > MAX_BYTES:
        what = "the unpacked file" if packing else "the file"
        raise ValueError(
            f"{what} is larger than the limit of {MAX_BYTES // 10**6} MB. "
            "Keep only the rows and columns that you need, or split it."
        )
    if data.startswith(b"PK\x03\x04"):
        return Grid(_read_workbook(data, options.sheet, notes, most), None)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx with no password, or as CSV."
        )
    if options.sheet is not None:
        raise ValueError("--sheet is for .xlsx workbooks, and this is a text file. Leave it out.")
    text = _decode(data, options.encoding, expected, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:10_000])) > 5:
        raise ValueError(
            "this is not a text table or an .xlsx workbook. Save it as CSV, or, if it is text, "
            "name its encoding with --encoding."
        )
    if (count := text.count("\n")) > 3 * most:  # its beginning will show that it is too long
        head = text[: text.find("\n", len(text) * 2 * most // count)]
        _read_text(head, options, expected, most)
    return _read_text(text, options, expected, most)


def _unpack(data: bytes, module: str) -> bytes:
    """Unpack no more than is needed to tell that the limit is passed."""
    try:
        with import_module(module).open(io.BytesIO(data)) as file:
            return bytes(file.read(MAX_BYTES + 1))
    except Exception as error:  # each format has errors of its own
        raise ValueError(
            f"this is a compressed file ({module}) that cannot be unpacked: {error}."
        ) from None


def _read_text(text: str, options: ReadOptions, expected: Sequence[str], most: int) -> Grid:
    lines = io.StringIO(text, newline=None).readlines()
    lines = ["\n" if _MARKDOWN.match(line) else line for line in lines]
    delimiter = options.delimiter
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.I)):  # Excel's hint
        lines[0] = "\n"
        delimiter = delimiter or {mark: name for name, mark in DELIMITERS.items()}.get(declared[1])
    delimiter = delimiter or _detect_delimiter(lines, expected)
    return Grid(_collect(_split(lines, delimiter), most), delimiter)


def _decode(data: bytes, encoding: str | None, expected: Sequence[str], notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if encoding is None and max(even, odd) > min(len(data), 2000) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"--encoding {encoding} is not a known encoding. Examples: utf-8, cp1252, shift_jis."
        ) from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            row = data[: error.start].count(b"\n") + 1
            raise ValueError(
                f"row {row} is not valid {encoding} text. Save the file again as UTF-8, "
                "or name its encoding with --encoding."
            ) from None
    # A code page leaves no mark. Digits are the same in all of them, so only names can come out
    # wrong, and a name that the user gave shows which one it is.
    head = data[:100_000]
    foreign = [c for c in head.decode("utf-8", "replace") if not c.isascii()]
    stray_bytes = foreign.count("\ufffd") <= len(foreign) / 2  # in a file that is otherwise UTF-8
    encoding = max(
        ["utf-8", *_CODE_PAGES] if stray_bytes else _CODE_PAGES,
        key=lambda page: sum(map(head.decode(page, "replace").__contains__, expected)),
    )
    how = "its stray bytes were replaced" if encoding == "utf-8" else f"it was read as {encoding}"
    notes.append(
        f"The file is not valid UTF-8, so {how}. If a name looks wrong, give the file's "
        "code page, as in --encoding cp1251."
    )
    return data.decode(encoding, "replace")


def _split(lines: Sequence[str], delimiter: str | None) -> Iterator[Row]:
    if delimiter is None:
        for number, line in enumerate(lines, 1):
            yield Row(number, [line.strip().strip('"')])
    elif delimiter == "whitespace":
        yield from _split_at_spaces(lines)
    else:
        # A quote in a comment must not open a cell.
        lines = [line.replace('"', "") if line.startswith("# ") else line for line in lines]
        reader = csv.reader(lines, delimiter=DELIMITERS[delimiter], skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                if reader.line_num > number and _swallowed_rows(cells, DELIMITERS[delimiter]):
                    raise csv.Error
                yield Row(number, [cell.strip() for cell in cells])
                number = reader.line_num + 1
        except csv.Error:
            raise ValueError(
                f'row {number} has a quotation mark (") that is not closed, or a cell that is '
                "too long. Correct that row."
            ) from None


def _swallowed_rows(cells: list[str], mark: str) -> bool:
    """Tell a cell of several lines from a stray quote, which takes in the rows that follow it."""
    inner = (line.split(mark) for cell in cells for line in cell.split("\n")[1:])
    return any(sum(map(is_value, parts)) >= max(2, len(parts) / 2) for parts in inner)


def _split_at_spaces(lines: Sequence[str]) -> Iterator[Row]:
    def words(line: str) -> list[Cell]:
        return [bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)]

    widths = Counter(len(words(line)) for line in lines[:SAMPLE_ROWS] if line.strip())
    width = max(widths, key=lambda w: (widths[w], -w), default=0)
    for number, line in enumerate(lines, 1):
        cells = words(line)
        # In aligned columns, a name or a label may hold single spaces.
        if len(cells) > width and len(wide := re.split(r"\s{2,}|\t", line.strip())) == width:
            cells = list(wide)
        yield Row(number, cells)


def _detect_delimiter(lines: Sequence[str], expected: Sequence[str]) -> str | None:
    """Choose the delimiter that cuts the rows evenly and leaves the most digits in whole values."""
    sample = list(islice((line for line in lines if line.strip()), SAMPLE_ROWS))
    if len(expected) == 1 and sample and sample[0].strip().strip('"') == expected[0]:
        return None  # one named column, in which a comma is a decimal comma
    sample = [line for line in sample if not line.startswith("# ")]
    scores: dict[str | None, tuple[int, bool]] = {}
    for name in (*DELIMITERS, None):
        # Line by line, so that a stray quote is reported later, with its row.
        rows = [_split_line(line[:100_000], name) for line in sample]
        rows = [cells for cells in rows if any(map(is_value, cells))]
        split = [cells for cells in rows if (len(cells) > 1 if name else "," not in cells[0])]
        digits = "".join(cell for cells in split for cell in cells if is_value(cell))
        even = len(split) > len(sample) / 2 and len({len(cells) for cells in split}) == 1
        scores[name] = (sum(map(str.isdigit, digits)), even)
        # These three are not found inside numbers or dates, so an even cut settles it.
        if even and name in ("tab", "semicolon", "bar"):
            return name
    best = max(scores, key=lambda name: scores[name])
    if scores[best][0] == 0:  # no numbers: the message about that should still name the columns
        return next((name for name, mark in DELIMITERS.items() if mark in "".join(sample)), None)
    return best


def _split_line(line: str, delimiter: str | None) -> list[str]:
    try:
        return [str(cell) for cell in next(_split([line], delimiter)).cells]
    except ValueError:
        return []


def _collect(rows: Iterable[Row], most: int) -> list[Row]:
    """Drop blank rows and empty cells at the end of a row, within the limits on size."""
    kept = []
    for row in rows:
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if len(row.cells) > MAX_COLUMNS:
            raise ValueError(
                f"row {row.number} has {len(row.cells):,} columns, and the limit is "
                f"{MAX_COLUMNS:,}. Put one run in each row, and keep the columns that you need."
            )
        if row.cells:
            kept.append(row)
        if len(kept) > most + SAMPLE_ROWS:  # the margin is for a title and a header
            if most < MAX_ROWS:
                raise ValueError(
                    f"the file has more than {inputs.MAX_ROWS:,} rows, which is the limit for a "
                    "fit. Use a subset of the rows, or a library with sparse approximations."
                )
            raise ValueError(f"the file has more than the limit of {MAX_ROWS:,} rows. Split it.")
    return kept


def _workbook_cell(value: Any) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    return "" if value is None else str(value).strip()  # dates become ISO text


def _read_workbook(data: bytes, wanted: str | None, notes: list[str], most: int) -> list[Row]:
    import openpyxl

    def cells(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs record the wrong size
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield Row(number, [_workbook_cell(value) for value in values])

    def has_table(sheet: Any) -> bool:
        rows = islice(cells(sheet), SAMPLE_ROWS)
        return sum(any(map(is_value, row.cells)) for row in rows) > 1

    damaged = ValueError(
        "this is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or as CSV."
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        try:
            size = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if size <= MAX_UNZIPPED_BYTES:
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                sheets = {sheet.title: sheet for sheet in book.worksheets}
                visible = [name for name in sheets if sheets[name].sheet_state == "visible"]
                tables = [name for name in visible if has_table(sheets[name])] or visible[:1]
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise damaged from error
        if size > MAX_UNZIPPED_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MAX_UNZIPPED_BYTES // 10**6} MB. "
                "Save the sheet that you need as CSV."
            )
        names = listed(map(quoted, sheets))
        if wanted is not None and wanted not in sheets:
            raise ValueError(f"there is no sheet {quoted(wanted)}. The sheets are {names}.")
        if wanted is None and len(tables) != 1:
            raise ValueError(f"the workbook has the sheets {names}. Choose one with --sheet NAME.")
        if wanted is None and len(sheets) > 1:
            notes.append(f"Read the sheet {quoted(tables[0])}, of {names}; --sheet picks another.")
        try:
            return _collect(cells(sheets[wanted or tables[0]]), most)
        except (SyntaxError, zipfile.BadZipFile, LookupError, EOFError) as error:
            raise damaged from error
