"""Upper confidence bounds over fixed sets of contracts."""

import heapq
import math

from numpy.typing import ArrayLike

from instances.validation import Floats, amounts, as_contract, real_number
from learners.base import Search
from learners.baselines.bandit import Arms, Bandit
from learners.baselines.grids import MAX_ARMS, linear_shares, payment_grid, points_on_rays
from learners.problem import ContractQuery, Problem


class UCB(Bandit):
    """Plays the arm with the highest mean plus `exploration` standard errors.

    With `radius`, the bonus is radius/√n instead, as in UCB1. `arms` sets how many contracts
    there are at most, and `contracts` replaces them.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        exploration: float = 2.0,
        radius: float | None = None,
        growth: float = 0.3,
        arms: int | None = None,
        contracts: ArrayLike | None = None,
    ) -> None:
        super().__init__(problem, seed, growth)
        self._exploration = real_number("exploration", exploration)
        self._radius = None if radius is None else real_number("radius", radius)
        table = (
            self._contracts(arms) if contracts is None else amounts("contracts", contracts, ndim=2)
        )
        as_contract(table.max(axis=0), problem.n_outcomes, problem.offer_limit, "the bound")
        self._arms = Arms(problem, table)

    def _contracts(self, arms: int | None) -> Floats:
        raise NotImplementedError

    def search(self) -> Search:
        arms, count = self._arms, len(self._arms.contracts)
        order = self.rng.permutation(count).tolist()
        queue = [(-math.inf, place, arm) for place, arm in enumerate(order)]
        while True:
            _, place, arm = queue[0]
            rounds = self.batch(arms.rounds[arm], count)
            arms.record(arm, (yield ContractQuery(arms.contracts[arm], rounds)))
            if self._radius is None:
                bonus = self._exploration * arms.errors[arm]
            else:
                bonus = self._radius / math.sqrt(arms.rounds[arm])
            heapq.heapreplace(queue, (-float(arms.means[arm] + bonus), place, arm))

    def recommend(self) -> Floats:
        return self._arms.best().copy()


class LinearUCB(UCB):
    """UCB over about T^(1/3) shares of the value."""

    def _contracts(self, arms: int | None) -> Floats:
        usual = min(round(3 * self.horizon ** (1 / 3)), MAX_ARMS)
        return linear_shares(self.problem, self.arm_count(usual if arms is None else arms))


class GridUCB(UCB):
    """UCB over a grid of payments whose size follows the horizon."""

    def _contracts(self, arms: int | None) -> Floats:
        return payment_grid(self.problem, self.arm_count(arms), self.rng)


class DirectionalUCB(UCB):
    """UCB over points on rays out of v, after the idea of Zhu et al. (2023)."""

    def _contracts(self, arms: int | None) -> Floats:
        return points_on_rays(self.problem, self.arm_count(arms), self.rng)

    def regret_exponent(self) -> float:
        return 1 - 1 / (2 * self.problem.n_outcomes + 1)
