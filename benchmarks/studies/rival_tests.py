"""The usual tests of two arms, each at a two-sided 5%, to set beside the verdict.

They pool the waves, and make no allowance for several challengers.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.validation import Floats

RIVALS = "fixed z-test", "O'Brien–Fleming", "GrowthBook"
_LEVEL = 0.05
# The rounds at which GrowthBook's sequence is to be tightest, unless it is told otherwise.
USUAL_TUNING = 5000


@cache
def _last_hurdle(looks: int) -> float:
    """O'Brien and Fleming's constant for equally spaced looks, from simulated random walks."""
    walks = np.random.default_rng(0).standard_normal((200_000, looks)).cumsum(axis=1)
    return float(np.quantile(np.abs(walks).max(axis=1), 1 - _LEVEL)) / math.sqrt(looks)


def rival_wins(
    z: Floats, rounds: ArrayLike, look: int, looks: int, tuning: float = USUAL_TUNING
) -> NDArray[np.bool_]:
    """Whether each of `RIVALS` calls each z-score a win, at this look, counted from 1."""
    # The normal mixture, as `sequential_interval_halfwidth` in GrowthBook's gbstats has it.
    price = -2 * math.log(_LEVEL)
    grown = np.asarray(rounds) * (price + math.log1p(price)) / tuning
    hurdles = (
        NormalDist().inv_cdf(1 - _LEVEL / 2) if look == looks else math.inf,
        _last_hurdle(looks) * math.sqrt(looks / look),
        np.sqrt((1 + 1 / grown) * (np.log1p(grown) + price)),
    )
    return np.array([z > hurdle for hurdle in hurdles])


def z_scores(own: Floats, base: Floats) -> Floats:
    """From each side's rounds, sum of profits and sum of their squares, along the last axis."""
    means, variance = [], np.zeros(())
    for rounds, total, squares in (np.moveaxis(side, -1, 0) for side in (own, base)):
        means.append(total / rounds)
        variance = variance + np.maximum(squares / rounds - means[-1] ** 2, 0) / rounds
    return np.asarray((means[0] - means[1]) / np.sqrt(np.maximum(variance, 1e-300)))


def sums(profits: Floats, counts: ArrayLike) -> Floats:
    """What `z_scores` reads, from the counts of each profit."""
    return np.asarray(np.asarray(counts) @ profits[:, None] ** np.arange(3))
