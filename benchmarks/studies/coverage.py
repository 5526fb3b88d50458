"""How often the 95% intervals of `revealed-cost` and of `fit` hold the true utility."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import instances
import learners
from benchmarks.report.text import Table
from benchmarks.studies.boards import COVERED, coverage, covered
from benchmarks.studies.leaderboard import AWAY, HOME, any_waves, grounds

_FAMILIES = "concave", "binomial", "general"


def _fitted(index: int, samples: int) -> tuple[float, float, float]:
    truth = instances.generate(_FAMILIES[index % 3], (3, 6)[index % 2], 6, seed=index)
    counts = np.random.default_rng(index).multinomial(samples, truth.probabilities).astype(float)
    observations = instances.Observations(truth.actions, truth.outcomes, truth.costs, counts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", instances.InputNote)
        found = learners.fit(observations, truth.values)
    return *found.interval, truth.principal_utility(found.contract)


def run(out: Path) -> Iterator[Table]:
    """The runs of `revealed-cost` are the leaderboard's, and are reused from `out`."""
    yield coverage(grounds(any_waves(out, HOME).rows, any_waves(out, AWAY).rows))
    rows = [[f"{n:,}", *covered([_fitted(i, n) for i in range(120)])] for n in (50, 1000)]
    yield Table("Coverage of the 95% intervals of fit", ["observations an action", *COVERED], rows)
