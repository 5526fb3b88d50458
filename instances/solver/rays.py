"""Contracts that are multiples of one direction, solved exactly by breakpoints."""

import numpy as np

from instances.model import Instance
from instances.tails import upper_hull
from instances.ties import tied_for_best
from instances.validation import Floats


def least_multiples(instance: Instance, direction: Floats, bound: float) -> Floats:
    """For each action, the least t ≤ bound at which t·direction induces it; else infinity.

    The agent moves along the lower convex hull of (expected payment per unit of t, cost), and
    changes action at its slopes.
    """
    pay, costs = instance.probabilities @ direction, instance.costs
    by_cost = np.lexsort((-pay, costs))
    record = np.maximum.accumulate(pay[by_cost])
    frontier = by_cost[np.diff(record, prepend=-np.inf) > 0]
    corners = frontier[upper_hull(pay[frontier], -costs[frontier])]
    with np.errstate(over="ignore"):
        slopes = np.append(0.0, np.diff(costs[corners]) / np.diff(pay[corners]))
    last = min(bound, np.finfo(float).max / 4)
    reached = int(np.searchsorted(slopes, last, side="right"))
    corners, slopes = np.append(corners[:reached], corners[reached - 1]), slopes[:reached]
    slopes = np.append(slopes, last if last == bound else slopes[-1])
    segment = np.searchsorted(pay[corners[:-1]], pay)
    least = np.full(len(pay), np.inf)
    # Rounding can put an action just past the corner that it ties with.
    for index in (segment, np.maximum(segment - 1, 0)):
        t, corner = slopes[index], corners[index]
        pairs = np.column_stack([t * pay, t * pay[corner]]), np.column_stack([costs, costs[corner]])
        least = np.where(tied_for_best(*pairs)[:, 0], t, least)
    return least


def best_multiple(instance: Instance, direction: Floats, bound: float) -> tuple[Floats, float]:
    """The best contract along a direction, and the utility that the breakpoints promise."""
    least = least_multiples(instance, direction, bound)
    induced = np.flatnonzero(np.isfinite(least))
    utility = instance.expected_values - (instance.probabilities @ direction) * np.where(
        np.isfinite(least), least, 0
    )
    best = induced[utility[induced].argmax()]
    return least[best] * direction, float(utility[best])
