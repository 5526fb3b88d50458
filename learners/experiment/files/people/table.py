"""What tables of people share: their first rows, and their columns of numbers."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from instances.errors import InputError
from instances.files.sheets import Sheet
from learners.experiment.files.reading import NO_RESULT

Cells = list[str]

#: A table's columns are judged from this many rows.
HEAD = 1000


def padded(rows: Iterable[Cells], sheet: Sheet) -> list[Cells]:
    """The rows that hold anything, stripped and at the header's width."""
    width = len(sheet.header)
    whole = ([cell.strip() for cell in (row + [""] * width)[:width]] for row in rows)
    return [row for row in whole if any(row) and row != sheet.header]


def numbers(
    path: Path, sheet: Sheet, cells: Sequence[str], rows: Sequence[int], what: str
) -> list[float | None]:
    """The number in each cell of a column, or None where there is none."""
    found: dict[str, float | None] = dict.fromkeys(cells)
    sheet.numerals.study(found)
    for cell in found:
        if (text := cell.strip()).casefold() not in NO_RESULT:
            try:
                found[cell] = sheet.numerals.amount(text, what, signed=True)
            except InputError as error:
                raise InputError(f"{path}, row {rows[cells.index(cell)]}: {error}") from None
    return [found[cell] for cell in cells]
