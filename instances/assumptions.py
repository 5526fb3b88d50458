"""The paper's assumptions, each checked with the place and size of its worst failure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.model import Instance
from instances.tails import upper_hull
from instances.validation import Floats

ASSUMPTION_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Check:
    """Whether an assumption holds; if not, its worst `violation` and where that is.

    `actions` and `outcomes` are indices in the instance's own order. A check is true if it holds.
    """

    name: str
    holds: bool
    violation: float = 0.0
    actions: tuple[int, ...] = ()
    outcomes: tuple[int, ...] = ()
    detail: str = ""

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        if self.holds:
            return f"{self.name} holds"
        return f"{self.name} fails by {self.violation:.3g}: {self.detail}"


def check_fosd(instance: Instance, tolerance: float = ASSUMPTION_TOLERANCE) -> Check:
    """First-order stochastic dominance: no tail is below that of an action costing no more."""
    by_cost = np.argsort(instance.costs, kind="stable")
    costs, tails = instance.costs[by_cost], instance.tails[by_cost]
    last_as_cheap = np.searchsorted(costs, costs, side="right") - 1
    shortfall = np.maximum.accumulate(tails)[last_as_cheap] - tails
    row, rank = _worst(shortfall)
    if shortfall[row, rank] <= tolerance:
        return Check("FOSD", True)
    cheap = int(by_cost[tails[: last_as_cheap[row] + 1, rank].argmax()])
    costly, outcome = int(by_cost[row]), int(instance.order[rank])
    detail = (
        f"{instance.actions[costly]!r} costs at least as much as {instance.actions[cheap]!r} "
        f"but is less likely to reach {instance.outcomes[outcome]!r} or better"
    )
    return Check("FOSD", False, float(shortfall[row, rank]), (cheap, costly), (outcome,), detail)


def check_cdfp(instance: Instance, tolerance: float = ASSUMPTION_TOLERANCE) -> Check:
    """Concavity of the distribution function: every tail lies on its concave closure."""
    shortfall = instance.concave_closure() - instance.tails
    action, rank = _worst(shortfall)
    if shortfall[action, rank] <= tolerance:
        return Check("CDFP", True)
    corners = upper_hull(instance.costs, instance.tails[:, rank])
    costs, cost = instance.costs[corners], instance.costs[action]
    below, above = int(corners[costs <= cost][-1]), int(corners[costs >= cost][0])
    outcome, names = int(instance.order[rank]), instance.actions
    rival = (
        f"a mix of {names[below]!r} and {names[above]!r}" if below != above else repr(names[below])
    )
    detail = (
        f"{rival} costs the same as {names[action]!r} "
        f"and is more likely to reach {instance.outcomes[outcome]!r} or better"
    )
    violation = float(shortfall[action, rank])
    return Check("CDFP", False, violation, (below, action, above), (outcome,), detail)


def check_mlrp(instance: Instance, tolerance: float = ASSUMPTION_TOLERANCE) -> Check:
    """Monotone likelihood ratios, between actions that are neighbours in cost.

    The order is transitive, so neighbours suffice. The violation is the largest
    f(high|cheap)·f(low|costly) − f(low|cheap)·f(high|costly), which needs no division by zero.
    """
    cheaper, costlier = neighbours(instance.costs)
    order, worst = instance.order, Check("MLRP", True)
    first, second = (instance.probabilities[rows][:, order] for rows in (cheaper, costlier))
    for low in range(instance.n_outcomes - 1 if len(cheaper) else 0):
        excess = first[:, low + 1 :] * second[:, [low]] - first[:, [low]] * second[:, low + 1 :]
        pair, step = _worst(excess)
        if excess[pair, step] > max(tolerance, worst.violation):
            actions = int(cheaper[pair]), int(costlier[pair])
            outcomes = int(order[low]), int(order[low + 1 + step])
            detail = (
                f"the likelihood ratio of {instance.actions[actions[1]]!r} to "
                f"{instance.actions[actions[0]]!r} falls from {instance.outcomes[outcomes[0]]!r} "
                f"to {instance.outcomes[outcomes[1]]!r}"
            )
            worst = Check("MLRP", False, float(excess[pair, step]), actions, outcomes, detail)
    return worst


def neighbours(costs: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of actions next to each other in cost; a pair of equal cost comes both ways round."""
    by_cost = np.argsort(costs, kind="stable")
    cheaper, costlier, equal = by_cost[:-1], by_cost[1:], np.diff(costs[by_cost]) == 0
    return np.append(cheaper, costlier[equal]), np.append(costlier, cheaper[equal])


def _worst(table: Floats) -> tuple[int, int]:
    row, column = np.unravel_index(table.argmax(), table.shape)
    return int(row), int(column)
