"""The adapter that makes a trained policy a learner."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from instances import InputError
from instances.errors import import_extra
from instances.validation import whole_number
from learners.base import Learner, Search
from learners.problem import ContractQuery, Problem
from principal_env.history import History, denormalise


class PolicyLearner(Learner):
    """Plays a policy trained under `NormalizedContracts` and `HistorySummary`.

    `policy` is a function from observation to action, an object with Stable-Baselines3's
    `predict`, or the path of a model saved by its `algorithm`. The budget is split into `steps`
    equal batches, and the recommendation is the contract of the best batch.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        policy: Any = None,
        steps: int = 20,
        algorithm: str = "PPO",
    ) -> None:
        super().__init__(problem, seed)
        self.require_bound()
        if problem.budget is None:
            raise InputError("a policy needs a budget to split into its steps")
        self._steps = min(whole_number("steps", steps), problem.budget)
        if isinstance(policy, str | os.PathLike):
            library = import_extra("stable_baselines3", "rl")
            policy = getattr(library, algorithm).load(policy, device="cpu")
        shape = getattr(getattr(policy, "action_space", None), "shape", problem.values.shape)
        if shape != problem.values.shape:
            raise InputError(f"the policy pays for {shape[0]} outcomes, not {problem.n_outcomes}")
        if hasattr(policy, "predict"):
            self._act: Callable[[Any], Any] = lambda seen: policy.predict(seen, deterministic=True)[
                0
            ]
        elif callable(policy):
            self._act = policy
        else:
            raise InputError("policy must be a function, an object with predict, or a saved model")

    def search(self) -> Search:
        problem = self.problem
        history = History(problem.values, problem.offer_limit)
        for left in range(self._steps, 0, -1):
            action = np.asarray(self._act(history.observation()))
            contract = denormalise(action, problem.n_outcomes, problem.offer_limit)
            history.record(contract, (yield ContractQuery(contract, int(self.remaining // left))))
            self.best = history.best_contract
        return None
