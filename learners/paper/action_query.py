"""The action-query algorithm: sample, solve, robustify."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from instances import InputError, Instance, robustify, solve
from instances.limits import MAX_BATCH
from instances.validation import Counts, Floats, real_number
from learners.base import Learner, Search
from learners.paper.sharing import share_for_sample
from learners.problem import ActionQuery, Problem

MAX_SAMPLES = 10_000 * MAX_BATCH


def proof_samples(epsilon: float, delta: float, actions: int, outcomes: int, bound: float) -> int:
    """Samples of each action that give total variation ε²/(128H) for all, but for chance δ."""
    tolerance = epsilon**2 / (128 * max(bound, 1))
    return math.ceil(max(outcomes, 2 * math.log(2 * actions / delta)) / max(tolerance**2, 1e-300))


class ActionQueryLearner(Learner):
    """The paper's learner for known costs: sample every action, solve, robustify.

    Without a budget it takes the proof's sample size for `epsilon` (0.1) and `delta`. A budget is
    split evenly instead; the share is then ε/4 if `epsilon` is given, and follows the data if
    not. For unbounded contracts, give an infinite bound and `eta`, the least non-zero
    probability (η): the bound becomes the largest value over η.
    """

    query_model = "action"
    query_exponent = 4.0

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        epsilon: float | None = None,
        delta: float = 0.05,
        eta: float | None = None,
        share: float | None = None,
    ) -> None:
        super().__init__(problem, seed)
        if problem.costs is None:
            raise InputError("action-query needs the actions' costs: give Problem(costs=...)")
        if problem.costs.min() > 0:
            raise InputError("action-query needs a free action: give the Instance's own costs")
        self._costs = problem.costs
        self._bound = _bound(problem, eta)
        accuracy = 0.1 if epsilon is None else real_number("epsilon", epsilon, 0, 1, strict=True)
        delta = real_number("delta", delta, 0, 1, strict=True)
        if share is None and (epsilon is not None or problem.budget is None):
            share = accuracy / 4
        self.share = None if share is None else real_number("share", share, 0, 1)
        actions = len(self._costs)
        self.proof_queries = actions * proof_samples(
            accuracy, delta, actions, problem.n_outcomes, self._bound / problem.scale
        )
        self.planned_queries = problem.budget or self.proof_queries
        if self.planned_queries > MAX_SAMPLES * actions:
            raise InputError(
                f"action-query would need {self.planned_queries:.1e} queries, past the limit of "
                f"{MAX_SAMPLES:.0e} an action; raise epsilon or eta, or give a smaller budget"
            )

    def search(self) -> Search:
        each, extra = divmod(self.planned_queries, len(self._costs))
        # A budget too small for every action goes to the cheapest.
        actions = np.argsort(self._costs, kind="stable")[: self.planned_queries].tolist()
        rows = []
        for rank, action in enumerate(actions):
            rows.append((yield from self._sample(action, each + (rank < extra))))
        counts, values = np.array(rows), self.problem.values
        estimate = Instance(values, self._costs[actions], counts / counts.sum(axis=1)[:, None])
        best = solve(estimate, bound=self._bound).contract
        if self.share is None:
            self.share = share_for_sample(estimate, counts, best, self._bound, self.rng)
        return robustify(best, values, self.share, self._bound)

    def _sample(self, action: int, samples: int) -> Generator[ActionQuery, Counts, Floats]:
        total = np.zeros(self.problem.n_outcomes)
        for done in range(0, samples, MAX_BATCH):
            total += yield ActionQuery(action, min(samples - done, MAX_BATCH))
        return total

    def diagnostics(self) -> dict[str, Any]:
        return {"share": self.share, "proof_queries": float(self.proof_queries)}


def _bound(problem: Problem, eta: float | None) -> float:
    if eta is None:
        if problem.bound == math.inf:
            raise InputError(
                "with no bound, action-query needs eta, the least non-zero probability"
            )
        return problem.bound
    sufficient = problem.scale / real_number("eta", eta, 1e-300, 1)
    if problem.bound < sufficient * (1 - 1e-9):
        raise InputError(
            f"eta={eta:g} calls for payments up to {sufficient:g}, above the bound "
            f"{problem.bound:g}; give an infinite bound"
        )
    return min(sufficient, problem.bound)
