"""Recording results by id. The rosters give each person's wave and arm, and each counts once."""

import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

from instances.errors import InputError, at
from instances.files.layout import listed, note
from instances.labels import name_key
from learners.experiment.experiment import Experiment
from learners.experiment.files.intake import IfSeen, Receipt, notes_on
from learners.experiment.files.naming import check_payments
from learners.experiment.files.newness import has_ids, without
from learners.experiment.files.people.by_arm import Result, filled
from learners.experiment.files.people.ids import as_known, damage, named
from learners.experiment.files.people.matching import Books, Results, arm_waves, names_of
from learners.experiment.files.people.reading import Entries, Place, on_leavers, score_of_leaving
from learners.experiment.state.journal import HISTORY, Journal, Offer, Row
from learners.experiment.state.settings import Settings
from learners.experiment.state.waves import Wave


@dataclass
class _Part:
    """What a file has for one wave: each person's first result, and any further ones."""

    results: Results = field(default_factory=dict)
    before: dict[str, float] = field(default_factory=dict)
    repeats: Counter[tuple[str, float]] = field(default_factory=Counter)

    def add(self, person: str, score: float | None, before: float | None) -> None:
        if self.results.get(person) is None:
            self.results[person] = score
            if before is not None:
                self.before[person] = before
        elif score is not None:
            self.repeats[person, score] += 1


def is_for_rosters(journal: Journal, entries: Entries, wave: Wave | None) -> bool:
    """Whether these people's arms must come from a roster, or can be checked against one."""
    places = set(entries.places)
    if not any(place.arm or place.contract for place in places):
        return True
    if wave == HISTORY or not any(entries.ids):
        return False
    planned = arm_waves(journal)
    if stated := {planned.get(name_key(p.arm)) or _stated(entries, p, wave) for p in places} - {
        None
    }:
        return not stated.isdisjoint(journal.rosters)
    return any(
        not roster.arms.keys().isdisjoint(entries.ids) for roster in journal.rosters.values()
    )


def record_by_roster(
    experiment: Experiment, entries: Entries, wave: Wave | None, if_seen: IfSeen | None
) -> Receipt:
    """Record the people who are on a roster, and name those who are not."""
    settings, draft = experiment.settings, experiment.journal.copy()
    books, notes = Books(draft, settings.scores is not None), list[str]()
    with at(str(entries.path)):
        parts = _by_wave(draft, books, entries, wave, if_seen == "replace", notes)
        for number, part in parts.items() if if_seen != "add" else ():
            notes += books.on_copies(number, part.results)
            _check_all_named(draft, number)
        if if_seen == "replace":
            notes += _spare(books, parts, entries.gone)
        replaces, rows = _take_back(draft, parts) if if_seen == "replace" else ([], [])
        repeats = _holding(draft, parts)
        books = Books(draft, settings.scores is not None) if replaces else books
        for number, part in parts.items():
            rows += _new_rows(settings, draft, number, part, books.results[number], notes)
        if rows:
            draft.add(rows, os.path.normpath(entries.path))
    experiment.journal = draft
    for message in notes + notes_on(experiment, rows):
        note(entries.path, message)
    return Receipt(len(draft.records) if rows else None, tuple(rows), repeats, tuple(replaces))


def missing(journal: Journal, wave: int) -> list[str]:
    """The people of a wave's roster who are known to have appeared in no file of results."""
    rows = [row for row in journal.standing() if (row.plan or row.wave) == wave]
    seen = {person for row in rows for person in (*row.absent, *(one[0] for one in row.people))}
    return sorted(journal.rosters[wave].arms.keys() - seen) if all(map(has_ids, rows)) else []


def record_leavers(experiment: Experiment, wave: int) -> Receipt:
    """Give the outcome `left` to the people of a wave's roster who have appeared in no results."""
    settings, journal = experiment.settings, experiment.journal
    if settings.left is None:
        raise InputError("the experiment was started without --left, so leaving is no outcome")
    if wave not in journal.rosters:
        raise InputError(f"wave {wave!r} has no roster")
    part = _Part(dict.fromkeys(missing(journal, wave)))
    if rows := _new_rows(settings, journal, wave, part, {}, []):
        journal.add(rows, "people who never appeared")
    return Receipt(len(journal.records) if rows else None, tuple(rows))


def _stated(entries: Entries, place: Place, wave: Wave | None) -> Wave | None:
    """A `wave` column comes before --wave. A column of dates says nothing of a roster."""
    return wave if place.wave is None or entries.waves_from else place.wave


def _by_wave(
    journal: Journal,
    books: Books,
    entries: Entries,
    wave: Wave | None,
    correcting: bool,
    notes: list[str],
) -> dict[int, _Part]:
    rosters, planned = journal.rosters, arm_waves(journal)
    if not rosters or wave == HISTORY:
        raise InputError(
            "it has no `arm` column, and no `pay <outcome>` column for each outcome. Without those "
            "a person's arm comes from the roster that `assign` made for a planned wave"
        )
    waves = {place: _stated(entries, place, wave) for place in set(entries.places)}
    waves |= {p: planned.get(name_key(p.arm)) for p, stated in waves.items() if stated is None}
    if strange := set(waves.values()) - {None, *rosters}:
        raise InputError(
            f"wave {strange.pop()!r} has no roster; those that have are "
            f"{listed(list(map(str, rosters)))}"
        )
    known = {person for roster in rosters.values() for person in roster.arms}
    ids = [as_known(person, known) for person in entries.ids]
    loose = _Part()
    for person, place, score in zip(ids, entries.places, entries.scores, strict=True):
        if waves[place] is None and person in known:
            loose.add(person, score, None)
    found = books.waves_of(loose.results, bool(loose.repeats), correcting) if loose.results else {}
    parts: defaultdict[int, _Part] = defaultdict(_Part)
    unknown: dict[str, None] = {}
    checked: set[tuple[Place, str]] = set()
    for person, (_, place, score, before) in zip(ids, entries.each(), strict=True):
        roster = rosters.get(waves[place] or found.get(person, 0))  # type: ignore[arg-type]
        if roster is None or (arm := roster.arms.get(person)) is None:
            unknown[person] = None
            continue
        if (place, arm) not in checked:
            _check_arm(person, place, _offers(journal, roster.wave)[arm])
            checked.add((place, arm))
        parts[roster.wave].add(person, score, before)
    if "" in unknown:
        del unknown[""]
        said = "rows with no id, or with a count above 1, are nobody's on a roster"
        if not (parts or unknown):
            raise InputError(f"{said}, and it has no others; --id names another column")
        notes.append(f"{said}, and were not recorded: {ids.count(''):,}")
    if unknown:
        where = "any roster" if known.isdisjoint(unknown) else "this wave's roster"
        said = f"the ids {named(unknown)} are not on {where}, so"
        hint = damage(unknown, known)
        if not parts:
            raise InputError(f"{said} nothing was recorded.{hint or ' --id names another column.'}")
        notes.append(
            f"{said} their rows were not recorded.{hint} Put them right and record the file "
            "again; everyone will count once"
        )
    return dict(sorted(parts.items()))


def _offers(journal: Journal, wave: int) -> dict[str, Offer]:
    return {offer.arm: offer for offer in journal.plan_of(wave).offers}


def _check_arm(person: str, place: Place, offer: Offer) -> None:
    if name_key(place.arm) not in names_of(offer.arm, offer.role):
        raise InputError(
            f"{person!r} has the arm {place.arm!r} here, but was assigned to {offer.arm!r}. People "
            "count in the arm that they were assigned to, so correct that column or remove it"
        )
    check_payments(offer.arm, place.contract, offer.contract)


def _check_all_named(journal: Journal, wave: int) -> None:
    for number, record in enumerate(journal.records, 1):
        rows = () if record.undone else record.rows
        if any((row.plan or row.wave) == wave and not has_ids(row) for row in rows):
            raise InputError(
                f"record {number} has results of wave {wave} with no ids, and these may be the "
                "same. Take it back with `undo`, or give --add if they are further results"
            )


def _holding(journal: Journal, parts: dict[int, _Part]) -> tuple[int, ...]:
    """The records that have any of these people in the same wave."""

    def holds(row: Row) -> bool:
        part = parts.get(row.plan or row.wave)  # type: ignore[arg-type]
        ids = (*row.absent, *(person for person, _ in row.people + row.repeats))
        return part is not None and not part.results.keys().isdisjoint(ids)

    records = enumerate(journal.records, 1)
    return tuple(n for n, record in records if not record.undone and any(map(holds, record.rows)))


def _spare(books: Books, parts: dict[int, _Part], gone: set[str]) -> list[str]:
    """Leave out the blanks of people who have results, as a correction may fill in few rows."""
    spared: list[str] = []
    for wave, part in parts.items():
        blank = {p for p, score in part.results.items() if score is None} - gone
        for person in sorted(blank & books.results[wave].keys()):
            del part.results[person]
            spared.append(person)
    said = f"the ids {named(spared)} are blank, and keep their results; RETURNED takes one away"
    return [said] * bool(spared)


def _take_back(draft: Journal, parts: dict[int, _Part]) -> tuple[list[int], list[Row]]:
    """Undo the records that have these people. Returns them, and all else that they held."""
    numbers, kept = list(_holding(draft, parts)), []
    for number in numbers:
        for row in draft.records[number - 1].rows:
            part = parts.get(row.plan or row.wave, _Part())  # type: ignore[arg-type]
            for (person, _), before in zip(row.people, row.before, strict=False):
                if before is not None and person in part.results:
                    part.before.setdefault(person, before)
            absent = tuple(person for person in row.absent if person not in part.results)
            rest = replace(
                without(row, [person in part.results for person, _ in row.people]),
                repeats=tuple(one for one in row.repeats if one[0] not in part.results),
                dropouts=row.dropouts - len(row.absent) + len(absent),
                absent=absent,
            )
            kept += [rest] * bool(any(rest.counts) or rest.repeats or rest.absent)
        draft.undo(number)
    return numbers, kept


def _new_rows(
    settings: Settings,
    journal: Journal,
    wave: int,
    part: _Part,
    recorded: dict[str, float],
    notes: list[str],
) -> list[Row]:
    """A row for each arm, of what is not `recorded` yet."""
    roster, offers = journal.rosters[wave], _offers(journal, wave)
    left = score_of_leaving(settings)
    gone = frozenset[str]().union(*(journal.absent(wave, o.contract) for o in offers.values()))
    results: defaultdict[str, list[Result]] = defaultdict(list)
    absent: defaultdict[str, list[str]] = defaultdict(list)
    changed, leavers, further = [], 0, part.repeats.copy()
    again = {person for person, _ in further}
    for person, given in part.results.items():
        score = left if given is None else given
        if person in recorded:
            if given is not None and person in again:
                further[person, given] += 1
                further[person, recorded[person]] -= 1
            elif given not in (None, recorded[person]):
                changed.append(person)
        elif score is not None:
            before = part.before.get(person, roster.before.get(person))
            results[roster.arms[person]].append((person, score, before))
            leavers += given is None
        elif person not in gone:
            absent[roster.arms[person]].append(person)
            leavers += 1
    further -= Counter(one for row in journal.standing() if row.wave == wave for one in row.repeats)
    repeats: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
    for person, score in further.elements():
        place = score if settings.scores is not None else int(score)
        repeats[roster.arms[person]].append((person, place))
    notes += on_leavers(settings, leavers)
    if changed:
        notes.append(
            f"the ids {named(changed)} have another result in wave {wave} already, which stands; "
            "to correct it, use --replace"
        )
    return [
        replace(
            filled(Row(wave, offer.contract, (), arm), results[arm], settings),
            repeats=tuple(repeats[arm]),
            dropouts=len(absent[arm]),
            absent=tuple(absent[arm]),
        )
        for arm, offer in offers.items()
        if results[arm] or absent[arm] or repeats[arm]
    ]
