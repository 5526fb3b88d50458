"""The columns of a log of contracts: what we head them, and how we know them again."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from instances.errors import InputError, unknown
from instances.files.headings import OutcomeIndex, plain_words
from instances.files.layout import listed
from instances.files.sheets import Sheet, keyword
from instances.files.text import from_cell
from instances.labels import name_key

#: The columns of a wave's sheet that say nothing about results.
PLAN_COLUMNS = ("role", "rounds")
_OWN_WORDS = {keyword(word) for word in ("wave", "arm", "outcome", "count", *PLAN_COLUMNS)}
_PAY = re.compile(r"(?:pay|payment)(?:\s*[_.:]\s*|\s+)(.+)", re.IGNORECASE | re.DOTALL)
_COUNT = re.compile(r"(?:count|n|outcome|sum of)(?:\s*[_.:]\s*|\s+)(.+)", re.IGNORECASE | re.DOTALL)
_PERSON = "worker|participant|person|user|employee|subject|respondent|label?ler|annotator|rater"
# The headings of people's ids, the surest first. Beside a `worker_id`, an `id` is the row's own.
_IDS = (
    rf"({_PERSON}|rep|agent|staff|member|prolific|mturk)[ -]?(p?id|code|no|number)",
    "id",
    rf"({_PERSON})( ?name)?|participant label|[pu]id|e-?mail",
)
_WAVES = re.compile(
    r"((run|start|end|work|task|completion|submission|iso|calendar)[ -]?)?"
    r"(wave|week|day|date|month|quarter|period|batch|cohort|phase)"
    r"([ -]?(id|no|num|number|name|of|start|starting|ending))?"
)
_MOMENTS = re.compile(
    r"timestamp|date ?time|submit ?time|(created|started|submitted|completed|finished) ?(at|on)"
)
_UNIT_OR_MARK = re.compile(r"\s*([(\[][^(\[]*[)\]])?[*†‡¹²³:]*$")


def pay_heading(outcome: str) -> str:
    """The heading of an outcome's payments."""
    return f"pay {outcome}"


def count_heading(outcome: str) -> str:
    """The heading of an outcome's counts: its name, unless that would mean something else."""
    taken = keyword(outcome) in _OWN_WORDS or _PAY.fullmatch(outcome) or _COUNT.fullmatch(outcome)
    return f"count {outcome}" if taken else outcome


def is_header(words: list[str]) -> bool:
    """Whether a row with these keywords is the header of a log of contracts."""
    payments = sum(bool(_PAY.fullmatch(word)) for word in words)
    return sum(map(bool, words)) > 1 and ("arm" in words or "row label" in words or payments > 1)


def outcomes_in(header: Sequence[str], count: int) -> tuple[str, ...]:
    """The outcomes that the `pay` columns name, in their order; numbers if they name none."""
    numbers = tuple(map(str, range(count)))
    names = tuple(name for heading in header if (name := _named(_PAY, heading)))
    numbered = all(_outcome(OutcomeIndex(count), name) is not None for name in names)
    if names and len(names) != count:
        raise InputError(f"there are {count} values for {len(names)} `pay` columns")
    return numbers if numbered else names


@dataclass(frozen=True)
class Columns:
    """Where a log keeps each thing. It has an `outcome` column, or else `counts` for every one."""

    waves: tuple[int, ...]
    arm: int | None
    payments: tuple[int, ...]
    outcome: int | None
    count: int | None
    counts: tuple[int, ...]
    plan: tuple[int, ...]
    id: int | None

    @property
    def place(self) -> list[int]:
        """The columns that tell a row's wave and arm."""
        return [at for at in (*self.waves, self.arm, *self.payments) if at is not None]

    @property
    def labels(self) -> list[int]:
        """The columns that say what a row is about, from left to right."""
        return sorted(at for at in (*self.place, self.outcome) if at is not None)

    @property
    def read(self) -> list[int]:
        """The columns that bear on the counts."""
        return [at for at in (*self.labels, self.count, *self.counts) if at is not None]


def find_columns(
    path: Path, sheet: Sheet, head: list[list[str]], index: OutcomeIndex, **stated: str | None
) -> Columns:
    """The columns of a sheet whose first rows are `head`.

    `stated` has the headings that the user gave for the count, the id and the outcome.
    """
    words = [keyword(heading) for heading in sheet.header]
    given = stated_columns(path, sheet, stated)

    def column(role: str) -> int | None:
        return column_of(path, sheet, role, given)

    arm, wave, outcome, count = map(column, ("arm", "wave", "outcome", "count"))
    arm = column("row labels") if arm is None else arm
    payments = pay_columns(path, sheet, index)
    if not payments and arm is None:
        raise InputError(
            f"{path}: its `pay` columns do not name the outcomes {', '.join(index.names)}"
        )
    counts = plan = tuple[int, ...]()
    if outcome is None:
        names = [
            "" if word in _OWN_WORDS or at in payments else _named(_COUNT, heading) or heading
            for at, (word, heading) in enumerate(zip(words, sheet.header, strict=True))
        ]
        if not (counts := _for_each_outcome(path, index, names, count_heading)):
            raise InputError(
                f"{path}: it needs an `outcome` column (or --outcome COLUMN), or a column of "
                f"counts for each of {', '.join(index.names)}"
            )
        plan = tuple(at for heading in PLAN_COLUMNS if (at := column(heading)) is not None)
    taken = {arm, outcome, *payments, *counts, *given.values()}
    free = {at: plain_words(text) for at, text in enumerate(sheet.header) if at not in taken}
    waves = (wave,) if wave is not None else wave_columns(free, head)
    person = given["id"] if "id" in given else next(id_columns(free, head), None)
    return Columns(waves, arm, payments, outcome, count, counts, plan, person)


def stated_columns(path: Path, sheet: Sheet, stated: dict[str, str | None]) -> dict[str, int]:
    """The column of each role whose heading the user gave."""
    given = {role: _headed(path, sheet, name) for role, name in stated.items() if name is not None}
    if len(set(given.values())) < len(given):
        raise InputError(f"{path}: the {' and the '.join(given)} must be different columns")
    return given


def column_of(path: Path, sheet: Sheet, role: str, given: dict[str, int]) -> int | None:
    """The column that is given for a role, or else the one that is headed with its name."""
    found = [
        at
        for at, heading in enumerate(sheet.header)
        if keyword(heading) == keyword(role) and at not in given.values()
    ]
    if len(found) > 1 and role not in given:
        raise InputError(f"{path}: there are two {role} columns")
    return given.get(role, found[0] if found else None)


def pay_columns(path: Path, sheet: Sheet, index: OutcomeIndex) -> tuple[int, ...]:
    """The column of each outcome's pay, or nothing if the sheet has none."""
    names = [_named(_PAY, heading) for heading in sheet.header]
    return _for_each_outcome(path, index, names, pay_heading)


def _headed(path: Path, sheet: Sheet, name: str) -> int:
    for key in (str.strip, name_key, keyword):
        found = [at for at, heading in enumerate(sheet.header) if key(heading) == key(name)]
        if len(found) > 1:
            raise InputError(f"{path}: there are two {name} columns")
        if found:
            return found[0]
    raise unknown(f"column of {path}", name, sheet.header)


def wave_columns(free: dict[int, str], head: list[list[str]]) -> tuple[int, ...]:
    """Every column that is plainly of waves, or else the first that has dates and times."""
    waves = [at for at, words in free.items() if _WAVES.fullmatch(words) or words == "row labels"]
    moments = [
        at
        for at, words in free.items()
        if _MOMENTS.fullmatch(words) and any(re.search(r"\d[-/:]\d", row[at]) for row in head)
    ]
    return tuple(waves or moments[:1])


def heads_ids(heading: str) -> bool:
    """Whether people's ids go by this heading."""
    return any(re.fullmatch(pattern, plain_words(heading)) for pattern in _IDS)


def id_columns(free: dict[int, str], head: list[list[str]]) -> Iterator[int]:
    """The columns that are headed as people's ids are, the surest first."""
    for pattern in _IDS:
        for at, words in free.items():
            # A `worker` that is the same in every row tells nobody apart.
            if re.fullmatch(pattern, words) and (
                pattern != _IDS[-1] or len({row[at] for row in head if row[at]}) > (len(head) > 1)
            ):
                yield at


def _named(pattern: re.Pattern[str], heading: str) -> str:
    found = pattern.fullmatch(from_cell(heading).strip('"\ufeff\u200b '))
    return found[1].strip() if found else ""


def _outcome(index: OutcomeIndex, name: str) -> int | None:
    """The outcome in a heading, which may carry a unit, a footnote mark or underscores."""
    bare = _UNIT_OR_MARK.sub("", name[:200])
    spellings = name, bare, " ".join(bare.replace("_", " ").split()), _named(_COUNT, bare)
    return next((at for text in spellings if (at := index.get(text)) is not None), None)


def _for_each_outcome(
    path: Path, index: OutcomeIndex, names: list[str], heading: Callable[[str], str]
) -> tuple[int, ...]:
    """The column that `names` gives to each outcome, or nothing if it gives none."""
    found: dict[int, int] = {}
    for column, name in enumerate(names):
        outcome = _outcome(index, name) if name else None
        if outcome is not None and found.setdefault(outcome, column) != column:
            raise InputError(f"{path}: there are two {heading(index.names[outcome])!r} columns")
    if found and (missing := [n for at, n in enumerate(index.names) if at not in found]):
        raise InputError(
            f"{path}: the column {heading(missing[0])!r} is missing; the outcomes are named "
            f"{listed(index.names)}"
        )
    return tuple(found[outcome] for outcome in sorted(found))
