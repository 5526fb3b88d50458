"""Iterative refinement: check the empirical optimum, and learn from each failure."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from instances import Instance, robustify, solve
from instances.validation import Counts, Floats
from learners.problem import ContractQuery


@dataclass
class Refinement:
    """Refines `empirical`, whose values and costs are in units of `scale`.

    When the curves are too rough, a failed check adds a costly action as a free one, and later
    contracts get worse. So the checks are limited, and the best contract checked is kept.
    """

    empirical: Instance
    scale: float
    limit: float
    epsilon: float
    share: float
    best: Floats | None = None
    passed: bool = False
    actions_added: int = 0

    def run(self, samples: int, checks: int) -> Generator[ContractQuery, Counts, None]:
        values, best_utility = self.empirical.values, -np.inf
        for _ in range(checks):
            optimum = solve(self.empirical, bound=self.limit / self.scale)
            contract = robustify(optimum.contract, values, self.share)
            offer = np.minimum(contract * self.scale, self.limit)
            if self.best is None:
                self.best = offer
            counts = yield ContractQuery(offer, samples)
            observed = counts / counts.sum()
            utility = observed @ (values - offer / self.scale)
            if utility > best_utility:
                self.best, best_utility = offer, utility
            if utility >= optimum.utility - self.epsilon / 2:
                self.passed = True
                return
            table = np.vstack([self.empirical.probabilities, observed])
            self.empirical = Instance(values, np.append(self.empirical.costs, 0.0), table)
            self.actions_added += 1
