"""An instance as a table: a header, a row of values, and a row for each action."""

import csv
import io
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from instances.errors import InputError, InputNote, at
from instances.files.numerals import looks_numeric
from instances.files.sheets import Sheet, keyword, open_sheet
from instances.files.text import as_cell, from_cell
from instances.limits import FORMAT_VERSION, MAX_FILE_BYTES, check_size
from instances.model import Instance


def note_rounding(path: Path, places: list[str]) -> None:
    """Say which rows were normalised."""
    if places:
        listed = ", ".join(places[:5]) + (f" and {len(places) - 5} more" if len(places) > 5 else "")
        message = f"{path}: {listed} summed to 1 only within the printed rounding; normalised"
        warnings.warn(message, InputNote, stacklevel=2)


def read_table(path: Path) -> Instance:
    with open_sheet(path, ("action", "cost"), MAX_FILE_BYTES) as sheet:
        columns = [i for i, name in enumerate(sheet.header) if name and i not in sheet.columns]
        outcomes = [from_cell(sheet.header[column]) for column in columns]
        with at(f"{path}, row {sheet.header_row}"):
            _check_outcomes(outcomes)
        rows = list(_body(path, sheet, columns))
    outcomes = _drop_remarks(path, outcomes, [cells for _, cells in rows])
    numerals = sheet.numerals
    numerals.study(cell for _, cells in rows for cell in cells[1:])
    values, actions, costs, table, rounded = None, [], [], [], []
    for number, (label, cost, *cells) in rows:
        with at(f"{path}, row {number}"):
            if keyword(label) == "value" and not any(map(str.isdigit, cost)):
                if values is not None:
                    raise InputError("there is a second row of values")
                pairs = zip(cells, outcomes, strict=True)
                values = [numerals.amount(cell, f"the value of {name!r}") for cell, name in pairs]
                continue
            if not label:
                raise InputError("the action has no name")
            actions.append(from_cell(label))
            costs.append(numerals.amount(cost, f"the cost of {label!r}"))
            row, normalised = numerals.distribution(cells, outcomes)
        table.append(row)
        rounded += [f"row {number}"] * normalised
    with at(str(path)):
        if values is None:
            raise InputError(
                "there is no row of values: its action is 'value' and its cost is empty"
            )
        if not actions:
            raise InputError("there are no actions below the header")
        note_rounding(path, rounded)
        return Instance(values, costs, table, actions, outcomes, path.stem)


def _drop_remarks(path: Path, outcomes: list[str], rows: list[list[str]]) -> list[str]:
    """Remove the columns that hold no number at all from the rows; return the outcomes left."""
    kept = list(outcomes)
    for index in reversed(range(len(outcomes)) if rows else ()):
        if not any(looks_numeric(cells[2 + index]) for cells in rows):
            message = f"{path}: the column {kept.pop(index)!r} holds no numbers, and was ignored"
            warnings.warn(message, InputNote, stacklevel=2)
            for cells in rows:
                del cells[2 + index]
    return kept


def _check_outcomes(outcomes: list[str]) -> None:
    check_size(1, len(outcomes))
    if not outcomes:
        raise InputError("the header names no outcomes")
    name, times = Counter(outcomes).most_common(1)[0]
    if times > 1:
        raise InputError(f"the outcome {name!r} has {times} columns")


def _body(path: Path, sheet: Sheet, columns: list[int]) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, as its number and its action, cost and outcome cells."""
    wanted, kept = [*sheet.columns, *columns], 0
    needed = max(wanted) + 1
    for number, row in enumerate(sheet.rows, start=sheet.header_row + 1):
        cells = [cell.strip() for cell in row]
        if not any(cells):
            continue
        picked = [cells[column] for column in wanted] if len(cells) >= needed else []
        try:
            if not picked or any(cells[needed:]):
                raise InputError(f"the row is ragged: {len(cells)} cells under {needed} headings")
            check_size(kept, len(columns))
        except InputError as error:
            raise InputError(f"{path}, row {number}: {error}") from None
        kept += 1
        yield number, picked


def table_bytes(instance: Instance, suffix: str) -> bytes:
    """The content of a CSV, TSV or xlsx file, in which names stay text."""
    with at("a table cannot hold this instance, so save it as JSON"):
        _check_outcomes(list(instance.outcomes))
    body = zip(
        instance.actions, instance.costs.tolist(), instance.probabilities.tolist(), strict=True
    )
    rows: list[list[object]] = [
        [f"principal-env instance; format_version {FORMAT_VERSION}"],
        ["action", "cost", *map(as_cell, instance.outcomes)],
        ["value", None, *instance.values.tolist()],
        *([as_cell(name), cost, *row] for name, cost, row in body),
    ]
    if suffix != ".xlsx":
        text = io.StringIO()
        csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",").writerows(rows)
        return text.getvalue().encode()
    import openpyxl

    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    page = book.create_sheet("instance")
    for row in rows:
        page.append(row)
    book.save(content)
    return content.getvalue()
