"""What waves are called: a number, a date however it is spelled, or any other text."""

import re
import warnings
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, time, timedelta
from typing import Any

import numpy as np

from instances import InputError, InputNote
from instances.validation import whole_number

Wave = int | str

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, None)
}
# A spreadsheet holds a date as the days since its epoch. These are the years 2009 to 2064.
_EPOCH, _SERIALS = date(1899, 12, 30), range(40_000, 60_000)
_NUMBER = re.compile(r"(?:wave ?)?([0-9]{1,18})(?:[.,]0+)?")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. ]+(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+"
    r"(\d{1,4})(?:,?[ t](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?"
    r" ?(?:z|utc|[+-][\d:]{2,5})?)?",
    re.ASCII,
)


def as_wave(wave: Any) -> Wave:
    """A wave's number, its date as 2026-03-02, or its name in lower case.

    A date that could be either of two days, or a wave's number, stays as it is, with a note.
    """
    return as_waves([wave])[0]


def as_waves(waves: Iterable[Any]) -> list[Wave]:
    """`as_wave` for a column, in which a date such as 13/03/2026 shows how the others are meant."""
    names = [stored_wave(wave, dates=False) for wave in waves]
    days = [_days(name) for name in names]
    orders = {"dmy", "mdy"}.intersection(*(found for found in days if found.keys() - {"ymd"}))
    for at, found in enumerate(days):
        if len(meant := {found[order] for order in orders & found.keys() or found}) == 1:
            names[at] = meant.pop()
    if doubtful := next((name for name in names if len(_readings(name)) > 1), None):
        message = (
            f"the date {doubtful!r} is ambiguous, so it is kept as a wave's name; "
            f"if it is {' or '.join(sorted(_readings(doubtful)))}, write a date with the year first"
        )
        warnings.warn(message, InputNote, stacklevel=3)
    return names


def stored_wave(wave: Any, dates: bool = True) -> Wave:
    """`as_wave` with no note, for a wave that was recorded earlier."""
    wave = str(wave) if isinstance(wave, date | np.datetime64) else wave
    if not (isinstance(wave, str) and (name := " ".join(wave.casefold().split()))):
        return whole_number("a wave", wave, least=0)
    if digits := _NUMBER.fullmatch(name):
        return int(digits[1])
    return min(days) if dates and len(days := _readings(name)) == 1 else name


def check_dates(new: Collection[Wave], recorded: Collection[Wave]) -> None:
    """Refuse a wave that may be a recorded one under another spelling, lest it count twice."""
    known = {day: wave for wave in recorded for day in _readings(wave)}
    for wave in set(new).difference(recorded):
        for day in _readings(wave) & known.keys():
            if day in (wave, known[day]) or _days(wave) == _days(known[day]):
                raise InputError(
                    f"the wave {wave!r} may be the recorded wave {known[day]!r}, as one of the "
                    f"dates is ambiguous; write both like {day}, after an `undo` if need be"
                )


def _readings(wave: Wave) -> set[str]:
    if isinstance(wave, int) and wave in _SERIALS:
        return {str(_EPOCH + timedelta(wave)), f"wave {wave}"}
    return set(_days(wave).values())


def _days(wave: Wave) -> dict[str, str]:
    """The day that a name stands for, in each order of year, month and day that it allows."""
    if not (isinstance(wave, str) and (found := _DATE.fullmatch(wave))):
        return {}
    *parts, hour, minute, second, half = found.groups()
    days = {}
    for order in ("ymd", "dmy", "mdy"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        # 1.2.10 is a version, and nobody puts a short year first.
        short = len(year) == 2 and order != "ymd" and not re.fullmatch(r"\d\.\d+\.\d+", wave)
        with suppress(ValueError):
            hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour or 0)
            clock = time(hours, int(minute or 0), int(second or 0))
            when = date(int(year) + 2000 * short, _MONTH.get(month) or int(month), int(day))
            if short or len(year) == 4:
                # A month's name leaves no doubt, and says nothing of the column's other dates.
                days["ymd" if month in _MONTH else order] = f"{when} {clock}".removesuffix(
                    " 00:00:00"
                )
    return days
