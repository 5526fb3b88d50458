"""Which results of a file are recorded already: the same ids, or the very same results."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import compress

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
        people = set(row.named())
        return bool(people) and any(
            old.wave != row.wave
            and has_ids(old)
            and len({result for _, result in old.named()}) > 1
            and people.issuperset(old.named())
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
        people = dict(row.named())
        agreeing = [
            (number, old)
            for number, old in unsure
            if all(people.get(person, result) == result for person, result in old.named())
        ]
        known = {p: n for n, old in agreeing + sure for p, _ in old.people if p in people}
        for group in [] if add else [*([one] for one in sure + unsure), sure, unsure]:
            olds = [old for _, old in group]
            if olds and _alike(olds, row) and not all(map(has_ids, [row, *olds])):
                return replace(row, counts=(), repeats=()), {number for number, _ in group}
        gone = [one for one in row.named() if one[0] in known]
        row = without(row, [person in known for person, _ in row.people])
        if known and row.repeats:
            unpaid = Counter([*gone, *row.repeats])
            for old in {id(old): old for _, old in agreeing + sure}.values():
                unpaid -= Counter(one for one in old.named() + old.repeats if one[0] in known)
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
        row = joined(parts)
        first: dict[str, int] = {}
        again = [first.setdefault(person, at) != at for at, (person, _) in enumerate(row.people)]
        repeats = (*compress(row.named(), again), *row.repeats)
        whole.append(replace(without(row, again), repeats=repeats))
    # Numbered waves come in their order, and then the others as they first appear.
    return sorted(whole, key=lambda row: row.wave if isinstance(row.wave, int) else math.inf)


def joined(parts: Sequence[Row]) -> Row:
    """Rows of one file as one, in the place of the first."""
    spans = [(part, slice(len(part.people))) for part in parts]
    spans += [(part, slice(len(part.people), None)) for part in parts]
    before = (one for p, span in spans for one in (p.before or (None,) * len(p.scores))[span])
    return replace(
        parts[0],
        counts=total(parts),
        dropouts=sum(part.dropouts for part in parts),
        people=tuple(one for part in parts for one in part.people),
        repeats=tuple(one for part in parts for one in part.repeats),
        scores=tuple(score for part, span in spans for score in part.scores[span]),
        before=tuple(before) if any(part.before for part in parts) else (),
    )


def holds(rows: Sequence[Row], olds: Sequence[Row]) -> bool:
    """Whether these rows have all the results of the old ones, whatever waves either names."""
    sums: defaultdict[tuple[Contract, tuple[int, ...]], list[Sequence[Row]]] = defaultdict(list)
    for arm, parts in by_contract(rows).items():
        for some in (parts, *zip(parts)):
            sums[arm, total(some)].append(some)
    people = Counter((row.contract, one) for row in rows for one in row.named() + row.repeats)
    return all(
        all(people[old.contract, one] >= n for one, n in Counter(old.named() + old.repeats).items())
        if has_ids(old) and people
        else any(_alike(some, old) for some in sums[old.contract, old.counts])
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


def without(row: Row, gone: Sequence[bool]) -> Row:
    """The row less those of its `people` who are marked as gone, and less their scores."""
    if not any(gone):
        return row
    counts = list(row.counts)
    for _, outcome in compress(row.people, gone):
        counts[outcome] -= 1
    stay = [not one for one in gone] + [True] * (len(row.scores) - len(gone))
    return replace(
        row,
        counts=tuple(counts),
        people=tuple(compress(row.people, stay)),
        scores=tuple(compress(row.scores, stay)),
        before=tuple(compress(row.before, stay)),
    )


def _alike(parts: Sequence[Row], row: Row) -> bool:
    """Whether the parts add up to the row's counts, and to its scores if all have them."""
    return total(parts) == row.counts and (
        not all(one.scores for one in (row, *parts))
        or sorted(score for part in parts for score in part.scores) == sorted(row.scores)
    )
