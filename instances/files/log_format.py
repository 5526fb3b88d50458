"""A log of observations (action, cost, outcome), counted in constant memory."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from instances.errors import InputError, at
from instances.files.sheets import Sheet, open_sheet
from instances.limits import MAX_LOG_ACTIONS, check_size
from instances.validation import Floats

_CHUNK_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Observations:
    """How often each action gave each outcome, and the action's mean cost."""

    actions: tuple[str, ...]
    outcomes: tuple[str, ...]
    costs: Floats
    counts: Floats
    name: str = "observations"


def read_log(path: str | os.PathLike[str], outcomes: int | Sequence[str]) -> Observations:
    """Count a log's rows. An outcome is its index from 0, or one of the names in `outcomes`.

    Other columns are ignored. Actions come back by rising cost, whatever the order of the rows.
    """
    path = Path(path)
    with open_sheet(path, ("action", "cost", "outcome")) as sheet:
        tally = _Tally(path, sheet, outcomes)
        first = sheet.header_row + 1
        while chunk := list(islice(sheet.rows, max(_CHUNK_CELLS // len(sheet.header), 1))):
            tally.add(chunk, first)
            first += len(chunk)
    if not tally.actions:
        raise InputError(f"{path}: there are no observations below the header")
    actions = sorted(tally.actions.values(), key=lambda action: (action.cost, action.name))
    return Observations(
        tuple(action.name for action in actions),
        tally.outcomes,
        np.array([action.cost for action in actions]),
        np.array([action.counts for action in actions], dtype=np.float64),
        path.stem,
    )


@dataclass
class _Action:
    name: str
    counts: list[int]
    first_cost: float
    # Summing the differences gives back a constant cost exactly.
    extra_cost: float = 0.0

    @property
    def cost(self) -> float:
        return max(self.first_cost + self.extra_cost / sum(self.counts), 0.0)


class _Tally:
    def __init__(self, path: Path, sheet: Sheet, outcomes: int | Sequence[str]) -> None:
        self._path, self._sheet, self._pick = path, sheet, itemgetter(*sheet.columns)
        self._named = not isinstance(outcomes, int)
        names = map(str, range(outcomes)) if isinstance(outcomes, int) else outcomes
        self.outcomes = tuple(name.strip() for name in names)
        self._index = {name.casefold(): index for index, name in enumerate(self.outcomes)}
        if len(self._index) != len(self.outcomes):
            raise InputError("two outcomes have the same name")
        self.actions: dict[str, _Action] = {}

    def add(self, chunk: list[list[str]], first: int) -> None:
        width = len(self._sheet.header)
        rows = chunk
        if set(map(len, chunk)) != {width}:
            rows = [row for number, row in enumerate(chunk, first) if self._whole(row, number)]
        groups = Counter(map(self._pick, rows))
        self._sheet.numerals.study(cost for _, cost, _ in groups)
        for key, times in groups.items():
            try:
                self._count(*(cell.strip() for cell in key), times=times)
            except InputError as error:
                kept = set(map(id, rows))
                number = next(
                    n for n, r in enumerate(chunk, first) if id(r) in kept and self._pick(r) == key
                )
                raise InputError(f"{self._path}, row {number}: {error}") from None

    def _whole(self, row: list[str], number: int) -> bool:
        if not "".join(row).strip():
            return False
        width = len(self._sheet.header)
        with at(f"{self._path}, row {number}"):
            if len(row) <= max(self._sheet.columns) or "".join(row[width:]).strip():
                raise InputError(f"the row is ragged: {len(row)} cells under {width} headings")
        return True

    def _count(self, name: str, cost: str, outcome: str, *, times: int) -> None:
        if not (name or cost or outcome):
            return
        if not name:
            raise InputError("the action has no name")
        price, index = self._sheet.numerals.amount(cost, "the cost"), self._outcome(outcome)
        key = " ".join(name.casefold().split())
        if (action := self.actions.get(key)) is None:
            if len(self.actions) == MAX_LOG_ACTIONS:
                raise InputError(f"a log is limited to {MAX_LOG_ACTIONS:,} different actions")
            check_size(len(self.actions) + 1, len(self.outcomes))
            action = self.actions[key] = _Action(name, [0] * len(self.outcomes), price)
        action.counts[index] += times
        action.extra_cost += (price - action.first_cost) * times

    def _outcome(self, cell: str) -> int:
        index = self._index.get(cell.casefold())
        if index is None and not self._named:
            whole, _, decimals = cell.replace(",", ".").partition(".")
            index = None if decimals.strip("0") else self._index.get(whole)
        if index is None and self._named:
            raise InputError(f"the outcome {cell!r} is not one of {', '.join(self.outcomes)}")
        if index is None:
            raise InputError(
                f"the outcome {cell!r} is not an index from 0 to {len(self.outcomes) - 1}; "
                "give a value for every outcome, and the outcomes' names if the log uses names"
            )
        return index
