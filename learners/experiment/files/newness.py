"""Which results of a file are recorded already: the same ids, or the very same counts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

from learners.experiment.state.journal import HISTORY, Contract, Journal, Row, added
from learners.experiment.state.waves import Wave

Cell = tuple[Wave | None, Contract]


class Earlier:
    """The standing rows of a journal, each with its record's number, by wave and contract."""

    def __init__(self, journal: Journal) -> None:
        self._rows: defaultdict[Cell, list[tuple[int, Row]]] = defaultdict(list)
        #: The rows that have no stated wave in the experiment.
        self.adrift: defaultdict[Contract, list[tuple[int, Row]]] = defaultdict(list)
        for number, record in enumerate(journal.records, 1):
            for row in () if record.undone else record.rows:
                for wave in {row.wave, row.plan, None}:
                    self._rows[wave, row.contract].append((number, row))
                if row.wave in (None, HISTORY) or row.basis == "first":
                    self.adrift[row.contract].append((number, row))

    def beside(self, row: Row) -> list[tuple[int, Row]]:
        """The rows of the same arm and wave; of any wave, if the row has none."""
        return self._rows[row.wave, row.contract]

    def copied(self, row: Row) -> bool:
        """Whether the row has another wave's people again, with the very same mix of outcomes."""
        people = set(row.people)
        return bool(people) and any(
            old.wave != row.wave
            and has_ids(old)
            and max(old.counts) < len(old.people)
            and people.issuperset(old.people)
            for _, old in self._rows[None, row.contract]
        )

    def unseen(self, row: Row, add: bool) -> tuple[Row, set[int]]:
        """The row without what is recorded already, and the records that hold that.

        If the user says to `add` it, only the same id in the same wave is a repeat.
        """
        sure = [] if row.wave is None else self.beside(row)
        # Where either side has no stated wave, the results themselves must agree.
        unsure = self.adrift[row.contract] + self._rows[row.plan, row.contract] * (
            isinstance(row.wave, str) and row.plan is not None
        )
        unsure = [] if add else self.beside(row) if row.wave in (None, HISTORY) else unsure
        people = dict(row.people)
        agreeing = [
            (number, old)
            for number, old in unsure
            if all(people.get(person, outcome) == outcome for person, outcome in old.people)
        ]
        known = {p: n for n, old in agreeing + sure for p, _ in old.people if p in people}
        for group in [] if add else [*([one] for one in sure + unsure), sure, unsure]:
            olds = [old for _, old in group]
            if olds and total(olds) == row.counts and not all(map(has_ids, [row, *olds])):
                return replace(row, counts=(), repeats=()), {number for number, _ in group}
        rest = tuple(one for one in row.people if one[0] not in known)
        gone = [one for one in row.people if one[0] in known]
        row = _without(row, gone, rest)
        if known and row.repeats:
            unpaid = Counter([*gone, *row.repeats])
            for old in {id(old): old for _, old in agreeing + sure}.values():
                unpaid -= Counter(one for one in old.people + old.repeats if one[0] in known)
            row = replace(row, repeats=tuple(unpaid.elements()))
        if known:
            dropouts = max(row.dropouts - sum(old.dropouts for _, old in agreeing + sure), 0)
            row = replace(row, dropouts=dropouts)
        return row, set(known.values())


def merged(rows: Iterable[Row]) -> list[Row]:
    """One row for each wave and contract, in which each person counts once, by their first row."""
    cells: defaultdict[Cell, list[Row]] = defaultdict(list)
    for row in rows:
        cells[row.wave, row.contract].append(row)
    whole = []
    for parts in cells.values():
        first: dict[str, int] = {}
        again = []
        for person, outcome in (one for part in parts for one in part.people):
            if person in first:
                again.append((person, outcome))
            first.setdefault(person, outcome)
        row = replace(
            parts[0],
            counts=total(parts),
            dropouts=sum(part.dropouts for part in parts),
            repeats=(*again, *(one for part in parts for one in part.repeats)),
        )
        whole.append(_without(row, again, tuple(first.items())))
    # Numbered waves come in their order, and then the others as they first appear.
    return sorted(whole, key=lambda row: row.wave if isinstance(row.wave, int) else math.inf)


def holds(rows: Sequence[Row], olds: Sequence[Row]) -> bool:
    """Whether these rows have all the results of the old ones, whatever waves either names."""
    arms = by_contract(rows)
    counts = {(arm, total(some)) for arm, parts in arms.items() for some in (parts, *zip(parts))}
    people = Counter((row.contract, one) for row in rows for one in row.people + row.repeats)
    return all(
        all(people[old.contract, one] >= n for one, n in Counter(old.people + old.repeats).items())
        if has_ids(old) and people
        else (old.contract, old.counts) in counts
        for old in olds
    )


def by_contract(rows: Iterable[Row]) -> dict[Contract, list[Row]]:
    """The rows of each contract."""
    arms: defaultdict[Contract, list[Row]] = defaultdict(list)
    for row in rows:
        arms[row.contract].append(row)
    return arms


def has_ids(row: Row) -> bool:
    """Whether every round of a row has an id."""
    return len(row.people) == sum(row.counts)


def total(rows: Iterable[Row]) -> tuple[int, ...]:
    """The rows' counts added up."""
    return reduce(added, (row.counts for row in rows), ())


def covers(row: Row, olds: Iterable[Row]) -> bool:
    """Whether no count is below the old rows' sum, as with a running total."""
    return all(map(int.__le__, total(olds), row.counts))


def _without(row: Row, gone: Iterable[tuple[str, int]], rest: tuple[tuple[str, int], ...]) -> Row:
    counts = list(row.counts)
    for _, outcome in gone:
        counts[outcome] -= 1
    return replace(row, counts=tuple(counts), people=rest)
