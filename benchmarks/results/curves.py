"""curves.csv: the numbers behind the figures of regret."""

import csv
import io
import math
from pathlib import Path

from benchmarks.results.statistics import grouped
from benchmarks.results.store import RESULTS_VERSION
from benchmarks.results.summaries import Standing
from benchmarks.sweep.record import Record
from instances.files.text import as_cell
from instances.files.writing import write_atomically

_KEYS = "learner", "agent", "group", "budget"
_COLUMNS = *_KEYS, "rounds", "regret", "low", "high", "instances", "runs", "format_version"


def write_curves(rows: list[Record], folder: Path) -> None:
    """Write a line for each point of each learner's mean curve, by agent, family and budget."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for (*names, budget), own in grouped(rows, lambda r: tuple(r[key] for key in _KEYS)).items():
        standing = Standing(names[0], own)
        which = *map(as_cell, names), budget
        for rounds, found in zip(*standing.regret_curve(even=True), strict=True):
            regret = (None if math.isnan(part) else part for part in found)
            writer.writerow(
                [*which, rounds, *regret, standing.instances, len(own), RESULTS_VERSION]
            )
    write_atomically(folder / "curves.csv", text.getvalue())
