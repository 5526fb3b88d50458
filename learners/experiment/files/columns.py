"""The columns of a log of contracts: what we head them, and how we know them again."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from instances import InputError
from instances.files.layout import listed
from instances.files.log_columns import OutcomeIndex, count_column
from instances.files.sheets import Sheet, keyword
from instances.files.text import from_cell

#: The columns of a wave's sheet that say nothing about results.
PLAN_COLUMNS = ("role", "rounds")
_OWN_WORDS = {keyword(word) for word in ("wave", "arm", "outcome", "count", *PLAN_COLUMNS)}
_PAY = re.compile(r"(?:pay|payment)(?:\s*[_.:]\s*|\s+)(.+)", re.IGNORECASE | re.DOTALL)
_COUNT = re.compile(r"(?:count|n|outcome)(?:\s*[_.:]\s*|\s+)(.+)", re.IGNORECASE | re.DOTALL)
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
    return sum(map(bool, words)) > 1 and ("arm" in words or payments > 1)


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

    wave: int | None
    arm: int | None
    payments: tuple[int, ...]
    outcome: int | None
    count: int | None
    counts: tuple[int, ...]
    plan: tuple[int, ...]

    @property
    def read(self) -> list[int]:
        """The columns that bear on the results."""
        every = self.wave, self.arm, *self.payments, self.outcome, self.count, *self.counts
        return [column for column in every if column is not None]


def find_columns(path: Path, sheet: Sheet, index: OutcomeIndex, count: str | None) -> Columns:
    """The columns of a sheet. `count` is the heading of the count column, if the user gave it."""
    words = [keyword(heading) for heading in sheet.header]

    def column(heading: str) -> int | None:
        if words.count(word := keyword(heading)) > 1:
            raise InputError(f"{path}: there are two {heading} columns")
        return words.index(word) if word in words else None

    names = [_named(_PAY, heading) for heading in sheet.header]
    payments = _for_each_outcome(path, index, names, pay_heading)
    if not payments and column("arm") is None:
        raise InputError(
            f"{path}: its `pay` columns do not name the outcomes {', '.join(index.names)}"
        )
    if (outcome := column("outcome")) is None:
        names = [
            "" if word in _OWN_WORDS or at in payments else _named(_COUNT, heading) or heading
            for at, (word, heading) in enumerate(zip(words, sheet.header, strict=True))
        ]
        if not (counts := _for_each_outcome(path, index, names, count_heading)):
            raise InputError(
                f"{path}: it needs an `outcome` column, or a column of counts for each of "
                f"{', '.join(index.names)}"
            )
        plan = tuple(at for heading in PLAN_COLUMNS if (at := column(heading)) is not None)
        return Columns(column("wave"), column("arm"), payments, None, column("count"), counts, plan)
    if count is None:
        counted = count_column(path, sheet)
        # pandas writes the result of `groupby(...).size()` after the groups, and heads it 0.
        if counted is None and sheet.header[-1].strip() == "0":
            counted = len(sheet.header) - 1
    elif (counted := column(count)) is None:
        raise InputError(f"{path}: there is no column {count!r}")
    return Columns(column("wave"), column("arm"), payments, outcome, counted, (), ())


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
