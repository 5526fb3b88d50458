"""Iterative refinement: check the empirical optimum, and learn from each failure."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from instances import Instance, robustify, solve
from instances.validation import Counts, Floats
from learners.paper.accuracy import hoeffding_radius
from learners.paper.batches import sample
from learners.problem import ContractQuery, Query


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

    def run(self, samples: int, checks: int, delta: float) -> Generator[Query, Counts, None]:
        """Check contracts until one earns within ε/2 of the empirical optimum.

        The proof allows that measurement an error of ε/6. A noisier check must clear the mark by
        the rest of its error to count as `passed`.
        """
        values, best_utility = self.empirical.values, -np.inf
        for _ in range(checks):
            optimum = solve(self.empirical, bound=self.limit / self.scale)
            contract = robustify(optimum.contract, values, self.share)
            offer = np.minimum(contract * self.scale, self.limit)
            if self.best is None:
                self.best = offer
            counts = yield from sample(ContractQuery(offer, samples))
            observed = counts / counts.sum()
            profits = values - offer / self.scale
            utility = observed @ profits
            if utility > best_utility:
                self.best, best_utility = offer, utility
            if utility >= (target := optimum.utility - self.epsilon / 2):
                noise = np.ptp(profits) * hoeffding_radius(counts.sum(), delta / 2 / checks)
                self.passed = bool(utility >= target + noise - self.epsilon / 6)
                return
            table = np.vstack([self.empirical.probabilities, observed])
            self.empirical = Instance(values, np.append(self.empirical.costs, 0.0), table)
            self.actions_added += 1
