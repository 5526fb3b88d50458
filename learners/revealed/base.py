"""What both revealed-cost learners report: the agent's estimate, and an interval."""

from typing import Any

import numpy as np

from instances import Instance
from instances.validation import Floats, real_number
from learners.base import Learner
from learners.problem import ContractQuery, Problem
from learners.revealed.explorer import Explorer
from learners.revealed.tracer import Steps

#: With fewer rounds than this, a sweep does no better than a guess.
LEAST_TO_EXPLORE = 12
_INTERVAL_DRAWS = 4000


class RevealingLearner(Learner):
    """A learner built on an `Explorer`."""

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self.require_bound()
        self._explorer = Explorer(problem, self.rng)
        # With nothing known, half the gain is the share that is hardest to regret.
        self._adopt(np.minimum((problem.values - problem.values.min()) / 2, problem.offer_limit))

    def _adopt(self, contract: Floats) -> None:
        self.best, self._fresh = contract, np.zeros(len(contract))

    def _exploit(self, rounds: int) -> Steps:
        """Play the recommendation; these rounds had no part in choosing it."""
        start = self.queries
        while (left := rounds - (self.queries - start)) > 0:
            self._fresh += yield ContractQuery(self.best, left)

    def recommend(self) -> Floats:
        provisional = self._explorer.provisional()
        return super().recommend() if provisional is None else provisional

    def estimate(self) -> Instance:
        """The actions seen so far, with their estimated distributions and costs."""
        return self._explorer.estimate()

    def utility_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the utility of the recommendation.

        It uses only rounds played after the contract was chosen, so selection does not flatter
        it; with none, it is the whole range of profits. Each end is Gaffke's bound: a Bayesian
        bootstrap with one more round at the worst, or the best, profit.
        """
        tail = (1 - real_number("confidence", confidence, 0, 1, strict=True)) / 2
        profits, rng = self.problem.values - self.recommend(), np.random.default_rng(0)
        seen = self._fresh > 0
        weights = rng.gamma(
            np.append(self._fresh[seen], 1.0), size=(_INTERVAL_DRAWS, seen.sum() + 1)
        )
        weights /= weights.sum(axis=1, keepdims=True)
        low = np.quantile(weights @ np.append(profits[seen], profits.min()), tail)
        high = np.quantile(weights @ np.append(profits[seen], profits.max()), 1 - tail)
        return float(low), float(high)

    def diagnostics(self) -> dict[str, Any]:
        return {"utility_interval": list(self.utility_interval())}
