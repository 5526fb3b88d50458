"""Rows of text from a CSV, TSV or xlsx file, starting below its header, and back."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from instances.errors import InputError, at
from instances.files.numerals import Numerals
from instances.files.text import escape, open_text
from instances.files.workbook import open_workbook, workbook_bytes
from instances.labels import name_key
from instances.limits import MAX_CELL_TEXT, MAX_LINE

_ROWS_ABOVE_HEADER = 200
_DELIMITERS = ",;\t|"
# The first line by which Excel is told the delimiter.
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\s]|\t)"?\s*', re.IGNORECASE)
_TRAILING = "*†‡¹²³: "
_UNNAMED = re.compile(r"|unnamed: \d+(\.\d+)*|\.\.\.\d+|row labels", re.IGNORECASE)

Accept = Callable[[list[str]], bool]


class NoHeaderError(InputError):
    """No row of a file has the headings that were wanted."""


@dataclass
class Sheet:
    """`rows` follow the header, which is row `header_row`; `columns` are the places asked for.

    `title` is the first text above the header.
    """

    header: list[str]
    header_row: int
    columns: list[int]
    rows: Iterator[list[str]]
    numerals: Numerals
    title: str = ""


def keyword(cell: str) -> str:
    """A heading without its letter case, stray spaces, footnote mark, bracketed unit or plural."""
    text = name_key(cell[:200]).strip('"').rstrip(_TRAILING)
    return re.sub(r"\s*[(\[].*[)\]]$", "", text).rstrip(_TRAILING).removesuffix("s")


def is_unnamed(heading: str) -> bool:
    """Whether a heading is blank, or is what pandas, R or Excel writes for a blank one."""
    return bool(_UNNAMED.fullmatch(heading.strip()))


@contextmanager
def open_sheet(
    path: Path, wanted: Sequence[str], limit: float = math.inf, accept: Accept | None = None
) -> Iterator[Sheet]:
    """The table whose header has the `wanted` columns; titles and empty rows above are passed.

    If `accept` is given, it must also hold for the `keyword`s of the header.
    """
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: save it as xlsx or CSV; {path.suffix} files cannot be read")
    missing = NoHeaderError(f"{path}: found no header row with the columns {', '.join(wanted)}")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        with open_workbook(path) as pages:
            found = [sheet for rows in pages if (sheet := _find(path, rows, wanted, ".", accept))]
            if len(found) > 1:
                raise InputError(f"{path}: {len(found)} sheets hold such a table; keep one")
            if not found:
                raise missing
            yield found[0]
        return
    with open_text(path, limit) as stream:
        lines = _lines(path, stream)
        head = list(islice(lines, _ROWS_ABOVE_HEADER))
        if not "".join(head).strip():
            raise NoHeaderError(f"{path}: the file is empty")
        declared = _DECLARED_DELIMITER.fullmatch(head[0])
        try:
            for delimiter in (declared[1] if declared else "") + _DELIMITERS:
                mark = "." if delimiter == "," else None
                if _find(path, _split(head, delimiter), wanted, mark, accept):
                    sheet = _find(path, _split(chain(head, lines), delimiter), wanted, mark, accept)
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
    path: Path,
    rows: Iterator[list[str]],
    wanted: Sequence[str],
    mark: str | None,
    accept: Accept | None,
) -> Sheet | None:
    title = ""
    above: list[str] = []
    for number, cells in enumerate(islice(rows, _ROWS_ABOVE_HEADER), start=1):
        row, above = _joined(above, cells) if accept else cells, cells
        words = [keyword(cell) for cell in row]
        # A lone word is a title, even if it is the one that is wanted.
        fits = accept(words) if accept else sum(map(bool, words)) > 1
        if fits and all(word in words for word in wanted):
            header = [cell.strip() for cell in row]
            with at(f"{path}, row {number}"):
                columns = [_column(header, words, word) for word in wanted]
            return Sheet(header, number, columns, rows, Numerals(mark), title)
        title = title or "".join(row).strip()
    return None


def _joined(above: list[str], row: list[str]) -> list[str]:
    """pandas may head a table's labels in one row, and its other columns in the row above."""
    labels = sum(map(bool, row))
    stacked = labels and all(row[:labels]) and len(above) == len(row) and all(above[labels:])
    return row[:labels] + above[labels:] if stacked and len(row) > labels + 1 else row


def _column(header: list[str], words: list[str], word: str) -> int:
    """The column whose keyword is `word`. Of several, the one headed exactly so wins."""
    loose = [column for column, found in enumerate(words) if found == word]
    exact = [column for column in loose if header[column].casefold() == word]
    if len(exact or loose) > 1:
        raise InputError(f"there are two {word} columns")
    return (exact or loose)[0]


def sheet_bytes(rows: Iterable[Sequence[object]], suffix: str, title: str = "instance") -> bytes:
    """The content of a CSV, TSV or xlsx file. `from_cell` gives back its text exactly.

    Pass users' text through `as_cell` first, so that a spreadsheet does not run it.
    """
    safe = [[escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    if any(isinstance(cell, str) and len(cell) > MAX_CELL_TEXT for row in safe for cell in row):
        raise InputError(f"a name is past a cell's limit of {MAX_CELL_TEXT:,} characters")
    if suffix == ".xlsx":
        return workbook_bytes(safe, title)
    text = io.StringIO()
    csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",").writerows(safe)
    return text.getvalue().encode()
