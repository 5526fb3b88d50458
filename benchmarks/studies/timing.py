"""Timing, and the table that sets a measured ratio beside its target."""

import time
from collections.abc import Callable

from benchmarks.report.text import Table, number


def seconds(
    work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The quickest of some runs: other programs only ever add time."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def at_least(what: str, measured: float, target: float) -> list[str]:
    """A row for a figure that should reach its target."""
    return [
        what,
        number(measured),
        f">= {number(target)}",
        "met" if measured >= target else "MISSED",
    ]


def at_most(what: str, measured: float, target: float) -> list[str]:
    """A row for a figure that should stay within its target."""
    return [
        what,
        number(measured),
        f"<= {number(target)}",
        "met" if measured <= target else "MISSED",
    ]


def targets(title: str, rows: list[list[str]]) -> Table:
    """A table of rows from `at_least` and `at_most`."""
    return Table(title, ["what", "measured", "target", ""], rows)
