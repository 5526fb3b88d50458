"""A file of `id,amount`, as a platform takes it: no header, and no amount of zero."""

import csv
import io
from decimal import Decimal
from pathlib import Path

from instances.errors import InputError
from instances.files.layout import note
from instances.files.text import as_cell
from instances.files.workbook import open_workbook, workbook_bytes
from instances.files.writing import write_atomically
from learners.experiment.files.people.ids import any_fragile, named
from learners.experiment.files.people.owing import CENT
from learners.experiment.files.sheet import check_table

Amounts = dict[str, Decimal]


def write_upload(path: Path, amounts: Amounts, overwrite: bool = False) -> None:
    """Write the amounts. Without `overwrite`, a file that holds anything else is refused."""
    workbook = path.suffix.lower() == ".xlsx"
    if workbook:
        check_table(path, len(amounts))
    if path.exists() and not (overwrite or holds(path, {}) or holds(path, amounts)):
        raise InputError(f"{path} exists already, and holds something else; choose another --out")
    rows = amounts.items()
    write_atomically(path, workbook_bytes(rows, "pay") if workbook else _text(path, amounts))
    if not workbook and (marked := [person for person in amounts if as_cell(person) != person]):
        note(
            path,
            f"a spreadsheet would run the ids {named(marked)} as formulas, so each has an "
            "apostrophe in front, which a platform will not know. Take it off as you upload them. "
            "An .xlsx file holds them as they are",
        )
    if not workbook and any_fragile(amounts):
        note(path, "upload it as it is; saving it from a spreadsheet would change some ids")


def holds(path: Path, amounts: Amounts) -> bool:
    """Whether a file has these amounts, and nothing else."""
    if not path.is_file():
        return False
    if path.suffix.lower() != ".xlsx" or not path.stat().st_size:
        content = _text(path, amounts)
        return path.stat().st_size == len(content) and path.read_bytes() == content
    try:
        with open_workbook(path) as pages:
            there = [(p, float(amount)) for rows in pages for p, amount in rows]
    except ValueError:
        return False
    return there == [(person, float(amount)) for person, amount in amounts.items()]


def _text(path: Path, amounts: Amounts) -> bytes:
    text = io.StringIO()
    mark = "\t" if path.suffix.lower() == ".tsv" else ","
    rows = ((as_cell(person), figures(amount)) for person, amount in amounts.items())
    csv.writer(text, delimiter=mark, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def figures(amount: Decimal) -> str:
    """An amount to the cent, or in full if it is finer."""
    return f"{amount.normalize():f}" if amount % CENT else f"{amount:.2f}"
