"""The paper's two query models as Gymnasium environments."""

import math
import os
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from instances import InputError, Instance, Optimum, load, make_agent
from instances.agents import AgentLike
from instances.contracts import resolve_bound
from instances.limits import MAX_BATCH
from instances.validation import Floats, as_contract, real_number, whole_number

Step = tuple[Any, float, bool, bool, dict[str, Any]]
InstanceLike = Instance | str | os.PathLike[str]
DEFAULT_INSTANCE = "aider-gpt5-effort"


class _QueryEnv(gymnasium.Env[Any, Any]):
    """Rounds, batches and the horizon; a subclass says what a query is."""

    query_key: str

    def __init__(
        self, instance: InstanceLike, horizon: int | None, bound: float | None, batched: bool
    ) -> None:
        self.instance = load(instance)
        self.values = self.instance.values
        self.bound = resolve_bound(bound, self.values)
        self.horizon = None if horizon is None else whole_number("horizon", horizon)
        self.batched = batched
        self.rounds = 0

    def _set_spaces(self, query_space: spaces.Space[Any]) -> None:
        outcomes = len(self.values)
        if self.batched:
            rounds = spaces.Discrete(MAX_BATCH, start=1)
            self.action_space = spaces.Dict({self.query_key: query_space, "rounds": rounds})
            self.observation_space = spaces.Box(0, MAX_BATCH, (outcomes,), np.int64)
        else:
            self.action_space = query_space
            self.observation_space = spaces.Discrete(outcomes + 1)

    def _answer(self, query: Any) -> tuple[Floats, Floats]:
        """The outcome's distribution, and the reward for each outcome."""
        raise NotImplementedError

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=None if seed is None else whole_number("seed", seed, least=0))
        self.rounds = 0
        outcomes = len(self.values)
        return np.zeros(outcomes, np.int64) if self.batched else outcomes, {}

    def step(self, action: Any) -> Step:
        left = math.inf if self.horizon is None else self.horizon - self.rounds
        if left <= 0:
            raise gymnasium.error.ResetNeeded(f"all {self.horizon} rounds are played; call reset")
        rounds = 1
        if self.batched:
            if not isinstance(action, Mapping) or set(action) != {self.query_key, "rounds"}:
                raise InputError(f"a batched action has the keys {self.query_key!r} and 'rounds'")
            rounds = int(min(whole_number("rounds", action["rounds"], most=MAX_BATCH), left))
            action = action[self.query_key]
        distribution, rewards = self._answer(action)
        counts = self.np_random.multinomial(rounds, distribution)
        self.rounds += rounds
        observation = counts if self.batched else int(counts.argmax())
        return observation, float(counts @ rewards), False, rounds == left, {}


class ContractQueryEnv(_QueryEnv):
    """Offer a contract, see the outcome, and earn its value less its payment."""

    query_key = "contract"

    def __init__(
        self,
        instance: InstanceLike = DEFAULT_INSTANCE,
        horizon: int | None = None,
        bound: float | None = None,
        max_payment: float | None = None,
        batched: bool = False,
        agent: AgentLike = None,
    ) -> None:
        super().__init__(instance, horizon, bound, batched)
        self.agent = make_agent(agent)
        self.max_payment = (
            self.bound if max_payment is None else real_number("max_payment", max_payment)
        )
        self._set_spaces(spaces.Box(0.0, self.max_payment, self.values.shape, np.float64))

    def _answer(self, query: Any) -> tuple[Floats, Floats]:
        contract = as_contract(query, len(self.values), self.max_payment)
        return self.agent.respond(self.instance, contract), self.values - contract

    def expected_utility(self, contract: Any) -> float:
        """A contract's exact utility. This is for scoring: a learner must not see it."""
        return self.agent.principal_utility(self.instance, contract)

    def optimum(self) -> Optimum:
        """The benchmark within `bound`. This is for scoring: a learner must not see it."""
        return self.agent.optimum(self.instance, self.bound)


class ActionQueryEnv(_QueryEnv):
    """Name an action and see an outcome of it; the reward is that outcome's value."""

    query_key = "action"

    def __init__(
        self,
        instance: InstanceLike = DEFAULT_INSTANCE,
        horizon: int | None = None,
        bound: float | None = None,
        batched: bool = False,
    ) -> None:
        super().__init__(instance, horizon, bound, batched)
        self._set_spaces(spaces.Discrete(self.instance.n_actions))

    def _answer(self, query: Any) -> tuple[Floats, Floats]:
        action = whole_number("action", query, 0, self.instance.n_actions - 1)
        return self.instance.probabilities[action], self.values
