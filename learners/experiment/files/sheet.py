"""The sheet that a planned wave is written to, for its results to be filled in."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from instances import InputError, InputNote
from instances.files.sheets import open_sheet, sheet_bytes
from instances.files.text import as_cell
from instances.files.writing import write_atomically
from learners.experiment.files.columns import PLAN_COLUMNS, count_heading, pay_heading
from learners.experiment.files.reading import read_contract_log
from learners.experiment.state.journal import Plan

#: The most rows of a workbook.
_WORKBOOK_ROWS = 1_048_576
#: A sheet for scores has a row for each round, up to this many in an arm.
_ROWS_TO_FILL = 10_000
_OF_A_PERSON = ["id", "score", "before"]


def write_sheet(path: Path, plan: Plan, outcomes: Sequence[str]) -> None:
    """Write a wave's sheet, unless it is there already.

    No file is overwritten but another sheet that has no results in it.
    """
    if path.exists():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputNote)
                lines = read_contract_log(path, outcomes).lines
        except InputError:
            lines = []
        there = {(line.arm, line.contract) for line in lines}
        if all((offer.arm, offer.contract) in there for offer in plan.offers):
            return
        if not lines or any(any(line.counts) for line in lines):
            raise InputError(f"{path} is in the way, and may hold results; choose another --sheet")
    header = [*map(pay_heading, outcomes), *map(count_heading, outcomes)]
    rows = [
        [plan.wave, offer.arm, offer.role, offer.rounds, *offer.contract, *[""] * len(outcomes)]
        for offer in plan.offers
    ]
    write_table(path, [["wave", "arm", *PLAN_COLUMNS, *header], *rows])


def write_score_sheet(path: Path, plan: Plan, outcomes: Sequence[str]) -> None:
    """`write_sheet` for an experiment with scores, where each person needs a row."""
    if path.exists():
        try:
            with open_sheet(path, ["arm", *_OF_A_PERSON]) as sheet:
                there = [
                    [(row + [""] * at + [""])[at] for at in sheet.columns] for row in sheet.rows
                ]
        except InputError:
            there = []
        if {offer.arm for offer in plan.offers} <= {arm for arm, *_ in there}:
            return
        if not there or any(any(filled) for _, *filled in there):
            raise InputError(f"{path} is in the way, and may hold results; choose another --sheet")
    rows = [["wave", "arm", "role", *map(pay_heading, outcomes), *_OF_A_PERSON]]
    for offer in plan.offers:
        row: list[Any] = [plan.wave, offer.arm, offer.role, *offer.contract, "", "", ""]
        rows += [row] * min(offer.rounds, _ROWS_TO_FILL)
    write_table(path, rows)


def check_table(path: Path, rows: int = 0) -> None:
    """Refuse a name that is no table's, or more rows than its format holds."""
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv, .tsv or .xlsx")
    if path.suffix.lower() == ".xlsx" and rows > _WORKBOOK_ROWS:
        raise InputError(f"{path}: a workbook holds {_WORKBOOK_ROWS:,} rows; write a .csv file")


def write_table(path: Path, rows: list[list[Any]]) -> None:
    """Write CSV, TSV or xlsx, in which no text can run as a formula."""
    check_table(path, len(rows))
    suffix = path.suffix.lower()
    cells = [[_cell(cell, suffix) for cell in row] for row in rows]
    write_atomically(path, sheet_bytes(cells, suffix, "arms"))


def _cell(cell: Any, suffix: str) -> Any:
    if isinstance(cell, str):
        return as_cell(cell)
    if isinstance(cell, float) and abs((short := float(f"{cell:.12g}")) - cell) < 4 * math.ulp(
        cell
    ):
        cell = short  # 0.1 + 0.2 is paid as 0.3
    # In a file of tabs, 1.125 could be read as a thousand or more.
    return f"{cell}0" if suffix == ".tsv" and re.fullmatch(r"\d+\.\d{3}", str(cell)) else cell
