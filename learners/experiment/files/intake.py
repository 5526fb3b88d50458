"""Recording a file of results. What is not stated is unknown, and stays out of the verdict."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from instances.errors import InputError, at
from instances.files.layout import listed, note
from learners.experiment.decision.soundness import on_people, uneven_sizes
from learners.experiment.experiment import Experiment
from learners.experiment.files.naming import identify
from learners.experiment.files.newness import (
    Earlier,
    by_contract,
    covers,
    has_ids,
    holds,
    joined,
    merged,
)
from learners.experiment.files.reading import ContractLog
from learners.experiment.state.journal import HISTORY, Basis, Contract, Journal, Row
from learners.experiment.state.waves import Wave, as_wave, check_dates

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


def record_log(
    experiment: Experiment,
    log: ContractLog,
    wave: Wave | None = None,
    if_seen: IfSeen | None = None,
) -> Receipt:
    """`record_file` for a log that has been read already, and whose rows name their arms."""
    settings, source = experiment.settings, os.path.normpath(log.path)
    # Work on a copy, so that a refusal leaves the experiment as it was.
    draft = experiment.journal.copy()
    usual = None if settings.status_quo is None else draft.same(settings.status_quo)
    rows = merged(identify(log, settings, draft, None if wave is None else as_wave(wave)))
    with at(str(log.path)):
        if not rows:
            raise InputError("there are no results in it; fill in the counts")
        replaces = _settle(draft, rows, if_seen)
        kept: list[Row] = []
        if if_seen == "replace":
            rows, kept = _replace(draft, rows, source, replaces)
        check_dates({row.wave for row in rows if row.wave is not None}, draft.waves)
        if not (if_seen or replaces) and (same := _same(draft, log, rows, wave)):
            return Receipt(None, (), same)
        earlier = Earlier(draft)
        parts = [earlier.unseen(row, if_seen == "add" and not replaces) for row in rows]
        repeats = tuple(sorted({number for _, numbers in parts for number in numbers}))
        notes = _changed(earlier, rows)
        rows = _placed(draft, [row for row, _ in parts if any(row.counts) or row.repeats], usual)
        # A row that has only now got its wave may meet its own people there.
        rows = [earlier.unseen(row, add=True)[0] for row in merged(rows)]
        rows = _answering(draft, [row for row in rows if any(row.counts) or row.repeats], usual)
        if if_seen is None:
            rows = _doubted(draft, earlier, rows, source, notes)
        if rows := rows + kept:
            draft.add(rows, source)
    if if_seen == "replace":
        notes += _left_out(experiment.journal, draft)
    experiment.journal = draft
    for message in notes + notes_on(experiment, rows):
        note(log.path, message)
    number = len(draft.records) if rows else None
    return Receipt(number, tuple(rows), repeats, tuple(sorted(replaces)))


def _settle(draft: Journal, rows: list[Row], if_seen: IfSeen | None) -> list[int]:
    """Take back the records of these same results that lacked what is now stated."""
    waves = {(row.wave, row.contract) for row in rows}

    def settled(old: Row) -> bool:
        moved = waves.isdisjoint([(old.wave, old.contract), (None, old.contract)])
        if old.wave is None:
            return moved or if_seen == "replace"
        return old.basis == "doubtful" and (moved or if_seen is not None)

    return [
        draft.undo(number)
        for number, record in enumerate(draft.records, 1)
        if not record.undone and any(map(settled, record.rows)) and holds(rows, record.rows)
    ]


def _replace(
    draft: Journal, rows: list[Row], source: str, undone: list[int]
) -> tuple[list[Row], list[Row]]:
    """Take back what the rows correct. Returns them, and other files' rows that must outlive it.

    That is the file's own last record, or else those with the same arms in the same waves.
    It is also any record whose people all come again.
    """
    earlier, records = Earlier(draft), list(draft.records)
    met = {number for row in rows for number, _ in earlier.beside(row)}
    doubtful = {n for n in met if any(old.basis == "doubtful" for old in records[n - 1].rows)}
    own = [
        n for n, record in enumerate(records, 1) if record.source == source and not record.undone
    ]
    if all(row.wave is None for row in rows):
        numbers = set(own[-1:] or sorted(met)[-1:])
    elif again := [n for n in own if n in met - doubtful]:
        numbers = {again[-1], *(n for n in own if n > again[-1] and n in doubtful)}
    else:
        numbers = met or set([] if undone else own[-1:])
        for row in rows:
            olds = [old for _, old in earlier.beside(row) if old.basis != "doubtful"]
            if len(olds) > 1 and not covers(row, olds):
                raise InputError("it could replace several records; take one back with `undo`")
    ids = _ids(rows)
    numbers |= {
        n
        for n in met
        if all(map(has_ids, records[n - 1].rows)) and _ids(records[n - 1].rows) <= ids
    }
    if not (numbers or undone):
        raise InputError("no earlier record came from this file; take one back with `undo`")
    undone += map(draft.undo, numbers)
    olds = [old for number in sorted(numbers) for old in records[number - 1].rows]
    if len({old.wave for old in olds}) == 1:
        basis: Basis = "first" if olds[0].basis == "first" else "known"
        rows = [replace(r, wave=olds[0].wave, basis=basis) if r.wave is None else r for r in rows]
    cells = {(row.wave, row.contract) for row in rows}
    return rows, [
        old
        for number in sorted(numbers.difference(own))
        for old in records[number - 1].rows
        if cells.isdisjoint((wave, old.contract) for wave in (old.wave, old.plan, None))
    ]


def _ids(rows: Iterable[Row]) -> set[tuple[Wave | None, Contract, str]]:
    return {(r.wave, r.contract, person) for r in rows for person, _ in r.people + r.repeats}


def _same(
    journal: Journal, log: ContractLog, rows: list[Row], wave: Wave | None
) -> tuple[int, ...]:
    """The records that a file of several arms and no `wave` column repeats, under any wave."""
    if log.waves_from:
        rows = [replace(joined(arm), repeats=arm[0].repeats) for arm in by_contract(rows).values()]
    elif wave is None or any(line.wave is not None for line in log.lines):
        return ()
    if len(rows) < 2:
        return ()
    return tuple(
        number
        for number, record in enumerate(journal.records, 1)
        if record.source and not record.undone and holds(record.rows, rows)
    )


def _changed(earlier: Earlier, rows: list[Row]) -> list[str]:
    people = [
        repr(person)
        for row in rows
        if row.wave is not None and (now := dict(row.named()))
        for _, old in earlier.beside(row)
        for person, outcome in old.named()
        if now.get(person, outcome) != outcome
    ]
    advice = "have another outcome already, which stands; to correct it, use --replace"
    return [f"the ids {listed(people)} {advice}"] if people else []


def _left_out(before: Journal, after: Journal) -> list[str]:
    def people(journal: Journal) -> set[str]:
        return {person for _, _, person in _ids(journal.rows())}

    gone = [repr(person) for person in sorted(people(before) - people(after))]
    advice = "are not in this file, and no longer count; to keep them, record their file again"
    return [f"the ids {listed(gone)} {advice}"] if gone else []


def _placed(journal: Journal, rows: list[Row], usual: Contract | None) -> list[Row]:
    """Rows with no wave go to the one plan that awaits them. The first results ran together."""
    plans = [journal.awaiting(r.contract, sum(r.counts)) if r.wave is None else set() for r in rows]
    # Every plan awaits the status quo, so beside other arms it needs one of them in its wave.
    shown = {row.wave for row in rows} | {
        min(waves)
        for row, waves in zip(rows, plans, strict=True)
        if len(waves) == 1 and (row.contract != usual or len(rows) == 1)
    }
    if shown == {None} and all(row.wave == HISTORY for row in journal.rows()):
        first = f"record {len(journal.records) + 1}"
        return [replace(row, wave=first, basis="first") for row in rows]
    return [
        replace(row, wave=min(found)) if len(found := waves & shown) == 1 else row
        for row, waves in zip(rows, plans, strict=True)
    ]


def _answering(journal: Journal, rows: list[Row], usual: Contract | None) -> list[Row]:
    """The rows, each with the `plan` that it answers under another name, such as its date."""
    numbers = {plan.wave for plan in journal.plans}
    renamed = {row.wave for row in rows} - {None, HISTORY, *numbers}
    direct = {(row.wave, row.contract) for row in rows}
    plans = [
        journal.awaiting(row.contract, sum(row.counts)) if row.wave in renamed else set()
        for row in rows
    ]
    shown = {
        (row.wave, plan)
        for row, waves in zip(rows, plans, strict=True)
        for plan in waves
        if row.plan == plan or (not row.plan and row.contract != usual and len(waves) == 1)
    }
    answers = (
        [p for p in waves if (row.wave, p) in shown and (p, row.contract) not in direct]
        for row, waves in zip(rows, plans, strict=True)
    )
    return [replace(r, plan=min(p, default=None)) for r, p in zip(rows, answers, strict=True)]


def _doubted(
    journal: Journal, earlier: Earlier, rows: list[Row], source: str, notes: list[str]
) -> list[Row]:
    """The rows, marked where they follow others of their arm and wave and may repeat them."""
    latest = max((row.wave for row in rows if isinstance(row.wave, int)), default=0)
    planned = {(o.arm.casefold(), plan.wave) for plan in journal.plans for o in plan.offers}
    marked, doubtful, continued, apart, copied = [], [], [], [], []
    for row in rows:
        olds = [] if row.wave in (None, HISTORY) else earlier.beside(row)
        own = [old for number, old in olds if journal.records[number - 1].source == source]
        # Beside a later wave's arms, an old arm may be late or may have run again.
        old_arm = row.wave != latest and (row.arm.casefold(), row.wave) in planned
        by_id = has_ids(row) and all(has_ids(old) for _, old in olds)
        awaited = journal.expects(row.plan or row.wave, row.contract, sum(row.counts))
        grown = own and covers(row, own[-1:])
        if olds and (old_arm or not (by_id or (awaited and not grown))):
            row = replace(row, basis="doubtful")
            doubtful.append(row.arm or str(row.contract))
        elif row.wave not in (None, HISTORY) and earlier.copied(row):
            row = replace(row, basis="doubtful")
            copied.append(row.arm or str(row.contract))
        elif olds and not by_id:
            continued.append(row.arm or str(row.contract))
        elif row.wave not in (None, HISTORY) and not (olds or awaited):
            firsts = (old for _, old in earlier.adrift[row.contract] if old.basis == "first")
            if not all(has_ids(row) and has_ids(old) for old in firsts):
                apart.append(row.arm or str(row.contract))
        marked.append(row)
    if apart:
        notes.append(
            f"the first results of {listed(apart)} came with no wave, and these are counted beside "
            "them; if they overlap, `undo` that record, and record its file with --wave"
        )
    if doubtful:
        notes.append(
            f"these arms have results in that wave already: {listed(doubtful)}. The verdict leaves "
            "the new ones out until you record the file again with --add (further results), "
            "--replace (a correction or a running total) or --wave (another wave)"
        )
    if copied:
        notes.append(
            f"{listed(copied)} have all the ids and outcomes of another wave again, so the verdict "
            "leaves them out. If they are new, record the file again with --add; if it holds "
            "several waves, `undo` this record, and give it a `wave` column"
        )
    if continued:
        notes.append(
            f"these results were added to earlier ones of {listed(continued)}, as the plan awaited "
            "more; if they are running totals, `undo` this record and use --replace"
        )
    return marked


def notes_on(experiment: Experiment, rows: list[Row]) -> list[str]:
    """What the user should know, now that these rows are recorded."""
    journal, limit = experiment.journal, experiment.settings.max_spend
    today = experiment.settings.status_quo
    usual = None if today is None else journal.same(today)
    waves = dict.fromkeys(row.wave for row in rows if row.wave != HISTORY)
    answered = {row.plan or row.wave for row in rows}
    notes = on_people(row for row in journal.standing() if row.wave in waves)
    notes += uneven_sizes(journal, answered)
    if unknown := [row.arm or str(row.contract) for row in rows if row.wave is None]:
        notes.append(
            f"the wave of {listed(unknown)} is not known, so the model reads these results and the "
            "verdict does not. Record the file again with --wave, or with --replace if it "
            "corrects or sums earlier results; it will count once"
        )
    if usual and (alone := [w for w in waves if w is not None and not journal.returned(w, usual)]):
        notes.append(
            f"the status quo has no results in wave {alone[0]!r}, so its arms inform the model "
            "but not yet the verdict"
        )
    if over := [
        offer.arm
        for plan in journal.plans
        if plan.state != "replaced" and plan.wave in answered
        for offer in plan.offers
        if journal.returned(plan.wave, offer.contract) > offer.rounds
    ]:
        notes.append(
            f"more rounds are now recorded than were planned for {listed(over)}; "
            "if some are counted twice, take a record back with `undo`"
        )
    if rows and limit is not None and journal.spent() > limit:
        notes.append("the results recorded have paid more than the limit on spending")
    return notes
