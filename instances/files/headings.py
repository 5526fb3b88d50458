"""The columns that logs share: outcomes, counts, and those that are left unread."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from pathlib import Path

import numpy as np

from instances.errors import InputError
from instances.files.layout import note
from instances.files.sheets import Sheet, is_unnamed
from instances.files.text import from_cell
from instances.labels import name_key, unlabelled
from instances.limits import MAX_OUTCOMES
from instances.validation import whole_number

_ROWS = r"(observation|ob|row|record|round|worker|trial|sample|case|time|outcome|action)s?"
_COUNT = re.compile(
    rf"counts?|cnt|freq|frequency|frequencies|n|occurrences|(count|frequency) of .*|sum of count"
    rf"|(n|num|no|number)( of)? ?{_ROWS}|{_ROWS} count"
)
# These often head a count, but as often something else. "0" is pandas' name for `size()`.
_MAYBE_COUNT = re.compile(
    r"0|size|len|weights?|wt|total|tally|number|num|quantity|qty|times|proportion|share|percent"
    r"|(observation|row|record|round|worker|trial|sample|case|task|run)s|obs|people"
    r"|rep(eat|etition|licate)?s|number of .*"
)
# As Python writes them, and as Excel does in its commonest languages.
_TRUTH = {
    **dict.fromkeys(["false", "no", "falsch", "faux", "falso", "onwaar"], "0"),
    **dict.fromkeys(
        ["true", "yes", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"], "1"
    ),
}


def plain_words(heading: str) -> str:
    """A heading in lower case, with spaces between its words and no unit."""
    return " ".join(re.sub(r"[(\[].*[)\]]$|[_.*]", " ", heading[:100].casefold()).split())


def count_column(path: Path, sheet: Sheet) -> int | None:
    """The column that says how many observations a row stands for, if there is one."""
    found = _matching(sheet, _COUNT)
    found = [i for i in found if plain_words(sheet.header[i]) in ("count", "counts")] or found
    if len(found) > 1:
        names = " and ".join(repr(sheet.header[i]) for i in found)
        raise InputError(f"{path}: {names} could each be the count; head only one of them 'count'")
    return found[0] if found else None


def possible_counts(sheet: Sheet) -> list[int]:
    """The columns whose headings could mean a count, but need not."""
    return _matching(sheet, _MAYBE_COUNT)


def _matching(sheet: Sheet, pattern: re.Pattern[str]) -> list[int]:
    headings = enumerate(sheet.header)
    return [
        i for i, text in headings if i not in sheet.columns and pattern.fullmatch(plain_words(text))
    ]


def note_ignored(path: Path, sheet: Sheet, used: Iterable[int | None] = ()) -> tuple[str, ...]:
    """Say which headed columns are neither the sheet's own nor `used`, and return them."""
    read = {*sheet.columns, *used}
    unread = [i for i, text in enumerate(sheet.header) if i not in read and not is_unnamed(text)]
    names = tuple(sheet.header[i] for i in unread)
    if names:
        doubtful = sorted(set(unread) & set(possible_counts(sheet)))
        hint = "".join(
            f"; if {sheet.header[i]!r} is how many observations a row stands for, give --count"
            for i in doubtful[:1]
        )
        note(path, f"these columns were ignored: {', '.join(map(repr, names))}{hint}")
    return names


class OutcomeIndex:
    """Finds the outcome that a cell means, given the outcomes' names or only their number."""

    def __init__(self, outcomes: int | Sequence[str]) -> None:
        if isinstance(outcomes, Set | Mapping):
            raise InputError("outcomes must be a list of names in order, or their number")
        given = unlabelled("outcomes", outcomes)
        self._named = np.iterable(given) and not isinstance(given, str)
        if not self._named:
            given = range(whole_number("outcomes, unless a list of names,", given, 1, MAX_OUTCOMES))
        self.names = tuple(str(name).strip() for name in given)
        self._index = {self._key(name): index for index, name in enumerate(self.names)}
        if len(self._index) != len(self.names):
            raise InputError("two outcomes have the same name")
        if not self.names:
            raise InputError("there are no outcomes")
        # Names may be spelt otherwise, as 0.50 for 0.5 or True for yes, unless that confuses two.
        self._meant = {self._meaning(key): index for key, index in self._index.items()}
        if len(self._meant) < len(self.names):
            self._meant = {}

    def get(self, cell: str) -> int | None:
        """The outcome's index, or None. False and True can stand for 0 and 1, or no and yes."""
        key = self._key(from_cell(cell.strip()))
        if key in self._index:
            return self._index[key]
        if key in _TRUTH and self._meant.keys() != {0, 1}:
            return None
        if key not in _TRUTH and not _TRUTH.keys().isdisjoint(self._index):
            return None
        return self._meant.get(self._meaning(key))

    def find(self, cell: str) -> int:
        """The outcome's index, or an error that says what was expected."""
        if (index := self.get(cell)) is not None:
            return index
        if self._named:
            raise InputError(f"the outcome {cell!r} is not one of {', '.join(self.names)}")
        raise InputError(
            f"the outcome {cell!r} is not an index from 0 to {len(self.names) - 1}; "
            "give a value for every outcome, and the outcomes' names if the log uses names"
        )

    @staticmethod
    def _key(name: str) -> str:
        # Three zeros may be thousands, and anything else is how a whole number was printed.
        whole = re.fullmatch(r"(-?\d+)[.,](0{0,2}|0{4,})|(0|1)\.000", name)
        return (whole[1] or whole[3]) if whole else name_key(name)

    @staticmethod
    def _meaning(key: str) -> float | str:
        key = _TRUTH.get(key, key)
        decimal = re.fullmatch(r"-?(\d{1,15}|0[.,]\d+|\d+[.,](\d{1,2}|\d{4,}))", key)
        return float(key.replace(",", ".")) if decimal else key
