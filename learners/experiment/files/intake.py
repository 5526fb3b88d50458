"""Recording a file of results: each row gets its wave, and nothing is counted twice."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from instances.errors import InputError, at
from instances.files.layout import listed, note
from learners.experiment.experiment import Experiment
from learners.experiment.files.naming import identify
from learners.experiment.files.overlap import Overlap, find_overlap
from learners.experiment.files.placing import as_joined_before, joined, place
from learners.experiment.files.reading import ContractLog, Line, read_contract_log
from learners.experiment.state.journal import HISTORY, Journal, Row, Wave, as_wave

IfSeen = Literal["add", "replace"]


@dataclass(frozen=True)
class Receipt:
    """The new `record`'s number and `rows`; None and no rows if the file held nothing new.

    `repeats` are the records whose rows the file had again. `replaces` were taken back for it.
    """

    record: int | None
    rows: tuple[Row, ...]
    repeats: tuple[int, ...] = ()
    replaces: tuple[int, ...] = ()


def record_file(
    experiment: Experiment,
    path: str | os.PathLike[str],
    wave: Wave | None = None,
    if_seen: IfSeen | None = None,
) -> Receipt:
    """Record a CSV, TSV or xlsx log of contracts, whole or not at all.

    `wave` is for rows that have none of their own, and "history" is for every row. Rows that an
    earlier file had are counted once. If a file seems to be an earlier one with other counts,
    `if_seen` must say whether to "add" them or to "replace" the earlier ones.
    """
    log = read_contract_log(Path(path), experiment.settings.outcomes)
    return record_log(experiment, log, wave, if_seen)


def record_log(
    experiment: Experiment,
    log: ContractLog,
    wave: Wave | None = None,
    if_seen: IfSeen | None = None,
) -> Receipt:
    """`record_file` for a log that has been read already."""
    if if_seen not in (None, "add", "replace"):
        raise InputError(f"if_seen must be 'add' or 'replace', not {if_seen!r}")
    journal, source = experiment.journal, os.path.normpath(log.path)
    lines = identify(log, experiment.settings, journal, None if wave is None else as_wave(wave))
    lines = as_joined_before(journal, lines)
    # Work on a copy, so that a refusal leaves the experiment as it was.
    draft = Journal(journal.plans, journal.records)
    with at(str(log.path)):
        overlap = _overlap(journal, lines, source, if_seen)
        if wave is not None and if_seen is None:
            overlap = _under_another_wave(journal, log, lines, source) or overlap
        if not (overlap.new or overlap.corrects):
            return Receipt(None, (), tuple(overlap.repeats))
        outdated = [row for n in overlap.corrects for row in draft.records[draft.undo(n) - 1].rows]
        repeated = [row for number in overlap.repeats for row in journal.records[number - 1].rows]
        fresh, notes = joined(draft, overlap.new)
        rows = place(experiment, draft, fresh, {row.wave for row in outdated + repeated})
        notes += _continued(draft, rows) if if_seen is None else []
        rows = _corrected(rows, outdated)
        draft.add(rows, source)
    experiment.journal = draft
    for message in notes + _notes(experiment, rows):
        note(log.path, message)
    return Receipt(len(draft.records), tuple(rows), tuple(overlap.repeats), tuple(overlap.corrects))


def _overlap(journal: Journal, lines: list[Line], source: str, if_seen: IfSeen | None) -> Overlap:
    if not lines:
        raise InputError("there are no results in it; fill in the counts")
    overlap = Overlap(lines) if if_seen == "add" else find_overlap(journal, lines, source)
    if overlap.corrects and if_seen is None:
        raise InputError(
            f"this looks like record {overlap.corrects[0]} with other counts. Say whether they "
            "take its place (--replace) or are further results (--add)"
        )
    if if_seen == "replace" and not overlap.corrects:
        # However unlike it the file has become, it replaces the last record that came from it.
        records = enumerate(journal.records, 1)
        same = [n for n, record in records if record.source == source and not record.undone]
        if not same:
            raise InputError("no earlier record came from this file; take one back with `undo`")
        others = Journal(journal.plans, journal.records)
        others.undo(same[-1])
        overlap = replace(find_overlap(others, lines, source), corrects=same[-1:])
    return overlap


def _under_another_wave(
    journal: Journal, log: ContractLog, lines: list[Line], source: str
) -> Overlap | None:
    """The records that a file with no waves of its own repeats whole, whatever wave they had."""
    if len(lines) < 2 or any(line.wave is not None for line in log.lines):
        return None
    overlap = find_overlap(journal, [replace(line, wave=None) for line in lines], source)
    return None if overlap.new or overlap.corrects else overlap


def _corrected(rows: list[Row], outdated: list[Row]) -> list[Row]:
    """The rows, each with the number of times that its counts have been corrected."""
    old = {(row.wave, row.contract): row for row in outdated}
    marked = []
    for row in rows:
        before = old.get((row.wave, row.contract))
        corrections = before.corrections + (before.counts != row.counts) if before else 0
        marked.append(replace(row, corrections=corrections))
    return marked


def _continued(journal: Journal, rows: list[Row]) -> list[str]:
    arms = [
        row.arm or str(row.contract) for row in rows if journal.returned(row.wave, row.contract)
    ]
    return [f"these results were added to earlier ones of {listed(arms)}"] if arms else []


def _notes(experiment: Experiment, rows: list[Row]) -> list[str]:
    journal, settings, notes = experiment.journal, experiment.settings, []
    waves = [wave for wave in dict.fromkeys(row.wave for row in rows) if wave != HISTORY]
    if settings.status_quo is not None:
        usual = journal.same(settings.status_quo)
        if alone := [wave for wave in waves if not journal.returned(wave, usual)]:
            notes.append(
                f"the status quo has no results in wave {alone[0]!r}, so its arms inform the model "
                "but not yet the verdict"
            )
    present_waves = set(waves)
    arms = {(row.wave, row.contract) for row in rows}
    for plan in journal.plans:
        if plan.state == "replaced" or plan.wave not in present_waves:
            continue
        present = [offer for offer in plan.offers if (plan.wave, offer.contract) in arms]
        if over := [o.arm for o in present if journal.returned(plan.wave, o.contract) > o.rounds]:
            notes.append(
                f"more rounds are now recorded than were planned for {listed(over)}; "
                "if some are counted twice, take a record back with `undo`"
            )
        planned = {(plan.wave, offer.contract) for offer in plan.offers}
        strangers = any(arm[0] == plan.wave for arm in arms - planned)
        if strangers and len(present) < 2:
            notes.append(
                f"arms that were not planned are taken to have run in wave {plan.wave}; if they "
                "are older, take them back with `undo`, and record them with --history"
            )
    if settings.max_spend is not None and journal.spent() > settings.max_spend:
        notes.append("the results recorded have paid more than the limit on spending")
    return notes
