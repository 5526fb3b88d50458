"""Reading a log of contracts: a row for each worker, or a row for each arm with its counts."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

from instances.errors import InputError, at
from instances.files.headings import OutcomeIndex, count_column, note_ignored, possible_counts
from instances.files.layout import is_footnote, is_total, listed, note
from instances.files.sheets import NoHeaderError, Sheet, keyword, open_sheet
from instances.files.text import from_cell
from instances.labels import name_key
from learners.experiment.files.columns import Columns, find_columns, is_header, outcomes_in
from learners.experiment.files.pivots import Cells, labels_once, possible_tallies, with_labels
from learners.experiment.state.journal import MAX_ARMS, MAX_ROWS, Contract, check_limit
from learners.experiment.state.waves import Wave, as_waves

# A table's layout is judged from this many rows.
_HEAD = 1000
# Few enough that the garbage collector never has to look at them.
_ROWS_AT_ONCE = 300
# Rows that are alike are parsed once. This many different ones are remembered at a time.
_ROWS_REMEMBERED = 1_000_000
# A file that reaches this many lines is measured against the limits before more of it is parsed.
_MANY_LINES = 5000
# A row's cells are joined by this, since one string is far quicker to look up than several.
_JOINT = "\0"
NO_RESULT = {"", "na", "n/a", "nan", "<na>", "#n/a", "null"}
LEFT_ADVICE = "An experiment that is started with --left OUTCOME counts them as that outcome"
TOTALS = {"total", "grand total", "subtotal", "sum"}
TIME_OF_DAY = re.compile(r"(?<=\d),?[ T]\d\d?:\d\d.*")
NUMBER_AS_ID = re.compile(r"(\d+)\.0|\d(\.\d+)?[eE]\+\d+")


@dataclass(frozen=True, slots=True)
class Line:
    """One arm's results in one wave, as a file gives them: the name or contract may be empty.

    `people` has an id and an outcome for each row with an id, repeats and all; `counts` includes
    them. `dropouts` are the rows with no outcome. `scores` and `before` are as in a `Row`.
    """

    wave: Wave | None
    arm: str
    contract: Contract
    counts: tuple[int, ...]
    people: tuple[tuple[str, int], ...] = ()
    dropouts: int = 0
    scores: tuple[float, ...] = ()
    before: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class ContractLog:
    """A file's `lines`, and the headings of the columns that were `ignored`.

    `waves_from` has the headings, such as "date", that gave the lines their waves for want of a
    `wave` column. A wave that the user or a plan states comes before these.
    """

    path: Path
    outcomes: tuple[str, ...]
    lines: list[Line]
    ignored: tuple[str, ...]
    waves_from: tuple[str, ...] = ()


def read_contract_log(
    path: Path,
    outcomes: int | Sequence[str],
    count: str | None = None,
    *,
    id: str | None = None,
    outcome: str | None = None,
    left: str | None = None,
) -> ContractLog:
    """Count a CSV, TSV or xlsx log. Given only a number of outcomes, take their names from it.

    `count`, `id` and `outcome` are the headings of those columns, if they have other ones.
    `left` is the outcome of a worker who has none.
    """
    try:
        with open_sheet(path, (), accept=is_header) as sheet:
            with at(str(path)):
                names = (
                    outcomes_in(sheet.header, outcomes) if isinstance(outcomes, int) else outcomes
                )
                index = OutcomeIndex(names)
            first, width = list(islice(sheet.rows, _HEAD)), len(sheet.header)
            head = [[cell.strip() for cell in (row + [""] * width)[:width]] for row in first]
            head = [row for row in head if any(row) and row != sheet.header]
            sheet.rows = chain(first, sheet.rows)
            columns = find_columns(path, sheet, head, index, count=count, id=id, outcome=outcome)
            if labels_once(head, columns):
                head, sheet.rows = (
                    list(with_labels(head, columns)),
                    with_labels(sheet.rows, columns),
                )
                note(path, "empty labels were taken from the row above, as in a pivot table")
            if columns.outcome is not None and columns.count is None:
                columns = replace(columns, count=_unstated_count(path, sheet, head, columns))
            reader = _Reader(path, sheet, index, columns, left)
            lines = reader.lines()
    except NoHeaderError:
        raise NoHeaderError(
            f"{path}: found no header row with an `arm` column, or with a `pay <outcome>` column "
            "for each outcome"
        ) from None
    if id is None and columns.id is not None and keyword(sheet.header[columns.id]) != "id":
        note(path, f"{sheet.header[columns.id]!r} was read as people's ids; --id names another")
    ignored = note_ignored(path, sheet, [*columns.read, *columns.plan, columns.id])
    return ContractLog(path, index.names, lines, ignored, reader.waves_from)


def _unstated_count(path: Path, sheet: Sheet, head: list[Cells], columns: Columns) -> int | None:
    """Refuse a table that looks like totals, unless a heading is another word for `count`."""
    tallies, named = possible_tallies(sheet.header, head, columns), count_column(path, sheet)
    if named is None and sheet.header[-1] == "0":  # as pandas heads `groupby(...).size()`
        named = len(sheet.header) - 1
    if named in (*columns.read, columns.id):
        named = None
    if named in tallies and columns.id is None:
        note(path, f"{sheet.header[named]!r} was read as how many workers each row stands for")
        return named
    arms = len({itemgetter(*columns.place)(row) for row in head})
    doubtful = [named] if named is not None and (columns.id is None or named in tallies) else []
    doubtful += [
        column
        for column in tallies
        if arms < len(head)
        and columns.id is None
        and (column in possible_counts(sheet) or len({row[column] for row in head}) > 1)
    ]
    if doubtful:
        heading = sheet.header[doubtful[0]]
        raise InputError(
            f"{path}: if {heading!r} is how many workers a row stands for, give --count "
            f"{heading!r} or head it 'count'; if each row is one worker, give --id or remove it"
        )
    return None


def _all_missing(cells: Iterable[str]) -> bool:
    return all(cell.strip().casefold() in NO_RESULT for cell in cells)


@dataclass(slots=True)
class _Tally:
    counts: list[int]
    people: list[tuple[str, int]] = field(default_factory=list)
    dropouts: int = 0


# A row's tally, and what it adds to each outcome. The outcome None is a dropout.
_Parsed = tuple[_Tally | None, dict[int | None, int]]


class _Reader:
    def __init__(
        self, path: Path, sheet: Sheet, index: OutcomeIndex, columns: Columns, left: str | None
    ) -> None:
        self._path, self._sheet, self._index, self._columns = path, sheet, index, columns
        self._read, self._left = columns.read, left
        self._times: Counter[str] = Counter()
        self._parsed: dict[str, _Parsed] = {}
        self._contracts: dict[tuple[str, ...], Contract] = {}
        self._tallies: dict[tuple[tuple[str, ...], str, Contract], _Tally] = {}
        self._unlabelled: dict[int, dict[int | None, int]] = {}
        self._skipped: list[str] = []
        self._notes: dict[str, None] = {}
        headings = (sheet.header[column] for column in columns.waves)
        self.waves_from = tuple(heading for heading in headings if keyword(heading) != "wave")

    def lines(self) -> list[Line]:
        first, width = self._sheet.header_row + 1, len(self._sheet.header)
        pick, measured = itemgetter(*self._read), False
        for chunk in self._chunks(self._sheet):
            if set(map(len, chunk)) != {width}:
                chunk = [self._whole(row, number) for number, row in enumerate(chunk, first)]
            self._times.update(keys := list(map(_JOINT.join, map(pick, chunk))))
            if len(self._times) > len(self._parsed):
                self._parse_new(chunk, keys, first)
            if self._columns.id is not None:
                self._keep_people(keys, map(itemgetter(self._columns.id), chunk), first)
            if len(self._times) > _ROWS_REMEMBERED:
                self._add_up()
            if len(self._tallies) > _MANY_LINES and not measured:
                self._check_limits()
                measured = True
            first += len(chunk)
        self._add_up()
        lines = self._without_totals(self._by_wave())
        if self._skipped:
            note(self._path, f"ignored as totals or remarks: {listed(self._skipped)}")
        if dropouts := sum(line.dropouts for line in lines):
            note(self._path, f"rows with no outcome were left out: {dropouts:,}. {LEFT_ADVICE}")
        for message in self._notes:
            note(self._path, message)
        return lines

    def _chunks(self, sheet: Sheet) -> Iterator[list[Cells]]:
        while chunk := list(islice(sheet.rows, _ROWS_AT_ONCE)):
            for column in self._columns.waves if self.waves_from else ():
                for row in chunk:
                    if column < len(row) and ":" in row[column]:
                        row[column] = TIME_OF_DAY.sub("", row[column])
            yield chunk

    def _check_limits(self) -> None:
        """Count the file's lines and contracts, which is many times quicker than parsing them."""
        columns, width = self._columns, max(self._read) + 1
        limits: list[tuple[Sequence[int], set[int], int, str]] = [
            (columns.payments, set(), MAX_ARMS, "different contracts"),
            (columns.place, set(), MAX_ROWS, "rows of one arm in one wave"),
        ]
        with at(str(self._path)), open_sheet(self._path, (), accept=is_header) as sheet:
            for chunk in self._chunks(sheet):
                rows = [row for row in chunk if len(row) >= width]
                for places, seen, limit, what in limits:
                    if places:
                        seen.update(map(hash, filter(any, map(itemgetter(*places), rows))))
                        check_limit(len(seen), limit, what)

    def _whole(self, row: Cells, number: int) -> Cells:
        """The row at the header's width. One that is cut short in its results is refused."""
        width, columns = len(self._sheet.header), self._columns
        unfilled = bool(columns.counts) and len(row) <= min(columns.counts)
        fits = not "".join(row[width:]).strip() and (len(row) > max(self._read) or unfilled)
        if fits or not "".join(row).strip() or self._is_remark(row):
            return (row + [""] * width)[:width]
        cause = f"the row is ragged: {len(row)} cells under {width} headings"
        raise InputError(f"{self._path}, row {number}: {cause}")

    def _parse_new(self, chunk: list[Cells], keys: list[str], first: int) -> None:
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
                self._parsed[key] = self._parse(chunk[place], first + place)
            except InputError as error:
                if not self._is_remark(chunk[place]):
                    raise InputError(f"{self._path}, row {first + place}: {error}") from None
                self._skipped.append(f"row {first + place}")
                self._parsed[key] = None, {}

    def _parse(self, cells: Cells, number: int) -> _Parsed:
        row = {at: cells[at].strip() for at in self._read}
        if not any(row.values()):
            return None, {}
        columns = self._columns
        arm = "" if columns.arm is None else from_cell(row[columns.arm])
        contract = self._contract(tuple(row[column] for column in columns.payments))
        if self._is_total(row) or (not contract and self._is_footnote(row)):
            raise InputError("the row is a total or a remark")
        seen = self._arm(row) if columns.outcome is None else self._worker(row, columns.outcome)
        empty = not any(count for outcome, count in seen.items() if outcome is not None)
        if empty and not (arm and any(seen.values())) and self._is_remark(cells):
            raise InputError("the row is a total or a remark")
        if not (arm or contract):
            if (columns.count is None and not columns.counts) or self._is_remark(cells):
                raise InputError("the row has no arm's name, and no payments")
            self._unlabelled[number] = seen
            return None, {}
        place = tuple(row[column] for column in columns.waves), arm, contract
        if place not in self._tallies:
            check_limit(len(self._tallies) + 1, MAX_ROWS, "rows of one arm in one wave")
            self._tallies[place] = _Tally([0] * len(self._index.names))
        return self._tallies[place], seen

    def _contract(self, cells: tuple[str, ...]) -> Contract:
        if cells not in self._contracts and not _all_missing(cells):
            check_limit(len(self._contracts) + 1, MAX_ARMS, "different contracts")
            self._contracts[cells] = tuple(
                self._sheet.numerals.amount(cell, f"the pay for {name!r}")
                for cell, name in zip(cells, self._index.names, strict=True)
            )
        return self._contracts.get(cells, ())

    def _worker(self, row: dict[int, str], column: int) -> dict[int | None, int]:
        cell, count = row[column], "1" if self._columns.count is None else row[self._columns.count]
        missing = self._index.get(cell) is None and cell.casefold() in NO_RESULT
        if missing and _all_missing([count]):
            return {}
        if missing and self._left is not None and any(row[at] for at in self._columns.place):
            self._notes[f"rows with no outcome were counted as {self._left!r}"] = None
            cell, missing = self._left, False
        outcome = None if missing else self._index.find(cell)
        return {outcome: self._sheet.numerals.count(count, "the count")}

    def _arm(self, row: dict[int, str]) -> dict[int | None, int]:
        numerals, column = self._sheet.numerals, self._columns.count
        if _all_missing(row[place] for place in self._columns.counts):
            return {}
        seen: dict[int | None, int] = {
            outcome: numerals.count(row[place], f"the count of {self._index.names[outcome]!r}")
            for outcome, place in enumerate(self._columns.counts)
            if row[place]
        }
        if len(seen) < len(self._columns.counts):
            self._notes["an empty count beside others that are filled in was read as 0"] = None
        stated = "" if column is None else row[column]
        if stated and numerals.count(stated, "the count") != sum(seen.values()):
            raise InputError(
                f"the count is {stated}, but the outcomes' sum to {sum(seen.values())}"
            )
        return seen

    def _keep_people(self, keys: list[str], cells: Iterable[str], first: int) -> None:
        for number, (key, cell) in enumerate(zip(keys, cells, strict=True), first):
            tally, seen = self._parsed[key]
            person, results = from_cell(cell.strip()), sum(seen.values())
            if tally is None or None in seen or person.casefold() in NO_RESULT:
                continue
            if numeric := NUMBER_AS_ID.fullmatch(person):
                if not numeric[1]:
                    raise InputError(
                        f"{self._path}, row {number}: a spreadsheet has rounded the id {person!r}; "
                        "save the ids as text"
                    )
                person = numeric[1]
            if results == 1:
                tally.people += [(person, at) for at, n in seen.items() if n and at is not None]
            elif results:
                self._notes[
                    "a row with one id and several results was counted as that many workers, and "
                    "its id was not kept; if they are one person's, give each person one outcome"
                ] = None

    def _add_up(self) -> None:
        for key, times in self._times.items():
            tally, seen = self._parsed[key]
            for outcome, count in seen.items():
                assert tally is not None
                if outcome is None:
                    tally.dropouts += count * times
                else:
                    tally.counts[outcome] += count * times
        self._times.clear()
        self._parsed.clear()

    def _by_wave(self) -> list[Line]:
        """The lines, with each wave and arm in one spelling. Columns of waves name one together."""
        names = []
        for column in zip(*(cells for cells, _, _ in self._tallies), strict=True):
            spellings = list(dict.fromkeys(filter(None, column)))
            names.append(dict(zip(spellings, as_waves(map(from_cell, spellings)), strict=True)))
        joined: dict[tuple[Wave | None, str, Contract], _Tally] = {}
        arms: dict[str, str] = {}
        for (cells, spelling, contract), tally in self._tallies.items():
            arm = arms.setdefault(name_key(spelling), spelling)
            parts = [name[cell] for name, cell in zip(names, cells, strict=True) if cell]
            wave = parts[0] if len(parts) == 1 else " | ".join(map(str, parts)) or None
            if (known := joined.setdefault((wave, arm, contract), tally)) is not tally:
                known.counts = _sum([known.counts, tally.counts])
                known.people += tally.people
                known.dropouts += tally.dropouts
        return [Line(*at, tuple(t.counts), tuple(t.people), t.dropouts) for at, t in joined.items()]

    def _without_totals(self, lines: list[Line]) -> list[Line]:
        """Drop the rows that no label shows to be totals, but that do sum up the others."""
        waves: dict[Wave | None, list[Line]] = defaultdict(list)
        for line in lines:
            waves[line.wave].append(line)
        groups = list(waves.values())
        if self._columns.counts:
            totals = {id(group.pop()) for group in groups if _ends_in_total(group)}
            lines = [line for line in lines if id(line) not in totals]
            if _ends_in_total(lines):
                totals.add(id(lines.pop()))
            self._skipped += ["a row that sums those above it"] * len(totals)
        if self._unlabelled:
            arms: dict[tuple[str, Contract], list[Line]] = defaultdict(list)
            for line in lines:
                arms[line.arm, line.contract].append(line)
            parts = lines, *groups, *arms.values()
            sums = {tuple(_sum(line.counts for line in part)) for part in parts}
            for number, seen in self._unlabelled.items():
                counts = tuple(seen.get(at, 0) for at in range(len(self._index.names)))
                if seen and counts not in sums and seen.get(None, -1) not in map(sum, sums):
                    raise InputError(
                        f"{self._path}, row {number}: the row has no arm's name and no payments, "
                        "and is not a total of the others"
                    )
                self._skipped.append(f"row {number}")
        return lines

    def _is_total(self, row: dict[int, str]) -> bool:
        """An arm may have a name such as "all", but then it has payments or an outcome."""
        columns = self._columns
        if any(is_total(row[column]) for column in columns.waves):
            return True
        if columns.arm is None or (columns.outcome is not None and columns.count is None):
            return False
        priced = columns.outcome is not None or any(row[column] for column in columns.payments)
        return keyword(row[columns.arm]) in TOTALS if priced else is_total(row[columns.arm])

    def _is_footnote(self, row: dict[int, str]) -> bool:
        filled = list(filter(None, row.values()))
        return len(filled) == 1 and is_footnote(filled)

    def _is_remark(self, row: Cells) -> bool:
        """Whether a row that cannot be counted is a repeated header, a total or a footnote."""
        cells = [cell.strip().lstrip("\ufeff") for cell in row]
        # With two cells filled, a sentence may be an arm's name beside a mistyped outcome.
        remark = is_footnote(cells) and (sum(map(bool, cells)) == 1 or not self._has_results(cells))
        return cells == self._sheet.header or remark or any(map(is_total, cells))

    def _has_results(self, cells: Cells) -> bool:
        columns = self._columns.counts or (self._columns.outcome or 0,)
        return len(cells) == len(self._sheet.header) and any(cells[at].strip("-") for at in columns)


def _sum(counts: Iterable[Sequence[int]]) -> list[int]:
    return [sum(column) for column in zip(*counts, strict=True)]


def _ends_in_total(lines: list[Line]) -> bool:
    """Whether the last line sums the others' counts, and its name or payments are no arm's."""
    if len(lines) < 3 or not any(lines[-1].counts):
        return False
    *above, last = lines
    if _sum(line.counts for line in above) != list(last.counts):
        return False
    paid = [sum(pay) for pay in zip(*(a.contract for a in above if a.contract), strict=True)]
    summed = bool(paid and last.contract) and all(map(math.isclose, paid, last.contract))
    return is_total(last.arm) or (not last.arm and (summed or all(line.arm for line in above)))
