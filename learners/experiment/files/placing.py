"""The wave of each line of a file that does not state it."""

from collections import Counter
from dataclasses import replace
from itertools import compress

from instances.errors import InputError
from instances.files.layout import listed
from learners.experiment.experiment import Experiment
from learners.experiment.files.overlap import UNNAMED_WAVE
from learners.experiment.files.reading import Line
from learners.experiment.state.journal import STATUS_QUO, Contract, Journal, Row, Wave, added


def joined(journal: Journal, lines: list[Line]) -> tuple[list[Line], list[str]]:
    """The lines, with those that ran beside the file's latest planned arms put in their wave.

    These are old arms whose own wave has had its results, and, if late arms bring other waves into
    the file, arms that were never planned. An old arm must not meet an old week's status quo.
    """
    waves = {line.wave for line in lines if line.implied and isinstance(line.wave, int)}
    if len(waves) < 2 or any(line.wave is not None and not line.implied for line in lines):
        return lines, []
    latest = max(waves)

    def joins(line: Line) -> bool:
        owing = journal.waves_owing(line.contract, sum(line.counts))
        return line.wave not in (latest, *owing)

    # Arms that come with their own wave's status quo ran beside it.
    late = {
        plan.wave
        for plan in journal.plans
        for offer in plan.offers
        if offer.role == STATUS_QUO and any(line.arm == offer.arm for line in lines)
    }
    moved = [line.wave not in late and joins(line) for line in lines]
    names = [line.arm or str(line.contract) for line in compress(lines, moved)]
    notes = [f"these are taken to have run in wave {latest}: {listed(names)}"] if names else []
    return [
        replace(line, wave=latest) if move else line
        for line, move in zip(lines, moved, strict=True)
    ], notes


def as_joined_before(journal: Journal, lines: list[Line]) -> list[Line]:
    """The lines, with old arms in the later wave that a record of the same results gave them."""
    waves = {line.wave for line in lines if line.implied}
    if len(waves) < 2:
        return lines
    recorded = {(row.arm, row.counts): row.wave for row in journal.rows() if row.wave in waves}
    return [
        replace(line, wave=recorded.get((line.arm, line.counts), line.wave))
        if line.implied
        else line
        for line in lines
    ]


def place(
    experiment: Experiment, journal: Journal, lines: list[Line], earlier: set[Wave]
) -> list[Row]:
    """A row for each contract and wave. Lines with no wave ran beside the rest of their file.

    If the file names no wave, it belongs to the plan that awaits most of its arms. A file of arms
    that no plan awaits is a wave of its own, so it is never compared with another week's results.
    """
    status_quo = experiment.settings.status_quo
    usual = None if status_quo is None else journal.same(status_quo)
    owing = [
        journal.waves_owing(line.contract, sum(line.counts)) if line.wave is None else []
        for line in lines
    ]
    named = {line.wave for line in lines if line.wave is not None} or earlier
    # Every plan awaits the status quo, so it shows nothing unless it comes alone.
    votes = Counter(
        wave
        for line, waves in zip(lines, owing, strict=True)
        for wave in waves
        if line.contract != usual or len(lines) == 1
    )
    shared: Wave | None = f"{UNNAMED_WAVE}{len(journal.records) + 1}"
    if named:
        shared = next(iter(named)) if len(named) == 1 else None
    elif votes:
        shared = max(votes, key=lambda wave: (votes[wave], wave))
    rows: dict[tuple[Wave, Contract], Row] = {}
    for line, waves in zip(lines, owing, strict=True):
        late = waves and shared not in waves and line.contract != usual
        wave = line.wave if line.wave is not None else waves[0] if late else shared
        if wave is None:
            raise InputError(
                f"it has several waves, and the arm {line.arm or list(line.contract)!r} is in none "
                "of them; give each row its wave"
            )
        row = rows.get((wave, line.contract), Row(wave, line.contract, (), line.arm))
        rows[wave, line.contract] = replace(row, counts=added(row.counts, line.counts))
    # Numbered waves come in their order, and named ones as they first appear.
    order = {wave: rank for rank, wave in enumerate(dict.fromkeys(wave for wave, _ in rows))}
    return sorted(
        rows.values(),
        key=lambda row: (0, row.wave) if isinstance(row.wave, int) else (1, order[row.wave]),
    )
