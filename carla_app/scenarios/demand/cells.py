"""CSV files and workbooks as rows of text."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits

HEADER_WITHIN = 50  # rows with text in them

_DELIMITERS = ",;\t| "
_SEP_LINE = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)  # Excel's hint, on the first line
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


class Sheet(NamedTuple):
    """One way to see a file as a table."""

    name: str  # for messages
    rows: Iterator[tuple[int, list[str]]]  # the row's number from 1, and its trimmed cells
    delimiter: str | None = None  # None in a workbook
    line: str = "row"  # what the numbers of `rows` count in the file


def text_sheets(text: str, name: str) -> Iterator[Sheet]:
    """The text split by each usual delimiter in turn. The right one shows in the header."""
    hint = _SEP_LINE.match(text.partition("\n")[0])
    for delimiter in hint[1] if hint else _DELIMITERS:
        yield Sheet(name, _filled(_text_rows(text, delimiter, name), name), delimiter)


def workbook_sheets(data: bytes, name: str) -> Iterator[Sheet]:
    """The visible sheets of an .xlsx file, with formulas as the values last saved for them."""
    try:
        # zipfile never unpacks more than the size that an entry declares.
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise _unreadable(name, error) from None
    if unpacked > limits.FILE_BYTES:
        raise BadInput(f"{name} unpacks to more than the limit of {limits.FILE_BYTES / 1e6:g} MB.")
    book, formulas = _open(data, name, values=True), _open(data, name, values=False)
    for sheet, typed in zip(book.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            title = f"{name}, sheet {sheet.title!r}"
            yield Sheet(title, _filled(_workbook_rows(sheet, typed, name), title))


def _open(data: bytes, name: str, values: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            return openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=values, keep_links=False
            )
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise _unreadable(name, error) from None


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"{name}, row {start}: {error}. Is a quotation mark missing?") from None


def _workbook_rows(sheet: Any, typed: Any, name: str) -> Iterator[tuple[int, list[str]]]:
    """A formula that a script wrote has no saved value. It comes as typed, and not as empty."""
    sheet.reset_dimensions()  # some writers declare a size that is too small
    typed.reset_dimensions()
    cells = 0
    try:
        for number, (row, as_typed) in enumerate(zip(sheet.rows, typed.values, strict=True), 1):
            if (cells := cells + len(row)) > limits.CELLS:
                break
            pairs = zip(row[: limits.COLUMNS], as_typed, strict=False)
            yield number, [_as_text(cell, formula) for cell, formula in pairs]
    except Exception as error:  # a sheet is parsed only as it is read
        raise _unreadable(name, error) from None
    if cells > limits.CELLS:
        raise BadInput(f"{name} has a sheet of more than the limit of {limits.CELLS:,} cells.")


def _filled(rows: Iterable[tuple[int, list[str]]], name: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty."""
    for number, row in rows:
        if number > limits.ROWS:
            raise BadInput(f"{name} has more than the limit of {limits.ROWS:,} rows.")
        if any(row):
            cells = [c.translate(_INVISIBLE).strip() for c in row[: limits.COLUMNS]]
            if any(cells):
                yield number, cells


def _as_text(cell: Any, formula: object) -> str:
    if isinstance(cell.value, datetime.timedelta):
        return str(cell.value.total_seconds())
    if cell.value is not None:
        return str(cell.value)
    gives_empty_text = cell.data_type != "n"
    return (
        "" if formula is None or gives_empty_text else f"{formula} (a formula with no saved value)"
    )


def _unreadable(name: str, error: Exception) -> BadInput:
    cause = str(error.__cause__ or error).strip("\"'. ")
    return BadInput(f"{name} is not a readable workbook ({cause}). Save it as .xlsx or CSV.")
