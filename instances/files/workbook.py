"""The cells of an xlsx workbook, read as text and written by type."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.files.text import check_file
from instances.limits import MAX_FILE_BYTES

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_LEADING_ZEROS = re.compile("00+")
_BLOCK, _OVERLAP = 1 << 20, 64


@contextmanager
def open_workbook(path: Path) -> Iterator[list[Iterator[list[str]]]]:
    """A stream of rows for each of a workbook's sheets."""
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
        yield [_rows(path, page) for page in book.worksheets]
    finally:
        book.close()


def _rows(path: Path, page: Any) -> Iterator[list[str]]:
    """A sheet's rows. A cell merged downwards, as pandas merges an index, is in each of them."""
    page.reset_dimensions()  # the stored ones are often wrong
    width = 0
    carried: dict[int, tuple[int, str]] = {}
    try:
        merges = _merges(page)
        # Formats are slow to read, so they are read only if one of them matters.
        padded = any(map(_LEADING_ZEROS.fullmatch, page.parent._number_formats))
        text_of = _shown_text if padded else _cell_text
        for number, row in enumerate(page.iter_rows(values_only=not padded), start=1):
            width = max(width, len(row))
            cells = [text_of(cell) for cell in row] + [""] * (width - len(row) if row else 0)
            for column, (last, text) in carried.items():
                if number <= last and any(cells):
                    cells[column] = text
            for column, last in merges.get(number, {}).items():
                if column < len(cells):
                    carried[column] = last, cells[column]
            yield cells
    except Exception as error:
        raise InputError(f"{path}: not a readable xlsx file: {error}") from None


def _merges(page: Any) -> dict[int, dict[int, int]]:
    """The last row of each cell that is merged downwards, by its first row and its column."""
    from openpyxl.utils import column_index_from_string

    found: dict[int, dict[int, int]] = {}
    # openpyxl does not list merged cells while it streams, so they are sought in the sheet's XML.
    with page._get_source() as source:
        text = b""
        while block := source.read(_BLOCK):
            text = text[-_OVERLAP:] + block
            for letters, first, last in _MERGED_DOWN.findall(text):
                column = column_index_from_string(letters.decode()) - 1
                found.setdefault(int(first), {})[column] = int(last)
    return found


def _shown_text(cell: Any) -> str:
    """A number that is shown with leading zeros, as ids are, keeps them."""
    padded = type(cell.value) is int and _LEADING_ZEROS.fullmatch(cell.number_format)
    return str(cell.value).zfill(len(padded[0])) if padded else _cell_text(cell.value)


def _cell_text(cell: Any) -> str:
    """A stored number gets an exponent, which rules out reading its point as a separator."""
    if isinstance(cell, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(cell)):
        return f"{cell!r}e0"
    return "" if cell is None else str(cell)


def workbook_bytes(rows: Iterable[Sequence[object]], title: str) -> bytes:
    """The content of a workbook with one sheet."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    page = book.create_sheet(title)

    def as_text(text: str) -> Any:
        # Left alone, openpyxl stores "=1+1" as a formula and "#N/A" as an error.
        cell = WriteOnlyCell(page, text)
        cell.data_type = "s"
        return cell

    for row in rows:
        page.append([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(content)
    return content.getvalue()
