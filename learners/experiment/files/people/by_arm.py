"""People's results that name their own arms, as a log of contracts."""

from collections import defaultdict
from dataclasses import replace

from instances.errors import InputError
from instances.files.layout import note
from learners.experiment.files.people.ids import is_rounded, named, without_point
from learners.experiment.files.people.reading import Entries, Place, on_leavers, score_of_leaving
from learners.experiment.files.reading import NO_RESULT, ContractLog, Line
from learners.experiment.state.journal import Row
from learners.experiment.state.scale import amounts_at, nearest_counts
from learners.experiment.state.settings import Settings

#: An id, which may be empty, a place on the scale, and what predicted it.
Result = tuple[str, float, float | None]


def as_log(entries: Entries, settings: Settings) -> ContractLog:
    """A line for each arm of each wave."""
    if rounded := list(filter(is_rounded, entries.ids)):
        cause = f"a spreadsheet has rounded the ids {named(rounded)}; save the ids as text"
        raise InputError(f"{entries.path}: {cause}")
    left = score_of_leaving(settings)
    results: defaultdict[Place, list[Result]] = defaultdict(list)
    dropouts: defaultdict[Place, int] = defaultdict(int)
    finished = {(p, at.wave) for p, at, score, _ in entries.each() if p and score is not None}
    leavers = 0
    for person, place, score, before in entries.each():
        if not (place.arm or place.contract):
            if score is None and not person:
                continue
            raise InputError(f"{entries.path}: a row has no arm's name, and no payments")
        if score is None and (person, place.wave) in finished:
            continue
        leavers += score is None
        person = "" if person.casefold() in NO_RESULT else without_point(person)
        if (score := left if score is None else score) is None:
            dropouts[place] += 1
        else:
            results[place].append((person, score, before))
    for message in on_leavers(settings, leavers):
        note(entries.path, message)
    # Lines are joined later, so either all of them keep their scores or none does.
    lines, earlier = [], any(score is not None for score in entries.before)
    for place, found in results.items():
        row = filled(Row(place.wave, place.contract, ()), found, settings, keep_scores=earlier)
        told = row.counts, row.people, dropouts[place], row.scores, row.before
        lines.append(Line(place.wave, place.arm, place.contract, *told))
    return ContractLog(entries.path, settings.outcomes, lines, (), entries.waves_from)


def filled(row: Row, results: list[Result], settings: Settings, keep_scores: bool = False) -> Row:
    """The row with these results in it. It has their scores if its counts do not say it all."""
    results = sorted(results, key=lambda result: not result[0])
    scores, before = tuple(r[1] for r in results), tuple(r[2] for r in results)
    before = before if any(score is not None for score in before) else ()
    places = amounts_at(settings.points, range(len(settings.points)), scores)
    outcomes = places.round().astype(int).tolist()
    return replace(
        row,
        counts=nearest_counts(settings.points, scores),
        people=tuple((r[0], outcome) for r, outcome in zip(results, outcomes, strict=True) if r[0]),
        scores=scores if before or keep_scores or settings.scores is not None else (),
        before=before,
    )
