"""What the bandit baselines share: a horizon, batches that grow, and the record of each arm."""

import math

import numpy as np

from instances.validation import Counts, Floats, real_number, whole_number
from learners.base import Learner
from learners.baselines.grids import MAX_ARMS, arm_count
from learners.problem import Problem

#: Sizes the arms when there is no budget.
ASSUMED_HORIZON = 100_000


class Bandit(Learner):
    """Repeats an arm for `growth` times the rounds that it has had; 0 is the one-round form."""

    endless = True

    def __init__(self, problem: Problem, seed: int | None, growth: float) -> None:
        super().__init__(problem, seed)
        self.require_bound()
        self.horizon = problem.budget or ASSUMED_HORIZON
        self.growth = real_number("growth", growth, 0, 100)

    def arm_count(self, given: int | None) -> int:
        """The arms asked for, or as many as the horizon affords."""
        return (
            arm_count(self.horizon)
            if given is None
            else whole_number("arms", given, 2, 10 * MAX_ARMS)
        )

    def batch(self, played: float, arms: int) -> int:
        """The rounds for an arm's next turn; the first turn grows slowly with the horizon."""
        first = (self.horizon / arms) ** 0.6
        return max(int(self.growth * max(played, first)), 1)


class Arms:
    """Fixed contracts with the mean and spread of their rewards, in units of the largest value."""

    def __init__(self, problem: Problem, contracts: Floats) -> None:
        self.contracts = contracts
        self._rewards = (problem.values - contracts) / problem.scale
        self.rounds, self.means = np.zeros(len(contracts)), np.zeros(len(contracts))
        #: Standard errors; two imagined rounds of variance 0.1 keep them from collapsing.
        self.errors = np.full(len(contracts), np.inf)
        self._squares = np.zeros(len(contracts))

    def record(self, arm: int, counts: Counts) -> None:
        rewards, before = self._rewards[arm], float(self.rounds[arm])
        weighted = counts * rewards
        rounds = self.rounds[arm] = before + int(counts.sum())
        mean = self.means[arm] = (before * self.means[arm] + weighted.sum()) / rounds
        self._squares[arm] += weighted @ rewards
        variance = (max(self._squares[arm] - rounds * mean**2, 0) + 0.2) / (rounds + 1)
        self.errors[arm] = math.sqrt(variance / rounds)

    def best(self) -> Floats:
        """The arm with the best lower confidence bound; the first before any is played."""
        return self.contracts[int((self.means - 2.5 * self.errors).argmax())]
