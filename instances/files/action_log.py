"""A log of observations (action, cost, outcome, and perhaps a count), read in constant memory."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path

from instances.errors import InputError, at, unknown
from instances.files.headings import OutcomeIndex, count_column, note_ignored, possible_counts
from instances.files.layout import LISTED, is_footnote, is_total, listed, note
from instances.files.numerals import looks_numeric
from instances.files.sheets import NoHeaderError, Sheet, keyword, open_sheet
from instances.files.text import as_path, from_cell
from instances.labels import name_key
from instances.limits import MAX_LOG_ACTIONS, check_size
from instances.observations import Observations

_COLUMNS = ("action", "cost", "outcome")
_CHUNK_CELLS = 20_000
#: A column that goes up by one for this many rows numbers them, whatever its heading.
_RUNNING_ROWS = 6


def read_log(
    path: str | os.PathLike[str], outcomes: int | Sequence[str], count: str | bool | None = None
) -> Observations:
    """Count a log's rows. An outcome is its index from 0, or one of the names in `outcomes`.

    A row stands for as many observations as its count column says. That column is found by its
    heading, unless `count` names it or is False. A log may instead have a column of counts for
    each outcome. Other columns are ignored, with an `InputNote`. Actions come back by rising
    cost, whatever the order of the rows.
    """
    path, index = as_path("a log", path), OutcomeIndex(outcomes)
    try:
        tally = _read_long(path, index, count)
    except NoHeaderError as missing:
        if (wide := _read_wide(path, index)) is None:
            raise missing from None
        tally = wide
    if count is None and (heading := tally.overlooked_count()):
        tally = _read_long(path, index, heading)
        note(path, f"no row is repeated, so the column {heading!r} was read as a count")
    return tally.observations()


def _read_long(path: Path, index: OutcomeIndex, count: str | bool | None) -> "_Tally":
    with open_sheet(path, _COLUMNS) as sheet:
        if isinstance(count, str):
            headings = [heading.casefold() for heading in sheet.header]
            if count.strip().casefold() not in headings:
                raise unknown(f"column of {path}", count, sheet.header)
            column: int | None = headings.index(count.strip().casefold())
        else:
            column = count_column(path, sheet) if count is None or count else None
        tally = _Tally(path, sheet, index, [] if column is None else [column])
        tally.read(guessed=not isinstance(count, str))
    if column is not None and count is None and keyword(sheet.header[column]) != "count":
        note(path, f"the column {sheet.header[column]!r} was read as how many each row stands for")
    return tally


def _read_wide(path: Path, index: OutcomeIndex) -> "_Tally | None":
    """A log with a column of counts for each outcome, or None if the file is not one."""
    try:
        with open_sheet(path, _COLUMNS[:2]) as sheet:
            found = [(index.get(heading), column) for column, heading in enumerate(sheet.header)]
            pairs = sorted((outcome, column) for outcome, column in found if outcome is not None)
            if [outcome for outcome, _ in pairs] != list(range(len(index.names))):
                return None
            tally = _Tally(path, sheet, index, [column for _, column in pairs])
            tally.read(guessed=False)
    except NoHeaderError:
        return None
    return tally


@dataclass
class _Action:
    name: str
    counts: list[int]
    first_cost: float | None = None
    # Summing the differences gives back a constant cost exactly.
    extra_cost: float = 0.0

    def add(self, outcome: int, times: int, cost: float) -> None:
        if times:
            self.first_cost = cost if self.first_cost is None else self.first_cost
            self.counts[outcome] += times
            self.extra_cost += (cost - self.first_cost) * times

    @property
    def cost(self) -> float:
        return max((self.first_cost or 0.0) + self.extra_cost / max(sum(self.counts), 1), 0.0)


class _Tally:
    """The counts of one sheet. Rows that are alike are read once, which makes long logs quick."""

    def __init__(self, path: Path, sheet: Sheet, index: OutcomeIndex, counted: list[int]) -> None:
        self._path, self._sheet, self._index, self._counted = path, sheet, index, counted
        self._wide = len(sheet.columns) < len(_COLUMNS)
        self._columns = [*sheet.columns, *counted]
        self._pick = itemgetter(*self._columns)
        self._actions: dict[str, _Action] = {}
        self._skipped: list[str] = []
        self._skipped_count = 0
        self._possible_counts = [] if counted else possible_counts(sheet)

    def read(self, guessed: bool) -> None:
        """Count every row. A count column that was `guessed` must not just number the rows."""
        first = self._sheet.header_row + 1
        size = max(_CHUNK_CELLS // len(self._sheet.header), 1)
        while chunk := list(islice(self._sheet.rows, size)):
            if guessed and self._counted and not self._actions:
                self._refuse_row_numbers(chunk)
            if not self._actions:
                self._possible_counts = [i for i in self._possible_counts if _numeric(chunk, i)]
            self._add(chunk, first)
            first += len(chunk)

    def overlooked_count(self) -> str | None:
        """The heading of a column that must be a count, as no action gave an outcome twice."""
        columns = self._possible_counts
        if not columns or any(max(a.counts) > 1 for a in self._actions.values()):
            return None
        if len(columns) > 1:
            names = " or ".join(repr(self._sheet.header[column]) for column in columns)
            raise InputError(f"{self._path}: if {names} is the count, head it 'count'")
        return self._sheet.header[columns[0]]

    def observations(self) -> Observations:
        """What was counted, after a note of all that was not."""
        if not self._actions:
            raise InputError(f"{self._path}: there are no observations below the header")
        if self._skipped:
            places = listed(self._skipped, self._skipped_count)
            note(self._path, f"ignored as totals or remarks: {places}")
        actions = sorted(self._actions.values(), key=lambda action: (action.cost, action.name))
        _note_lookalikes(self._path, [action.name for action in actions])
        ignored = note_ignored(self._path, self._sheet, self._counted)
        with at(str(self._path)):
            return Observations(
                [action.name for action in actions],
                self._index.names,
                [action.cost for action in actions],
                [action.counts for action in actions],
                self._path.stem,
                ignored,
            )

    def _refuse_row_numbers(self, chunk: list[list[str]]) -> None:
        column = self._counted[0]
        cells = [row[column].strip() for row in chunk if len(row) > column and row[column].strip()]
        runs = ([str(n) for n in range(start, start + len(cells))] for start in (0, 1))
        heading = self._sheet.header[column]
        if len(cells) >= _RUNNING_ROWS and heading.casefold() != "count" and cells in runs:
            raise InputError(
                f"{self._path}: the column {heading!r} seems to number the rows; "
                "head it 'count' if it is a count, and 'row' if it is not"
            )

    def _add(self, chunk: list[list[str]], first: int) -> None:
        rows = chunk
        if set(map(len, chunk)) != {len(self._sheet.header)}:
            rows = [row for number, row in enumerate(chunk, first) if self._whole(row, number)]
        groups = Counter(map(self._pick, rows))
        self._sheet.numerals.study(key[1] for key in groups)
        failed = {}
        for key, times in groups.items():
            try:
                self._count(*(cell.strip() for cell in key), times=times)
            except InputError as error:
                failed[key] = error
        kept = set(map(id, rows)) if failed else set()
        for number, row in enumerate(chunk if failed else (), first):
            cause = failed.get(self._pick(row)) if id(row) in kept else None
            if cause and not self._skip(row, number):
                raise InputError(f"{self._path}, row {number}: {cause}")

    def _whole(self, row: list[str], number: int) -> bool:
        width = len(self._sheet.header)
        if len(row) > max(self._columns) and not "".join(row[width:]).strip():
            return True
        if self._skip(row, number):
            return False
        cause = f"the row is ragged: {len(row)} cells under {width} headings"
        raise InputError(f"{self._path}, row {number}: {cause}")

    def _skip(self, row: list[str], number: int) -> bool:
        """Whether a row that cannot be counted is empty, a repeated header, a total or a remark."""
        cells = [cell.strip().lstrip("\ufeff") for cell in row]
        if not any(cells) or cells == self._sheet.header:
            return True
        cells += [""] * (len(self._sheet.header) - len(cells))
        name, cost, outcome = (cells[column] for column in self._columns[:3])
        if self._wide:
            total = is_total(name) and name_key(name) not in self._actions
        else:
            total = is_total(outcome) or (not outcome and (is_total(name) or is_total(cost)))
        known = name_key(name) in self._actions
        if not ((total and (self._counted or not known)) or (is_footnote(cells) and not known)):
            return False
        self._skipped_count += 1
        if len(self._skipped) < LISTED:
            self._skipped.append(f"row {number}")
        return True

    def _count(self, name: str, cost: str, *rest: str, times: int) -> None:
        numerals = self._sheet.numerals
        if not (name or cost or any(rest)):
            return
        if not name:
            raise InputError("the action has no name")
        if self._wide and is_total(name):
            raise InputError("the row is a total")
        price = numerals.amount(cost, "the cost")
        if self._wide:
            # A pivot table leaves a cell empty where it has counted nothing.
            seen = {i: numerals.count(cell, "a count") for i, cell in enumerate(rest) if cell}
        else:
            outcome = self._index.find(rest[0])
            seen = {outcome: numerals.count(rest[1], "the count") if self._counted else 1}
        if (action := self._actions.get(key := name_key(name))) is None:
            if len(self._actions) == MAX_LOG_ACTIONS:
                raise InputError(f"a log is limited to {MAX_LOG_ACTIONS:,} different actions")
            check_size(len(self._actions) + 1, len(self._index.names))
            action = self._actions[key] = _Action(from_cell(name), [0] * len(self._index.names))
        for outcome, count in seen.items():
            action.add(outcome, count * times, price)


def _numeric(rows: list[list[str]], column: int) -> bool:
    return any(looks_numeric(row[column]) for row in rows if len(row) > column)


def _note_lookalikes(path: Path, names: list[str]) -> None:
    """Say if a slip, such as a full stop after a name, may have split an action in two."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(name_key(name).removesuffix(".0").strip(".,*_'\""), name)
        if other != name:
            note(path, f"{other!r} and {name!r} look alike, but were read as two actions")
            return
