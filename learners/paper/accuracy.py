"""How finely the contract-query algorithm looks: the proof's figures, and ones that can be run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from instances.validation import Floats

# Below this, the number of batches rather than the budget makes a run slow.
_FINEST_FOR_A_BUDGET = 0.05
_COARSEST = 0.5


@dataclass(frozen=True)
class Accuracy:
    """Slopes are shares of the largest value, `slope_step` apart in their logarithm."""

    epsilon: float
    slope_step: float
    least_slope: float
    greatest_slope: float
    slope_samples: int
    check_samples: int
    checks: int

    @property
    def slope_count(self) -> int:
        """Slopes for each curve."""
        return 1 + math.ceil(
            math.log(self.greatest_slope / self.least_slope) / self.slope_step - 1e-9
        )

    def slopes(self) -> Floats:
        return np.geomspace(self.least_slope, self.greatest_slope, self.slope_count)

    def queries(self, outcomes: int) -> int:
        """n(ε): the most queries that a run makes."""
        sweeps = (outcomes - 1) * self.slope_count * self.slope_samples
        return sweeps + self.checks * self.check_samples


def proof_accuracy(epsilon: float, delta: float, outcomes: int, bound: float) -> Accuracy:
    """What the proof needs, for `bound` as a share of the largest value. It cannot be run."""
    curve_error = epsilon**2 / (288 * outcomes * max(bound, 1))
    convex_error = curve_error**2 / 2
    checks = math.ceil(576 * outcomes**2 * max(bound, 1) / epsilon**2)
    rough = Accuracy(epsilon, convex_error / 4, convex_error / 4, 4 / convex_error, 1, 1, checks)
    oracle_calls = max(outcomes - 1, 1) * rough.slope_count
    radius = convex_error**2 / 32
    return replace(
        rough,
        slope_samples=math.ceil(math.log(4 * oracle_calls / delta) / (2 * radius**2)),
        check_samples=math.ceil(
            max(outcomes, 2 * math.log(4 * checks / delta)) / (curve_error / 2) ** 2
        ),
    )


def working_accuracy(epsilon: float, delta: float, outcomes: int) -> Accuracy:
    """Defaults that are measured to work, not proven: the errors in cost go like ε²."""
    rough = Accuracy(epsilon, epsilon**2, epsilon**2 / 100, 10 / epsilon**2, 1, 1, checks=8)
    oracle_calls = max(outcomes - 1, 1) * rough.slope_count
    samples = math.ceil(math.log(4 * oracle_calls / delta) / (2 * (epsilon**2 / 40) ** 2))
    return replace(rough, slope_samples=samples, check_samples=samples)


def budget_accuracy(budget: int, epsilon: float | None, delta: float, outcomes: int) -> Accuracy:
    """The finest working accuracy within a budget, but no finer than `epsilon` asks for."""
    trial = _FINEST_FOR_A_BUDGET if epsilon is None else epsilon
    while (plan := working_accuracy(trial, delta, outcomes)).queries(outcomes) > budget:
        if trial >= _COARSEST:
            return _thinned(plan, budget, outcomes)
        trial = min(trial * 1.02, _COARSEST)
    return plan


def _thinned(plan: Accuracy, budget: int, outcomes: int) -> Accuracy:
    """Give up samples before slopes, since the step matters more."""
    curves, checks = max(outcomes - 1, 1), 3
    slopes = plan.slope_count * (budget / plan.queries(outcomes)) ** 0.1
    slopes = max(min(int(slopes), budget // (10 * curves)), 2)
    greatest = 4.0
    return replace(
        plan,
        greatest_slope=greatest,
        slope_step=math.log(greatest / plan.least_slope) / (slopes - 1),
        slope_samples=max(int(0.85 * budget / (curves * slopes)), 1),
        check_samples=max(int(0.15 * budget / checks), 1),
        checks=checks,
    )
