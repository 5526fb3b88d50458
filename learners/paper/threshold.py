"""The contract-query algorithm: learn the tails by threshold contracts, then refine."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances import InputError
from instances.limits import MAX_BATCH
from instances.validation import Floats, real_number, whole_number
from learners.base import Learner, Search
from learners.paper.accuracy import Accuracy, budget_accuracy, proof_accuracy, working_accuracy
from learners.paper.curves import learn_concave
from learners.paper.empirical import initial_instance
from learners.paper.oracle import subgradient_oracle
from learners.paper.refinement import Refinement
from learners.problem import Problem

MAX_ORACLE_CALLS = 5_000_000


class ThresholdLearner(Learner):
    """The paper's learner for hidden actions: threshold contracts, then refinement.

    Its accuracies follow from `epsilon` (0.1) and `delta`, or from the budget if that is tighter,
    and each can be set. They are measured to work, not proven: `proof` holds the proof's own.
    Its queries pay far more than the bound, up to the problem's `max_payment`.
    """

    query_exponent = 20.0

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        epsilon: float | None = None,
        delta: float = 0.05,
        slope_step: float | None = None,
        slope_range: tuple[float, float] | None = None,
        slope_samples: int | None = None,
        check_samples: int | None = None,
        checks: int | None = None,
        share: float | None = None,
    ) -> None:
        super().__init__(problem, seed)
        self.require_bound()
        if epsilon is not None:
            epsilon = real_number("epsilon", epsilon, 1e-6, 1, strict=True)
        self._delta = real_number("delta", delta, 0, 1, strict=True)
        outcomes = problem.n_outcomes
        if problem.budget is None:
            plan = working_accuracy(epsilon or 0.1, delta, outcomes)
        else:
            plan = budget_accuracy(problem.budget, epsilon, delta, outcomes)
        given = _overrides(slope_step, slope_range, slope_samples, check_samples, checks)
        self.accuracy = _capped(replace(plan, **given), problem.query_cap / problem.scale)
        self.share = plan.epsilon / 6 if share is None else real_number("share", share, 0, 1)
        self.proof = proof_accuracy(
            epsilon or plan.epsilon, delta, outcomes, problem.bound / problem.scale
        )
        self.planned_queries = self.accuracy.queries(outcomes)
        self._calls = (outcomes - 1) * self.accuracy.slope_count
        if self._calls > MAX_ORACLE_CALLS:
            raise InputError(
                f"threshold would try {self._calls:,} contracts, past the limit of "
                f"{MAX_ORACLE_CALLS:,}; raise epsilon or slope_step"
            )
        sweep = min(self.accuracy.greatest_slope * problem.scale, problem.query_cap)
        self.largest_offer = max(sweep, problem.offer_limit)
        self.mean_offer = float(self.accuracy.slopes().mean())
        self._refinement: Refinement | None = None

    def search(self) -> Search:
        problem, plan = self.problem, self.accuracy
        slopes, curves = plan.slopes(), []
        payments = np.minimum(slopes * problem.scale, problem.query_cap).tolist()
        for outcome in np.argsort(problem.values, kind="stable")[1:]:
            points = yield from subgradient_oracle(
                problem.values, outcome, payments, plan.slope_samples, self._delta / 2 / self._calls
            )
            curves.append(learn_concave(slopes, points))
        empirical = initial_instance(problem.values / problem.scale, curves, plan.epsilon**2 / 144)
        self._refinement = Refinement(
            empirical, problem.scale, problem.offer_limit, plan.epsilon, self.share
        )
        yield from self._refinement.run(plan.check_samples, plan.checks)
        return None

    def recommend(self) -> Floats:
        if self._refinement is not None and self._refinement.best is not None:
            self.best = self._refinement.best
        return super().recommend()

    def diagnostics(self) -> dict[str, Any]:
        return {
            "check_passed": self._refinement is not None and self._refinement.passed,
            "actions_added": self._refinement.actions_added if self._refinement else 0,
            "working_epsilon": self.accuracy.epsilon,
            "proof_queries": float(self.proof.queries(self.problem.n_outcomes)),
        }


def _overrides(
    slope_step: float | None,
    slope_range: tuple[float, float] | None,
    slope_samples: int | None,
    check_samples: int | None,
    checks: int | None,
) -> dict[str, Any]:
    counts = {"slope_samples": slope_samples, "check_samples": check_samples, "checks": checks}
    given: dict[str, Any] = {
        name: whole_number(name, count, most=MAX_BATCH)
        for name, count in counts.items()
        if count is not None
    }
    if slope_step is not None:
        given["slope_step"] = real_number("slope_step", slope_step, strict=True)
    if slope_range is not None:
        if np.shape(slope_range) != (2,):
            raise InputError(f"slope_range must be (least, greatest), not {slope_range!r}")
        least = real_number("the least slope", slope_range[0], strict=True)
        greatest = real_number("the greatest slope", slope_range[1], least, strict=True)
        given.update(least_slope=least, greatest_slope=greatest)
    return given


def _capped(plan: Accuracy, cap: float) -> Accuracy:
    greatest = min(plan.greatest_slope, max(cap, 1e-300))
    return replace(plan, greatest_slope=greatest, least_slope=min(plan.least_slope, greatest))
