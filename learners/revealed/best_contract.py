"""`revealed-cost`: the best final contract within a budget."""

import math

import numpy as np

from instances.validation import real_number
from learners.base import Search
from learners.problem import Problem
from learners.revealed.base import LEAST_TO_EXPLORE, RevealingLearner

# The shares of the budget for the sweep, and for the interval.
_SWEPT, _HELD_OUT = 0.25, 0.04
# For budgets of 10^0, 10^0.5, 10^1, … rounds. A stage costs time, and needs rounds to be of use.
_STAGES = 0, 0, 0, 0, 0, 1, 2, 3, 4, 4, 5, 5, 6, 7, 9, 10, 12


class RevealedCost(RevealingLearner):
    """Seeks the best final contract within a budget, from the costs that the agent reveals.

    It sweeps the linear contracts, fits a posterior over the agent's actions and costs, and then
    traces the rays of contracts that promise most, refitting after each stage. Without a budget
    it plans 10·m/ε² rounds for `epsilon` (0.01): a rule of thumb, not a guarantee.
    """

    def __init__(
        self, problem: Problem, seed: int | None = None, epsilon: float | None = None
    ) -> None:
        super().__init__(problem, seed)
        accuracy = (
            0.01 if epsilon is None else real_number("epsilon", epsilon, 1e-12, 1, strict=True)
        )
        self.planned_queries = math.ceil(10 * problem.n_outcomes / accuracy**2)
        if problem.budget is not None and (
            epsilon is None or problem.budget < self.planned_queries
        ):
            self.planned_queries = problem.budget

    def search(self) -> Search:
        explorer, budget = self._explorer, self.planned_queries
        if explorer.pointless:
            self._adopt(np.zeros(self.problem.n_outcomes))
        elif budget >= LEAST_TO_EXPLORE:
            rounds = (1 - _HELD_OUT) * budget
            stages = _STAGES[min(int(2 * math.log10(budget) + 1e-9), len(_STAGES) - 1)]
            yield from explorer.sweep(_SWEPT * rounds if stages else rounds)
            self._adopt(explorer.best)
            for stage in range(stages):
                # The last stage has no later one to inform, so it takes no risks.
                rays, caution = (1, 1.0) if stage == stages - 1 else (2, 0.2)
                yield from explorer.explore(
                    (rounds - explorer.spent) / (stages - stage), rays, caution
                )
                self._adopt(explorer.best)
        yield from self._exploit(budget - self.queries)
        return None
