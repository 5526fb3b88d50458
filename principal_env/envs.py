"""The paper's two query models as Gymnasium environments."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import Any

import gymnasium
import numpy as np

from instances import InputError, Optimum, make_agent
from instances.agents import AgentLike
from instances.errors import unknown
from instances.limits import MAX_BATCH
from instances.validation import Floats, as_contract, whole_number
from principal_env.rendering import Scene
from principal_env.setting import FamilyLike, InstanceLike, Setting, unpack_batch

Step = tuple[Any, float, bool, bool, dict[str, Any]]
_FLOAT64 = np.dtype(np.float64)


class QueryEnv(gymnasium.Env[Any, Any]):
    """Rounds, batches and the horizon; a subclass says what a query is."""

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(self, setting: Setting, render_mode: str | None) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self._setting, self.render_mode = setting, render_mode
        self.query_key, self.batched = setting.query_key, setting.batched
        self.horizon, self.bound = setting.horizon, setting.bound
        self.action_space, self.observation_space = setting.spaces()
        self.instance = setting.first
        self._begin()

    def _begin(self) -> None:
        self.values = self.instance.values
        self._worth = self.values.tolist()
        self.rounds = 0
        # The last query: what identifies it, its payments, and its outcome's distribution.
        self._key: bytes | None = None
        self._payments = [0.0] * len(self.values)
        self._distribution: Floats = np.zeros(len(self.values))
        self._cumulative: list[float] = []
        self._scene = Scene(self.instance.outcomes, self.values) if self.render_mode else None

    def _prepare(self, query: Any) -> None:
        """Check a query, and only then make it the last one."""
        raise NotImplementedError

    def _public(self) -> dict[str, Any]:
        """What the principal knows of a newly drawn instance."""
        return {"values": self.values.copy()} if self._setting.family is not None else {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=None if seed is None else whole_number("seed", seed, least=0))
        self.instance = self._setting.instance(self.np_random)
        self._begin()
        outcomes = len(self.values)
        return np.zeros(outcomes, np.int64) if self.batched else outcomes, self._public()

    def step(self, action: Any) -> Step:
        if self.rounds == self.horizon:
            raise gymnasium.error.ResetNeeded(f"all {self.horizon} rounds are played; call reset")
        if self.batched:
            return self._step_batch(action)
        self._prepare(action)
        cumulative = self._cumulative
        outcome = bisect_right(cumulative, self.np_random.random() * cumulative[-1])
        self.rounds += 1
        if self._scene is not None:
            self._scene.record(self._payments, np.arange(len(cumulative)) == outcome)
        reward = self._worth[outcome] - self._payments[outcome]
        return outcome, reward, False, self.rounds == self.horizon, {}

    def _step_batch(self, action: Any) -> Step:
        query, rounds = unpack_batch(action, self.query_key)
        rounds = whole_number("rounds", rounds, most=MAX_BATCH)
        if self.horizon is not None:
            rounds = min(rounds, self.horizon - self.rounds)
        self._prepare(query)
        counts = draw_counts(self.np_random, rounds, self._distribution)
        self.rounds += rounds
        if self._scene is not None:
            self._scene.record(self._payments, counts)
        reward = float(counts @ (self.values - self._payments))
        return counts, reward, False, self.rounds == self.horizon, {}

    def render(self) -> Any:
        if self._scene is None:
            return None
        return self._scene.text() if self.render_mode == "ansi" else self._scene.image()


def draw_counts(rng: np.random.Generator, rounds: int, distribution: Floats) -> Any:
    """One multinomial draw, with the likeliest outcome last.

    numpy gives the last outcome whatever rounding leaves over, which at 10¹⁸ rounds would make an
    impossible outcome happen.
    """
    order = distribution.argsort()
    counts = np.empty(len(order), np.int64)
    counts[order] = rng.multinomial(rounds, distribution[order] / distribution.sum())
    return counts


class ContractQueryEnv(QueryEnv):
    """Offer a contract, see the outcome, and earn its value less its payment."""

    def __init__(
        self,
        instance: InstanceLike | None = None,
        horizon: int | None = None,
        bound: float | None = None,
        max_payment: float | None = None,
        batched: bool = False,
        agent: AgentLike = None,
        family: FamilyLike | None = None,
        render_mode: str | None = None,
    ) -> None:
        setting = Setting("contract", instance, family, horizon, bound, max_payment, batched)
        super().__init__(setting, render_mode)
        self.agent, self.max_payment = make_agent(agent), setting.max_payment

    def _prepare(self, query: Any) -> None:
        if not (type(query) is np.ndarray and query.dtype is _FLOAT64 and query.ndim == 1):
            query = as_contract(query, len(self._worth), self.max_payment)
        key = query.tobytes()
        if key == self._key:
            return
        payments = query.tolist()
        # The same test as `as_contract`, at a tenth of its cost; a NaN fails the last part.
        if not (
            len(payments) == len(self._worth)
            and min(payments) >= 0
            and max(payments) <= self.max_payment
            and sum(payments) < math.inf
        ):
            as_contract(query, len(self._worth), self.max_payment)
        distribution = np.asarray(self.agent.respond(self.instance, query))
        chances = distribution.tolist()
        cumulative = list(accumulate(chances))
        if not (
            len(chances) == len(payments) and min(chances) >= 0 and abs(cumulative[-1] - 1) < 1e-6
        ):
            raise InputError(f"{self.agent!r} must respond with a distribution, not {chances}")
        self._key, self._payments = key, payments
        self._distribution, self._cumulative = distribution, cumulative

    @property
    def last_contract(self) -> Floats:
        """The contract of the last step, whatever wrappers it came through."""
        return np.array(self._payments)

    def last_utility(self) -> float:
        """The last contract's exact utility. For scoring, not for learners."""
        return float(self._distribution @ (self.values - self._payments))

    def expected_utility(self, contract: Any) -> float:
        """A contract's exact utility. For scoring, not for learners."""
        return self.agent.principal_utility(self.instance, contract)

    def optimum(self) -> Optimum:
        """The benchmark against this agent, within the bound. For scoring, not for learners."""
        return self.agent.optimum(self.instance, self.bound)


class ActionQueryEnv(QueryEnv):
    """Name an action and see an outcome of it; the reward is that outcome's value."""

    def __init__(
        self,
        instance: InstanceLike | None = None,
        horizon: int | None = None,
        bound: float | None = None,
        batched: bool = False,
        family: FamilyLike | None = None,
        render_mode: str | None = None,
    ) -> None:
        setting = Setting("action", instance, family, horizon, bound, None, batched)
        super().__init__(setting, render_mode)

    def _prepare(self, query: Any) -> None:
        action = whole_number("action", query, 0, self.instance.n_actions - 1)
        self._distribution = self.instance.probabilities[action]
        self._cumulative = list(accumulate(self._distribution.tolist()))
