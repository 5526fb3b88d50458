"""An agent that overweights small chances, and the search for the best contract against it."""

import heapq
import itertools
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from instances.agents.base import for_own_response
from instances.agents.optimum import EXACT_TOLERANCE, Optimum, settle
from instances.agents.perceiving import Perceiving, cheapest, in_units
from instances.contracts import value_floor
from instances.model import Instance
from instances.validation import Floats, real_number

# The search lists every set of outcomes for every action, if that makes at most this many numbers.
_MAX_CELLS = 2_000_000
# It gives up its proof after this many programs.
_MAX_PROGRAMS = 400
# A program takes in this many of the most promising sets at a time.
_NEW_SETS = 40
# The price of breaking the incentive constraints by a unit, which keeps every program feasible.
_PENALTY = 1e5


@dataclass(frozen=True)
class ProbabilityWeighting(Perceiving):
    """Weights the chance q of each payment or more as q^γ / (q^γ + (1 − q)^γ)^(1/γ).

    This is Tversky and Kahneman's (1992) rule for gains, with their estimate of γ, the
    `curvature`. A curvature of 1 is the paper's agent.
    """

    curvature: float = 0.61

    def __post_init__(self) -> None:
        # Below 0.28 a larger chance can get a smaller weight.
        real_number("curvature", self.curvature, 0.28, 1)

    def _weight(self, chances: Floats, others: Floats) -> Floats:
        # The other outcomes are summed apart, since the power would magnify the rounding of 1 − q.
        raised = chances**self.curvature
        return raised / (raised + others**self.curvature) ** (1 / self.curvature)

    def felt(self, instance: Instance, contracts: Floats) -> Floats:
        """Each rise from one payment to the next, times the weighted chance of getting it."""
        order = np.argsort(contracts, axis=1)
        rises = np.diff(np.take_along_axis(contracts, order, axis=1), axis=1, prepend=0.0)
        chances = instance.probabilities.T[order]
        above = np.cumsum(chances[:, ::-1], axis=1)[:, -2::-1]
        weights = self._weight(above, np.cumsum(chances[:, :-1], axis=1))
        return rises[:, :1] + np.einsum("co,coa->ca", rises[:, 1:], weights)

    @for_own_response
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """Branch and bound over the order of the payments; exact if it ends within its limit."""
        score, table = partial(self.principal_utilities, instance), instance.probabilities
        if instance.n_actions << instance.n_outcomes > _MAX_CELLS:
            return settle(score, instance, bound)
        unit, scale = in_units(instance)
        sets = np.array(list(itertools.product([False, True], repeat=instance.n_outcomes)))
        search = _Layers(unit, sets, self._weight(table @ sets.T, table @ ~sets.T), bound / scale)
        contract, utility, ended = search.run()
        lead, promised = np.clip(scale * contract, 0, bound), utility * scale
        found = settle(score, instance, bound, [lead], promised + value_floor(instance.values))
        return replace(found, exact=found.exact and ended)


class _Layers:
    """A contract is a pile of layers, each a bonus on a set of outcomes within the set below.

    Felt pay is linear in the layers. Letting the sets cross gives a linear program that caps what
    an action can earn. Where two sets do cross, one of two outcomes must pay at least the other.
    """

    def __init__(self, unit: Instance, sets: Any, felt: Floats, cap: float) -> None:
        self._unit, self._sets, self._felt, self._cap = unit, sets, felt, cap
        self._prices, self._programs = unit.probabilities @ sets.T, 0

    def run(self) -> tuple[Floats, float, bool]:
        """The best contract found, its utility, and whether nothing can be better."""
        unit, sets, ticket = self._unit, self._sets, itertools.count()
        contract, best = np.zeros(unit.n_outcomes), unit.expected_values[unit.costs == 0].max()
        everything, first = np.ones(len(sets), dtype=bool), np.zeros(1, dtype=np.intp)
        heap = [
            (-v, next(ticket), a, everything, first) for a, v in enumerate(unit.expected_values)
        ]
        heapq.heapify(heap)
        while heap and -heap[0][0] > best + EXACT_TOLERANCE / 2:
            if self._programs > _MAX_PROGRAMS:
                return contract, best, False
            _, _, action, allowed, start = heapq.heappop(heap)
            hope, used, layers, _ = self._solve(action, allowed, start, best)
            if hope <= best:
                continue
            # The nested sets of the order that the layers suggest give a true contract.
            ranks = np.argsort(np.argsort(layers @ sets[used], kind="stable"))
            nested = (ranks >= np.arange(len(ranks) + 1)[:, None]) @ 2 ** np.arange(len(ranks))[
                ::-1
            ]
            utility, chain, heights, feasible = self._solve(action, ~everything, nested, best)
            if feasible and utility > best:
                contract, best = heights @ sets[chain], utility
            # How much of the pile pays the one outcome and not the other.
            apart = (sets[used].T * layers) @ ~sets[used]
            crossing = np.minimum(apart, apart.T)
            if crossing.max() > 0:
                pair = np.unravel_index(crossing.argmax(), crossing.shape)
                for high, low in (pair, pair[::-1]):
                    left = allowed & (sets[:, high] | ~sets[:, low])
                    known = np.union1d(used, nested)
                    heapq.heappush(heap, (-hope, next(ticket), action, left, known[left[known]]))
        return contract, best, True

    def _solve(
        self, action: int, allowed: Any, columns: Any, floor: float
    ) -> tuple[float, Any, Floats, bool]:
        """The utility, the sets used, their layers, and whether the action is really induced.

        It starts from the sets `columns`, and takes in those of `allowed` that lower the pay.
        """
        costs, prices = self._unit.costs, self._prices[action]
        rows = np.vstack([self._felt - self._felt[action], np.ones(len(prices))])
        limits = np.append(costs - costs[action], min(self._cap, _PENALTY))
        breach, worth = np.append(-np.ones(len(costs)), 0.0), self._unit.expected_values[action]
        while True:
            self._programs += 1
            matrix = np.column_stack([rows[:, columns], breach])
            found = cheapest(np.append(prices[columns], _PENALTY), matrix, limits, np.inf)
            if found.status != 0:
                self._programs += _MAX_PROGRAMS
                return -np.inf, columns, np.zeros(len(columns)), False
            savings = np.where(allowed, found.ineqlin.marginals @ rows - prices, 0.0)
            savings[columns] = 0
            new = np.argsort(-savings)[:_NEW_SETS]
            new = new[savings[new] > 1e-9]
            if not len(new) or worth - found.fun + savings.max() * limits[-1] <= floor:
                used = found.x[:-1] > 0
                return worth - found.fun, columns[used], found.x[:-1][used], found.x[-1] < 1e-10
            columns = np.append(columns, new)
