"""Rows of text from a CSV, TSV or xlsx file, starting below its header."""

import csv
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from instances.errors import InputError
from instances.files.numerals import Numerals
from instances.files.text import check_file, open_text
from instances.limits import MAX_FILE_BYTES, MAX_LINE

_ROWS_ABOVE_HEADER = 200
_DELIMITERS = ",;\t|"


@dataclass
class Sheet:
    """`rows` follow the header, which is row `header_row`; `columns` are the places asked for."""

    header: list[str]
    header_row: int
    columns: list[int]
    rows: Iterator[list[str]]
    numerals: Numerals


def keyword(cell: str) -> str:
    """A heading without its letter case, stray spaces, unit in brackets or plural."""
    return re.sub(
        r"\s*[(\[].*[)\]]$", "", cell.strip().strip('"\ufeff\u200b').casefold()
    ).removesuffix("s")


@contextmanager
def open_sheet(path: Path, wanted: Sequence[str], limit: float = math.inf) -> Iterator[Sheet]:
    """The table whose header has the `wanted` columns; titles and empty rows above are passed."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: save it as xlsx or CSV; {path.suffix} files cannot be read")
    missing = InputError(f"{path}: found no header row with the columns {', '.join(wanted)}")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        with _workbook(path) as book:
            pages = (_find(path, _cells(path, page), wanted, ".") for page in book.worksheets)
            found = [sheet for sheet in pages if sheet]
            if len(found) > 1:
                raise InputError(f"{path}: {len(found)} sheets hold such a table; keep one")
            if not found:
                raise missing
            yield found[0]
        return
    with open_text(path, limit) as stream:
        lines = _lines(path, stream)
        head = list(islice(lines, _ROWS_ABOVE_HEADER))
        try:
            for delimiter in _DELIMITERS:
                mark = "." if delimiter == "," else None
                if _find(path, _split(head, delimiter), wanted, mark):
                    sheet = _find(path, _split(chain(head, lines), delimiter), wanted, mark)
                    assert sheet is not None
                    yield sheet
                    return
        except csv.Error as error:
            raise InputError(f"{path}: {error}; is a quotation mark left open?") from None
    raise missing


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    for row in reader:
        line += 1
        if line != reader.line_num:
            # A cell may span lines, but not lines that look like rows.
            later = [part for cell in row for part in cell.split("\n")[1:]]
            if any(part.count(delimiter) >= max(len(row) - 2, 2) for part in later):
                raise csv.Error(f"line {line}: a quoted cell runs on over the rows below it")
            line = reader.line_num
        yield row


def _lines(path: Path, stream: TextIO) -> Iterator[str]:
    while line := stream.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise InputError(f"{path}: a line is past the limit of {MAX_LINE:,} characters")
        yield line.rstrip("\x1a")


def _find(
    path: Path, rows: Iterator[list[str]], wanted: Sequence[str], mark: str | None
) -> Sheet | None:
    for number, row in enumerate(islice(rows, _ROWS_ABOVE_HEADER), start=1):
        words = [keyword(cell[:100]) for cell in row]
        if all(word in words for word in wanted):
            for word in wanted:
                if words.count(word) > 1:
                    raise InputError(f"{path}, row {number}: there are two {word} columns")
            header = [cell.strip() for cell in row]
            return Sheet(header, number, [words.index(w) for w in wanted], rows, Numerals(mark))
    return None


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    check_file(path, MAX_FILE_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to {size:,} bytes, past the limit of {MAX_FILE_BYTES:,}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    except Exception as error:  # openpyxl has no exception of its own for a damaged file
        raise InputError(f"{path}: not a readable xlsx file: {error}") from None
    try:
        yield book
    finally:
        book.close()


def _cells(path: Path, page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # the stored ones are often wrong
    width = 0
    try:
        for row in page.iter_rows(values_only=True):
            width = max(width, len(row))
            yield [_cell_text(cell) for cell in row] + [""] * (width - len(row) if row else 0)
    except Exception as error:
        raise InputError(f"{path}: not a readable xlsx file: {error}") from None


def _cell_text(cell: Any) -> str:
    """A stored number gets an exponent, which rules out reading its point as a separator."""
    if isinstance(cell, float) and not cell.is_integer() and "e" not in repr(cell):
        return f"{cell!r}e0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", repr(cell)) else repr(cell)
    return "" if cell is None else str(cell)
