"""Which results of a file have been recorded before, under its name or under another."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from learners.experiment.files.reading import Line
from learners.experiment.state.journal import HISTORY, Contract, Journal, Row, Wave, added

#: How the wave of a file that names none begins.
UNNAMED_WAVE = "record "
# Equal counts of fewer rounds than this may be a coincidence.
_BEYOND_COINCIDENCE = 30

_Cell = tuple[Wave | None, Contract]
_Tally = dict[_Cell, tuple[int, ...]]


@dataclass
class Overlap:
    """The records that a file `repeats`, those that it seems to correct, and its `new` lines."""

    new: list[Line]
    repeats: list[int] = field(default_factory=list)
    corrects: list[int] = field(default_factory=list)


def find_overlap(journal: Journal, lines: list[Line], source: str) -> Overlap:
    """Results are compared, not bytes, so a copy in another order or format is known too."""
    overlap, stated = Overlap(lines), _has_waves(lines)
    tallies = {by_wave: _tally(lines, by_wave) for by_wave in {False, stated}}
    known: set[_Cell] = set()
    # The records that the file holds whole, and the cells that those account for.
    parts: list[int] = []
    covered: set[_Cell] = set()
    for number, record in enumerate(journal.records, 1):
        if record.undone or not record.source:
            continue
        by_wave = stated and _has_waves(record.rows)
        old, new = _tally(record.rows, by_wave), tallies[by_wave]
        equal = [cell for cell, counts in old.items() if new.get(cell) == counts]
        changed = [cell for cell, counts in old.items() if new.get(cell, counts) != counts]
        telling = sum(sum(old[cell]) for cell in equal) >= _BEYOND_COINCIDENCE
        # In another wave some arms may come out the same again, so with no waves to go by, one
        # file must have all the arms of the other.
        nested = len(equal) + len(changed) == min(len(old), len(new))
        telling &= by_wave or (nested and len(equal) > 1)
        same_name = record.source == source
        if len(equal) == len(old):
            parts.append(number)
            covered.update(equal)
        if not changed:
            if telling or (len(equal) == len(old) and same_name):
                overlap.repeats.append(number)
                known.update(equal)
        elif (telling and len(equal) >= len(changed)) or (same_name and _grown(old, new)):
            overlap.corrects.append(number)
    if not _outside(lines, known | covered):
        overlap.repeats, known = sorted({*overlap.repeats, *parts}), known | covered
    overlap.new = _outside(lines, known)
    return overlap


def _outside(lines: list[Line], cells: set[_Cell]) -> list[Line]:
    return [
        line
        for line in lines
        if cells.isdisjoint([(line.wave, line.contract), (None, line.contract)])
    ]


def _has_waves(rows: Sequence[Row] | Sequence[Line]) -> bool:
    return not any(
        row.wave in (None, HISTORY) or str(row.wave).startswith(UNNAMED_WAVE) for row in rows
    )


def _tally(rows: Sequence[Row] | Sequence[Line], by_wave: bool) -> _Tally:
    tally: _Tally = {}
    for row in rows:
        cell = row.wave if by_wave else None, row.contract
        tally[cell] = added(tally.get(cell), row.counts)
    return tally


def _grown(old: _Tally, new: _Tally) -> bool:
    """Whether no count has fallen, as when rows are added to a file."""
    return all(cell in new and all(map(int.__le__, old[cell], new[cell])) for cell in old)
