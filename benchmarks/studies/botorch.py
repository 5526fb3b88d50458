"""BoTorch in five waves at home. It is too slow to be part of the leaderboard's study."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.report.text import Table
from benchmarks.results.statistics import grouped
from benchmarks.studies.boards import OURS, bad_runs, leads, means
from benchmarks.studies.leaderboard import FIVE_WAVES, HOME, five_waves, variant


def run(out: Path) -> Iterator[Table]:
    """The runs of `revealed-cost` are the leaderboard's, and are reused from `out`."""
    theirs = variant(out, HOME, "botorch", learners=["botorch"], **FIVE_WAVES).rows
    rows = [row for row in five_waves(out, HOME) if row["learner"] == OURS] + theirs
    parts = {"home": rows, **grouped(rows, lambda row: row["agent"])}
    for table in (means, leads, bad_runs):
        yield table("five waves of 12", parts)
