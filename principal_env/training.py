"""Wrappers that put the contract-query environment in the form that RL libraries expect."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs

from instances import InputError
from instances.contracts import value_scale
from instances.labels import align
from instances.limits import MAX_BATCH
from instances.validation import whole_number
from principal_env.envs import ContractQueryEnv
from principal_env.history import History, denormalise, payment_limit
from principal_env.vector_training import VectorHistorySummary, VectorNormalizedContracts
from principal_env.wrapping import AlsoForVectors


class NormalizedContracts(
    AlsoForVectors, gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs
):
    """Takes float32 actions in [−1, 1], which span payments from 0 to the bound.

    On a batched environment each action is offered for `rounds` rounds. The reward is the mean
    profit of a round, as a share of the largest value. It wraps the native vector too.
    """

    _for_vectors = VectorNormalizedContracts

    def __init__(self, env: gymnasium.Env[Any, Any], rounds: int = 1) -> None:
        RecordConstructorArgs.__init__(self, rounds=rounds)
        gymnasium.Wrapper.__init__(self, env)
        self._core, self._limit = payment_limit(env, ContractQueryEnv)
        self._rounds = whole_number("rounds", rounds, most=MAX_BATCH)
        self._batched = isinstance(env.action_space, spaces.Dict)
        if self._rounds > 1 and not self._batched:
            raise InputError("more than one round an action needs batched=True")
        self.action_space = spaces.Box(-1.0, 1.0, self._core.values.shape, np.float32)

    def step(self, action: Any) -> Any:
        """Offer the contract that an action stands for."""
        levels = align("action", action, self._core.instance.outcomes)
        contract = denormalise(levels, len(self._core.values), self._limit)
        before = self._core.rounds
        query = {"contract": contract, "rounds": self._rounds} if self._batched else contract
        observation, reward, *rest = self.env.step(query)
        units = max(self._core.rounds - before, 1) * value_scale(self._core.values)
        return observation, float(reward) / units, *rest


class HistorySummary(AlsoForVectors, gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Observes a `History` of the episode in place of the last outcome, on a vector too."""

    _for_vectors = VectorHistorySummary

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        self._core, self._limit = payment_limit(env, ContractQueryEnv)
        self._history = History(self._core.values, self._limit)
        size = History.size(len(self._core.values))
        self.observation_space = spaces.Box(-1.0, 1.0, (size,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode with an empty history."""
        _, info = self.env.reset(seed=seed, options=options)
        self._history = History(self._core.values, self._limit)
        return self._history.observation(), info

    def step(self, action: Any) -> Any:
        """Take a step, and observe the history with that step added."""
        seen, *rest = self.env.step(action)
        if self._core.rounds == 0:  # a wrapper underneath has reset it instead
            self._history = History(self._core.values, self._limit)
            return self._history.observation(), *rest
        counts = seen if np.ndim(seen) else np.bincount([seen], minlength=len(self._core.values))
        self._history.record(self._core.last_contract, counts)
        return self._history.observation(), *rest
