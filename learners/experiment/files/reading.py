"""Reading a log of contracts: a row for each worker, or a row for each arm with its counts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path

from instances.errors import InputError, at
from instances.files.layout import is_footnote, is_total, listed, note
from instances.files.log_columns import OutcomeIndex, note_ignored, possible_counts
from instances.files.sheets import NoHeaderError, Sheet, keyword, open_sheet
from instances.files.text import from_cell
from learners.experiment.files.columns import Columns, find_columns, is_header, outcomes_in
from learners.experiment.state.journal import MAX_ARMS, MAX_ROWS, Contract, check_limit
from learners.experiment.state.waves import Wave, as_wave

# Few enough that the garbage collector never has to look at them.
_ROWS_AT_ONCE = 300
# Rows that are alike are parsed once. This many different ones are remembered at a time.
_ROWS_REMEMBERED = 1_000_000
# A row's cells are joined by this, since one string is far quicker to look up than several.
_JOINT = "\0"
_NO_RESULT = {"", "na", "n/a", "nan", "<na>", "#n/a", "null"}
_TOTALS = {"total", "grand total", "subtotal", "sum"}

_Cells = tuple[str, ...]
_Place = tuple[Wave | None, str, Contract]


@dataclass(frozen=True, slots=True)
class Line:
    """One arm's results in one wave, as a file gives them: the name or contract may be empty.

    `people` has an id and an outcome for each row with an id, repeats and all; `counts` includes
    them. `dropouts` are the rows with no outcome.
    """

    wave: Wave | None
    arm: str
    contract: Contract
    counts: tuple[int, ...]
    people: tuple[tuple[str, int], ...] = ()
    dropouts: int = 0


@dataclass(frozen=True)
class ContractLog:
    """A file's `lines`, and the headings of the columns that were `ignored`.

    A column that is plainly of ids or of waves is read under any heading, or the file is refused.
    """

    path: Path
    outcomes: tuple[str, ...]
    lines: list[Line]
    ignored: tuple[str, ...]


def read_contract_log(
    path: Path,
    outcomes: int | Sequence[str],
    count: str | None = None,
    *,
    id: str | None = None,
    outcome: str | None = None,
) -> ContractLog:
    """Count a CSV, TSV or xlsx log. Given only a number of outcomes, take their names from it."""
    try:
        with open_sheet(path, (), accept=is_header) as sheet:
            with at(str(path)):
                names = (
                    outcomes_in(sheet.header, outcomes) if isinstance(outcomes, int) else outcomes
                )
                index = OutcomeIndex(names)
            columns = find_columns(path, sheet, index, count)
            lines = _Reader(path, sheet, index, columns).lines()
    except NoHeaderError:
        raise NoHeaderError(
            f"{path}: found no header row with an `arm` column, or with a `pay <outcome>` column "
            "for each outcome"
        ) from None
    ignored = note_ignored(path, sheet, [*columns.read, *columns.plan])
    return ContractLog(path, index.names, lines, ignored)


def _all_missing(cells: Iterable[str]) -> bool:
    return all(cell.strip().casefold() in _NO_RESULT for cell in cells)


class _Reader:
    def __init__(self, path: Path, sheet: Sheet, index: OutcomeIndex, columns: Columns) -> None:
        self._path, self._sheet, self._index, self._columns = path, sheet, index, columns
        self._read = columns.read
        self._pick = itemgetter(*self._read)
        self._times: Counter[str] = Counter()
        self._parsed: dict[str, tuple[list[int], dict[int, int]]] = {}
        self._contracts: dict[_Cells, Contract] = {}
        self._totals: dict[_Place, list[int]] = {}
        self._skipped: list[str] = []
        self._unfinished = 0
        self._blanks = False
        self._some_alike = False

    def lines(self) -> list[Line]:
        first, width = self._sheet.header_row + 1, len(self._sheet.header)
        while chunk := list(islice(self._sheet.rows, _ROWS_AT_ONCE)):
            if set(map(len, chunk)) != {width}:
                chunk = [self._whole(row, number) for number, row in enumerate(chunk, first)]
            self._times.update(keys := list(map(_JOINT.join, map(self._pick, chunk))))
            if len(self._times) > len(self._parsed):
                self._parse_new(chunk, keys, first)
            if len(self._times) > _ROWS_REMEMBERED:
                self._add_up()
            first += len(chunk)
        self._add_up()
        self._check_not_tallied()
        if self._skipped:
            note(self._path, f"ignored as totals or remarks: {listed(self._skipped)}")
        if self._unfinished:
            note(self._path, f"rows with no outcome were left out: {self._unfinished:,}")
        if self._blanks:
            note(self._path, "an empty count beside others that are filled in was read as 0")
        return [Line(*place, tuple(counts)) for place, counts in self._totals.items()]

    def _check_not_tallied(self) -> None:
        """Refuse to take each row for one worker, if the rows look like totals with a count."""
        columns = self._columns
        tallied = not self._some_alike and any(sum(seen) > 1 for seen in self._totals.values())
        if tallied and columns.outcome is not None and columns.count is None:
            for column in possible_counts(self._sheet):
                raise InputError(
                    f"{self._path}: if {self._sheet.header[column]!r} is how many workers a row "
                    "stands for, head it 'count'; if not, remove it"
                )

    def _whole(self, row: list[str], number: int) -> list[str]:
        """The row at the header's width. One that is cut short in its results is refused."""
        width, columns = len(self._sheet.header), self._columns
        unfilled = bool(columns.counts) and len(row) <= min(columns.counts)
        fits = not "".join(row[width:]).strip() and (len(row) > max(self._read) or unfilled)
        if fits or not "".join(row).strip() or self._is_remark(row):
            return (row + [""] * width)[:width]
        cause = f"the row is ragged: {len(row)} cells under {width} headings"
        raise InputError(f"{self._path}, row {number}: {cause}")

    def _parse_new(self, chunk: list[list[str]], keys: list[str], first: int) -> None:
        fresh: dict[str, int] = {}
        for place, key in enumerate(keys):
            if key not in self._parsed:
                fresh.setdefault(key, place)
        payments = self._columns.payments
        self._sheet.numerals.study(
            {chunk[place][at] for place in fresh.values() for at in payments}
        )
        for key, place in fresh.items():
            try:
                self._parsed[key] = self._parse({at: chunk[place][at] for at in self._read})
            except InputError as error:
                if not self._is_remark(chunk[place]):
                    raise InputError(f"{self._path}, row {first + place}: {error}") from None
                self._skipped.append(f"row {first + place}")
                self._parsed[key] = [], {}

    def _parse(self, row: dict[int, str]) -> tuple[list[int], dict[int, int]]:
        """The totals that a row adds to, and what it adds to each outcome."""
        if not "".join(row.values()).strip():
            return [], {}
        columns = self._columns
        wave = "" if columns.wave is None else row[columns.wave].strip()
        arm = "" if columns.arm is None else from_cell(row[columns.arm].strip())
        contract = self._contract(tuple(row[column].strip() for column in columns.payments))
        if not (arm or contract):
            raise InputError("the row has no arm's name, and no payments")
        if self._is_total(row) or (not contract and self._is_footnote(row)):
            raise InputError("the row is a total or a remark")
        seen = self._worker(row) if columns.outcome is not None else self._arm(row)
        place = as_wave(wave) if wave else None, arm, contract
        if place not in self._totals:
            check_limit(len(self._totals) + 1, MAX_ROWS, "rows of one arm in one wave")
            self._totals[place] = [0] * len(self._index.names)
        return self._totals[place], seen

    def _contract(self, cells: _Cells) -> Contract:
        if cells not in self._contracts and not _all_missing(cells):
            check_limit(len(self._contracts) + 1, MAX_ARMS, "different contracts")
            self._contracts[cells] = tuple(
                self._sheet.numerals.amount(cell, f"the pay for {name!r}")
                for cell, name in zip(cells, self._index.names, strict=True)
            )
        return self._contracts.get(cells, ())

    def _worker(self, row: dict[int, str]) -> dict[int, int]:
        assert self._columns.outcome is not None
        cell, column = row[self._columns.outcome].strip(), self._columns.count
        if self._index.get(cell) is None and cell.casefold() in _NO_RESULT:
            return {}
        outcome = self._index.find(cell)
        return {
            outcome: 1 if column is None else self._sheet.numerals.count(row[column], "the count")
        }

    def _arm(self, row: dict[int, str]) -> dict[int, int]:
        numerals, column = self._sheet.numerals, self._columns.count
        if _all_missing(row[place] for place in self._columns.counts):
            return {}
        seen = {
            outcome: numerals.count(row[place], f"the count of {self._index.names[outcome]!r}")
            for outcome, place in enumerate(self._columns.counts)
            if row[place].strip()
        }
        self._blanks |= 0 < len(seen) < len(self._columns.counts)
        stated = "" if column is None else row[column].strip()
        if seen and stated and numerals.count(stated, "the count") != sum(seen.values()):
            raise InputError(
                f"the count is {stated}, but the outcomes' sum to {sum(seen.values())}"
            )
        return seen

    def _add_up(self) -> None:
        for key, times in self._times.items():
            totals, seen = self._parsed[key]
            self._some_alike |= bool(seen) and times > 1
            for outcome, count in seen.items():
                totals[outcome] += count * times
            if totals and not seen and self._columns.outcome is not None:
                self._unfinished += times
        self._times.clear()
        self._parsed.clear()

    def _is_total(self, row: dict[int, str]) -> bool:
        """An arm may have a name such as "all", but then it has payments or an outcome."""
        columns = self._columns
        if columns.wave is not None and is_total(row[columns.wave]):
            return True
        if columns.arm is None or columns.outcome is not None:
            return False
        priced = any(row[column].strip() for column in columns.payments)
        return keyword(row[columns.arm]) in _TOTALS if priced else is_total(row[columns.arm])

    def _is_footnote(self, row: dict[int, str]) -> bool:
        filled = [cell for cell in row.values() if cell.strip()]
        return len(filled) == 1 and is_footnote(filled)

    def _is_remark(self, row: list[str]) -> bool:
        """Whether a row that cannot be counted is a repeated header, a total or a footnote."""
        cells = [cell.strip().lstrip("\ufeff") for cell in row]
        # With two cells filled, a sentence may be an arm's name beside a mistyped outcome.
        remark = is_footnote(cells) and (sum(map(bool, cells)) == 1 or not self._has_results(cells))
        return cells == self._sheet.header or remark or any(map(is_total, cells))

    def _has_results(self, cells: list[str]) -> bool:
        columns = self._columns.counts or (self._columns.outcome or 0,)
        return len(cells) == len(self._sheet.header) and any(cells[at] for at in columns)
