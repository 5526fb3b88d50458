"""Reading a table with a row for each person: an id, an outcome or a score, and a status."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

from instances.errors import InputError
from instances.files.headings import OutcomeIndex
from instances.files.layout import is_footnote, is_total, listed, note
from instances.files.sheets import Sheet, keyword
from instances.files.text import from_cell
from learners.experiment.files.people.finding import GONE, REJECTED, STAYING, Fields, takes_scores
from learners.experiment.files.people.ids import as_id
from learners.experiment.files.people.table import Cells, numbers
from learners.experiment.files.reading import LEFT_ADVICE, NO_RESULT, TIME_OF_DAY, TOTALS
from learners.experiment.state.journal import Contract, check_limit
from learners.experiment.state.scale import past_the_ends
from learners.experiment.state.settings import Settings
from learners.experiment.state.waves import Wave, as_waves

#: The most scores that a file's counts may stand for, since each one is stored.
MAX_SCORES = 10_000_000
# So many scores are seldom all in the best outcome, or all in the worst.
_MANY = 20


@dataclass(frozen=True, slots=True)
class Place:
    """What a row says of its wave and its arm. Each may be empty."""

    wave: Wave | None
    arm: str
    contract: Contract


@dataclass(frozen=True)
class Entries:
    """A table's people, as columns. An id may be empty, and a place on the scale may be None."""

    path: Path
    ids: list[str]
    places: list[Place]
    scores: list[float | None]
    before: list[float | None]
    #: The headings that gave the waves, for want of a `wave` column.
    waves_from: tuple[str, ...]
    #: The ids whose status says that they left. A blank alone says less.
    gone: set[str]

    def each(self) -> Iterator[tuple[str, Place, float | None, float | None]]:
        """Each row's id, place, score and score from before."""
        return zip(self.ids, self.places, self.scores, self.before, strict=True)


def read_entries(path: Path, sheet: Sheet, fields: Fields, settings: Settings) -> Entries:
    """Everyone who has finished or left. Those who left have no score, whatever `left` says."""
    rows, cells = _columns(path, sheet, fields)

    def column(at: int | None) -> list[str]:
        return [""] * len(rows) if at is None else cells[at]

    ids = list(map(as_id, column(fields.id)))
    statuses = _statuses(column(fields.status), cells[fields.result])
    # Unless `left` gives a leaver's outcome, their row may, and so may the status's own word.
    own = settings.left is None and not fields.scored
    results = [
        cell if status not in GONE or cell.casefold() == status else (cell or status) * own
        for cell, status in zip(cells[fields.result], statuses, strict=True)
    ]
    read = _scores if fields.scored else _outcomes
    scores = read(path, sheet, results, rows, settings)
    before = numbers(path, sheet, column(fields.before), rows, "the score from before")
    places = _places(path, sheet, fields, settings, rows, cells)
    times = _times(path, sheet, rows, column(fields.count)) if fields.count is not None else None
    kept, working = [], 0
    for at, score in enumerate(scores):
        if score is None and statuses[at] in STAYING:
            working += 1
        # With neither an id nor a result, a row is a place that nobody took.
        elif score is not None or ids[at] or fields.id is None:
            kept += [at] * (1 if times is None else times[at])
            ids[at] = ids[at] if times is None or times[at] == 1 else ""
    if working:
        note(path, f"people with no result, who have not left, are still awaited: {working:,}")
    marked = Counter(statuses[at] for at in kept if scores[at] is not None)
    for status in sorted(marked.keys() & {REJECTED, *GONE}):
        said = f"{status} work that has a result counts like any other, and `payouts` pays it"
        note(path, f"{said}: {marked[status]:,} rows")
    if all(scores[at] is None and statuses[at] not in GONE for at in kept):
        raise InputError(
            f"{path}: there are no results in it; fill in {sheet.header[fields.result]!r}"
        )
    headings = (sheet.header[at] for at in fields.waves)
    return Entries(
        path,
        [ids[at] for at in kept],
        [places[at] for at in kept],
        [scores[at] for at in kept],
        [before[at] for at in kept],
        tuple(heading for heading in headings if keyword(heading) != "wave"),
        {ids[at] for at in kept if scores[at] is None and statuses[at] in GONE},
    )


def score_of_leaving(settings: Settings) -> float | None:
    """The place on the scale of someone who has no result, if the experiment states one."""
    left = settings.left
    return None if left is None else float(settings.points[settings.outcomes.index(left)])


def on_leavers(settings: Settings, count: int) -> list[str]:
    """A note on what became of so many people with no result, if there were any."""
    if settings.left is None:
        said = f"people with no result were left out as dropouts: {count:,}. {LEFT_ADVICE}"
    else:
        said = f"people with no result count, and are paid, as {settings.left!r}: {count:,}"
    return [said] * bool(count)


def _columns(path: Path, sheet: Sheet, fields: Fields) -> tuple[list[int], dict[int, list[str]]]:
    """The numbers of the rows that are about people, and their cells in each column read."""
    read, width = fields.read, len(sheet.header)
    pick, last = itemgetter(*read, read[0]), max(read)
    label = read[0] if fields.id is None else fields.id
    rows, picked, skipped = [], [], []
    for number, row in enumerate(sheet.rows, sheet.header_row + 1):
        whole = last < len(row) and not (len(row) > width and "".join(row[width:]).strip())
        if not (whole and row[label][-1:].isdigit() and row[fields.result]):
            if not "".join(row).strip():
                continue
            if _is_remark(row, sheet, fields):
                skipped.append(f"row {number}")
                continue
        if not whole:
            cause = f"the row is ragged: {len(row)} cells under {width} headings"
            raise InputError(f"{path}, row {number}: {cause}")
        rows.append(number)
        picked.append(pick(row))
    if skipped:
        note(path, f"ignored as totals or remarks: {listed(skipped)}")
    return rows, {at: [row[place].strip() for row in picked] for place, at in enumerate(read)}


def _is_remark(row: Cells, sheet: Sheet, fields: Fields) -> bool:
    """Whether a row is a repeated header, a total or a footnote."""
    cells = [cell.strip().lstrip("\ufeff") for cell in row]
    if cells == sheet.header:
        return True
    cells += [""] * (len(sheet.header) - len(cells))
    if fields.id is not None and as_id(cells[fields.id]) in fields.known:
        return False
    labels = [cells[at] for at in (fields.id, *fields.waves) if at is not None]
    # An arm may well have a name such as "total sales".
    total = any(map(is_total, labels)) or any(keyword(cell) in TOTALS for cell in cells[:1])
    lone = not cells[fields.result] or cells[fields.result].strip(":-") == ""
    return (lone and is_footnote(cells)) or total


def _outcomes(
    path: Path, sheet: Sheet, cells: list[str], rows: list[int], settings: Settings
) -> list[float | None]:
    index = OutcomeIndex(settings.outcomes)
    found: dict[str, float | None] = dict.fromkeys(cells)
    for cell in found:
        if index.get(cell) is not None or not _is_none(cell):
            try:
                found[cell] = float(settings.points[index.find(cell)])
            except InputError as error:
                hint = "; if these are scores, give --score" * takes_scores(settings)
                raise InputError(f"{path}, row {rows[cells.index(cell)]}: {error}{hint}") from None
    return [found[cell] for cell in cells]


def _scores(
    path: Path, sheet: Sheet, cells: list[str], rows: list[int], settings: Settings
) -> list[float | None]:
    # Outcomes that are numbered have names that are scores too.
    left = (settings.left or "").casefold()
    words = GONE | ({left} if left[:1].isalpha() else set())
    cells = ["" if cell.casefold() in words else cell for cell in cells]
    raw = numbers(path, sheet, cells, rows, "the score")
    given = [score for score in raw if score is not None]
    placed = settings.on_scale(given)
    for message in past_the_ends(settings.points, placed) + _on_units(settings, given):
        note(path, message)
    each = iter(placed.tolist())
    return [None if score is None else next(each) for score in raw]


def _on_units(settings: Settings, scores: list[float]) -> list[str]:
    """A note on scores that no cut tells apart, as when 93 is written for 0.93."""
    if settings.cuts is None or len(scores) < _MANY:
        return []
    low, high = min(scores), max(scores)
    if low == high or (low < settings.cuts[-1] and high >= settings.cuts[0]):
        return []
    return [
        f"the scores run from {low:,.12g} to {high:,.12g}, so all have one outcome under the cuts "
        f"{settings.cuts.tolist()}; if their units differ, take the record back with `undo`"
    ]


def _statuses(stated: list[str], results: list[str]) -> list[str]:
    """Each row's status in lower case. A word such as RETURNED may stand in its result's place."""
    words = {cell: cell.casefold() for cell in {*stated}}
    gone = {cell: cell.casefold() for cell in {*results} if cell.casefold() in GONE}
    return [gone.get(cell) or words[status] for status, cell in zip(stated, results, strict=True)]


def _is_none(cell: str) -> bool:
    return cell.casefold() in NO_RESULT or cell.casefold() in GONE


def _times(path: Path, sheet: Sheet, rows: list[int], cells: list[str]) -> list[int]:
    """How many people each row stands for."""
    times = [
        sheet.numerals.count(cell, f"{path}, row {number}: the count")
        for number, cell in zip(rows, cells, strict=True)
    ]
    check_limit(sum(times), MAX_SCORES, "scores from one file")
    return times


def _places(
    path: Path,
    sheet: Sheet,
    fields: Fields,
    settings: Settings,
    rows: list[int],
    cells: dict[int, list[str]],
) -> list[Place]:
    waves = []
    for at in fields.waves:
        timed = keyword(sheet.header[at]) != "wave"
        days = {cell: TIME_OF_DAY.sub("", cell) if timed else cell for cell in set(cells[at])}
        spellings = sorted(set(filter(None, days.values())))
        names = dict(zip(spellings, as_waves(map(from_cell, spellings)), strict=True))
        waves.append([names.get(days[cell]) for cell in cells[at]])
    arms = [""] * len(rows) if fields.arm is None else cells[fields.arm]
    keys = list(zip(arms, *(cells[at] for at in fields.payments), *waves, strict=True))
    sheet.numerals.study({cell for at in fields.payments for cell in cells[at]})
    places: dict[tuple[Wave | None, ...], Place] = {}
    for number, key in zip(rows, keys, strict=True):
        if key not in places:
            pay, parts = key[1 : 1 + len(fields.payments)], key[1 + len(fields.payments) :]
            stated = [part for part in parts if part is not None]
            contract = tuple(
                sheet.numerals.amount(cell, f"{path}, row {number}: the pay for {name!r}")
                for cell, name in zip(pay, settings.outcomes, strict=False)
                if any(pay)
            )
            wave = stated[0] if len(stated) == 1 else " | ".join(map(str, stated)) or None
            places[key] = Place(wave, from_cell(key[0]), contract)
    return [places[key] for key in keys]
