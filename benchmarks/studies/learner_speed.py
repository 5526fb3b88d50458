"""The time of `revealed-cost` beside that of `cma-es`, and what `play` adds to a bandit's."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import learners
from benchmarks.report.text import Table, number
from benchmarks.studies.play_speed import tables as play_tables
from benchmarks.studies.timing import at_most, targets
from instances import Instance, generate

_NAMES = "revealed-cost", "cma-es"
_INSTANCES = 3
_MOST_RATIO = 20


def _processor_seconds(name: str, instance: Instance, budget: int) -> float:
    problem, env = learners.setup(instance, budget=budget)
    learner, start = learners.make(name, problem, 0), time.process_time()
    learners.play(learner, env, 0)
    return time.process_time() - start


def run(out: Path) -> Iterator[Table]:
    """Time both at the usual size, and then with more outcomes and with more rounds."""
    yield from play_tables()
    rows, ratios = [], []
    for name in _NAMES:  # The first run pays for the imports.
        _processor_seconds(name, generate("concave"), 100)
    for family, outcomes, budget in (
        ("concave", 12, 10**6),
        ("general", 12, 10**6),
        ("concave", 50, 10**6),
        ("concave", 12, 10**12),
    ):
        drawn = [generate(family, outcomes, seed=5000 + index) for index in range(_INSTANCES)]
        times = np.array([[_processor_seconds(n, i, budget) for n in _NAMES] for i in drawn])
        rows.append([family, str(outcomes), number(budget), *map(number, times.mean(axis=0))])
        if (outcomes, budget) == (12, 10**6):
            ratios += list(times[:, 0] / times[:, 1])
    columns = "family", "outcomes", "rounds", *_NAMES
    yield Table(f"Mean processor seconds over {_INSTANCES} instances", columns, rows)
    worst = at_most("12 outcomes and 1,000,000 rounds, worst", max(ratios), _MOST_RATIO)
    yield targets("Time of revealed-cost / cma-es", [worst])
