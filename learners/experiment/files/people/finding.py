"""Finding the columns of a table that has a row for each person."""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from instances.errors import InputError
from instances.files.headings import OutcomeIndex, count_column, note_ignored, plain_words
from instances.files.layout import LISTED, listed, note
from instances.files.numerals import looks_numeric
from instances.files.sheets import Sheet, keyword
from learners.experiment.files.columns import (
    column_of,
    heads_ids,
    is_header,
    pay_columns,
    stated_columns,
    wave_columns,
)
from learners.experiment.files.people.ids import as_id, candidates
from learners.experiment.files.people.table import HEAD, Cells, padded
from learners.experiment.files.reading import NO_RESULT
from learners.experiment.state.settings import Settings

#: The statuses on Prolific and MTurk of those who left, and of those who were turned down.
GONE, REJECTED = {"returned", "timed-out", "timed out"}, "rejected"
#: With one of these a person has not left, so a blank is a result that is still to come.
STAYING = {"active", "approved", "awaiting review", "submitted"}
_STATUSES = {*GONE, *STAYING, REJECTED}
# How MTurk and oTree head a field that a worker's answer fills.
_ANSWER = re.compile(r"(?:answer|.+\.\d+\.player)\.(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Fields:
    """Where a table keeps each thing. Its `result` is an outcome, unless it is `scored`."""

    result: int
    scored: bool
    id: int | None
    before: int | None
    count: int | None
    status: int | None
    arm: int | None
    payments: tuple[int, ...]
    waves: tuple[int, ...]
    #: The ids on the experiment's rosters.
    known: Set[str]

    @property
    def read(self) -> list[int]:
        """All of these columns."""
        own = self.arm, self.id, self.result, self.before, self.count, self.status
        return [at for at in (*own, *self.payments, *self.waves) if at is not None]


def takes_scores(settings: Settings) -> bool:
    """Whether a raw score means anything to the experiment."""
    return settings.scores is not None or settings.cuts is not None


def heads_results(words: list[str], id: str | None) -> bool:
    """Whether a row with these keywords is the header of results, by arm or by person."""
    named = any(map(heads_ids, words)) or (id is not None and keyword(id) in words)
    return is_header(words) or (named and sum(map(bool, words)) > 1)


def find_fields(
    path: Path, sheet: Sheet, settings: Settings, known: Set[str], stated: dict[str, str | None]
) -> Fields | None:
    """The columns, or None for a log of contracts, which has arms and outcomes and no more.

    `stated` has the headings that the user gave, and `known` the ids on the rosters.
    """
    first = list(islice(sheet.rows, HEAD))
    head, sheet.rows = padded(first, sheet), chain(first, sheet.rows)
    given = stated_columns(path, sheet, stated)
    arm, wave, before, count = (
        column_of(path, sheet, role, given) for role in ("arm", "wave", "before", "count")
    )
    by_arm = is_header([keyword(heading) for heading in sheet.header])
    result, scored = _result(path, sheet, settings, given, by_arm)
    if result is None:
        if "before" in given:
            raise InputError(f"{path}: --before needs a row for each person, with their result")
        return None
    if before is not None and "before" not in given and _is_words(head, before):
        before = None
    taken = {at for at in (arm, wave, before, count, result, *given.values()) if at is not None}
    person = given["id"] if "id" in given else _id_column(sheet, head, taken, known)
    status = next((at for at in _status_columns(sheet, head) if at not in taken), None)
    personal = person is not None and (known or (status is not None and count is None))
    if by_arm and not (scored or personal or before is not None or settings.scores is not None):
        return None
    if person is None and not by_arm:
        raise InputError(f"{path}: name the column of people's ids with --id")
    if (
        person is None
        and count is None
        and (tally := count_column(path, sheet)) not in {None, *taken}
    ):
        assert tally is not None
        raise InputError(
            f"{path}: if {sheet.header[tally]!r} is how many people have a row's very result, give "
            "--count; an average cannot be recorded. If each row is one person, give --id"
        )
    payments = pay_columns(path, sheet, OutcomeIndex(settings.outcomes)) if by_arm else ()
    free = {at: plain_words(text) for at, text in enumerate(sheet.header) if at not in taken}
    waves = (wave,) if wave is not None else wave_columns(free, head) if by_arm else ()
    fields = Fields(result, scored, person, before, count, status, arm, payments, waves, known)
    if "id" not in given and person is not None and keyword(sheet.header[person]) != "id":
        note(path, f"{sheet.header[person]!r} was read as people's ids; --id names another")
    own = [at for at, heading in enumerate(sheet.header) if heading in ("plan", "role")]
    # A platform's export has dozens of columns, and nobody expects them to be read.
    if status is None and len(sheet.header) - len(fields.read) <= LISTED:
        note_ignored(path, sheet, [*fields.read, *own])
    return fields


def _result(
    path: Path, sheet: Sheet, settings: Settings, given: dict[str, int], by_arm: bool
) -> tuple[int | None, bool]:
    """The column of results, and whether they are scores."""
    if "outcome" in given and "score" in given:
        raise InputError("give only one of --outcome and --score")
    roles = ["outcome", "score"] if takes_scores(settings) else ["outcome"]
    roles = [role for role in ("outcome", "score") if role in given] or roles
    for role in reversed(roles) if settings.scores is not None else roles:
        if (column := column_of(path, sheet, role, given)) is not None:
            return column, role == "score"
    answers = {at: m[1] for at, text in enumerate(sheet.header) if (m := _ANSWER.fullmatch(text))}
    named = [at for at, field in answers.items() if keyword(field) in roles]
    if len(named) == 1:
        note(path, f"{sheet.header[named[0]]!r} was read as the results")
        return named[0], keyword(answers[named[0]]) == "score"
    if by_arm:
        return None, False
    if "score" in map(keyword, sheet.header):
        settings.on_scale([])  # This says why scores cannot be read.
    flags = " or ".join(f"--{role}" for role in roles)
    choices = [repr(sheet.header[at]) for at in named or answers or range(len(sheet.header))]
    raise InputError(
        f"{path}: name the column of results with {flags}; it has {listed(choices[::-1])}"
    )


def _id_column(sheet: Sheet, head: list[Cells], taken: set[int], known: Set[str]) -> int | None:
    """Of the columns that are headed as ids, the one that has the most from the rosters."""
    found = candidates(sheet.header, head, taken)
    return max(found, key=lambda at: sum(as_id(row[at]) in known for row in head), default=None)


def _status_columns(sheet: Sheet, head: list[Cells]) -> Iterator[int]:
    for at, heading in enumerate(sheet.header):
        named = heading.casefold() in ("status", "assignmentstatus")
        if named and any(row[at].casefold() in _STATUSES for row in head):
            yield at


def _is_words(head: list[Cells], column: int) -> bool:
    cells = {row[column] for row in head if row[column].casefold() not in NO_RESULT}
    return bool(cells) and not any(map(looks_numeric, cells))
