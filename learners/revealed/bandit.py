"""`revealed-cost-bandit`: the least regret, with the horizon known or not."""

import math

import numpy as np

from learners.base import Search
from learners.revealed.base import LEAST_TO_EXPLORE, RevealingLearner

_FIRST_HORIZON = 600


class RevealedCostBandit(RevealingLearner):
    """Minimises regret: explores like `revealed-cost`, and otherwise plays its best contract.

    Spells of play grow geometrically, and their answers are learnt from too. Before each, it
    explores until about T^(2/3) of the T rounds are exploration. A known horizon moves half of all
    the exploration to the start, where it helps for longest.
    """

    endless = True

    def search(self) -> Search:
        explorer, budget = self._explorer, self.problem.budget
        if explorer.pointless:
            self._adopt(np.zeros(self.problem.n_outcomes))
        while explorer.pointless or self.remaining < 2 * LEAST_TO_EXPLORE:
            yield from self._exploit(self.problem.budget or max(self.queries, 1))
        swept, horizon = 0.0, _FIRST_HORIZON
        allowance = self._allowance(budget) / 2 if budget else self._allowance(horizon)
        while True:
            # Sweeps are the dearest rounds, so the sweep is extended only to double it.
            sweep = max(allowance / 4, min(150, self.remaining / 4))
            if sweep > 2 * swept:
                yield from explorer.sweep(sweep - swept)
                self._adopt(explorer.best)
                swept = sweep
            while (rounds := allowance - explorer.spent) > explorer.spent / 10:
                yield from explorer.explore(min(rounds, 0.6 * explorer.spent), rays=2, caution=0.2)
                self._adopt(explorer.best)
            horizon = 2 * max(horizon, self.queries)
            yield from self._exploit(horizon - self.queries)
            if self.remaining:
                explorer.confirm(self._fresh)
                self._adopt(explorer.best)
            if self.remaining > self.queries:
                allowance = max(allowance, self._allowance(2 * horizon))

    def _allowance(self, horizon: int) -> float:
        return min(math.sqrt(self.problem.n_outcomes) * horizon ** (2 / 3) + 200, horizon / 2)
