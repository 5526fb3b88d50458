"""Scores on a scale of points, between which pay and value run straight.

An outcome is a score too: its own number, on the scale 0, 1, 2 and so on.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from instances import InputError
from instances.validation import Floats


def amounts_at(points: Floats, amounts: ArrayLike, scores: ArrayLike) -> Floats:
    """The pay or the value of each score. One past an end of the scale counts as that end."""
    return np.interp(np.asarray(scores, dtype=float), points, np.asarray(amounts, dtype=float))


def tally(points: Floats, scores: ArrayLike, weights: Floats | float = 1.0) -> Floats:
    """Each score split between the points on its two sides, and added up.

    Its product with a contract is what the scores are paid in all.
    """
    places = amounts_at(points, np.arange(len(points)), scores)
    below = places.astype(np.intp)
    onward, size = weights * (places - below), len(points) + 1
    totals = np.bincount(below, weights - onward, size) + np.bincount(below + 1, onward, size)
    return totals[:-1].astype(np.float64)


def nearest_counts(points: Floats, scores: ArrayLike) -> tuple[int, ...]:
    """How many of the scores lie nearest to each point."""
    places = np.rint(amounts_at(points, np.arange(len(points)), scores)).astype(np.intp)
    return tuple(np.bincount(places, minlength=len(points)).tolist())


def past_the_ends(points: Floats, scores: Floats) -> list[str]:
    """A note on the scores that lie off the scale, if there are any."""
    if not (count := np.count_nonzero((scores < points[0]) | (scores > points[-1]))):
        return []
    return [
        f"the scale runs from {points[0]:,.12g} to {points[-1]:,.12g}, and {count:,} of these "
        "scores lie outside it; each is paid and valued as the nearer end"
    ]


def as_scores(what: str, given: ArrayLike, may_lack: bool = False) -> Floats:
    """A caller's list of numbers, with NaN for those that it may lack."""
    try:
        scores = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a number for each person: {error}") from None
    if scores.ndim != 1:
        raise InputError(f"{what} must be a list with a number for each person")
    if (bad := np.flatnonzero(np.isinf(scores) | (np.isnan(scores) & (not may_lack)))).size:
        raise InputError(f"{what} must be finite numbers, and number {bad[0] + 1} is not")
    return scores


def as_before(given: ArrayLike, size: int) -> tuple[float | None, ...]:
    """A caller's `before` for so many scores, as a row keeps it."""
    before = as_scores("before", given, may_lack=True)
    if len(before) != size:
        raise InputError(f"before has {len(before):,} numbers, for {size:,} scores")
    known = tuple(None if math.isnan(number) else number for number in before.tolist())
    return () if np.isnan(before).all() else known
