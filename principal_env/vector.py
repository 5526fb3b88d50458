"""Many copies of an environment, stepped as arrays."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from instances import InputError, make_agent
from instances.agents import AgentLike
from instances.limits import MAX_BATCH, MAX_CELLS
from instances.validation import Floats, amounts, whole_number
from principal_env.envs import draw_counts
from principal_env.setting import FamilyLike, InstanceLike, Setting, unpack_batch

Flags = NDArray[np.bool_]
Steps = tuple[Any, Floats, Flags, Flags, dict[str, Any]]


class _QueryVectorEnv(VectorEnv[Any, Any, Any]):
    """The copies share one random stream, and follow Gymnasium's three autoreset modes."""

    def __init__(
        self,
        num_envs: int,
        setting: Setting,
        autoreset_mode: AutoresetMode | str,
        render_mode: str | None,
    ) -> None:
        if render_mode is not None:
            raise InputError("the native vector environment does not render; use the 'sync' mode")
        cells = max(setting.first.probabilities.shape)
        self.num_envs = whole_number("num_envs", num_envs, most=10 * MAX_CELLS // cells)
        self._setting, self._mode = setting, AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        self.single_action_space, self.single_observation_space = setting.spaces()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._instances = [setting.first] * self.num_envs
        self.values = np.tile(setting.first.values, (self.num_envs, 1))
        self._outcomes = setting.first.n_outcomes
        self._horizon = (
            None
            if setting.horizon is None
            else whole_number("horizon", setting.horizon, most=MAX_BATCH)
        )
        self._rounds = np.zeros(self.num_envs, np.int64)
        self._ended = np.zeros(self.num_envs, bool)
        self._starts = np.arange(self.num_envs) * self._outcomes
        self._observations: Any = None

    def _answer(self, queries: Any, idle: Flags | None) -> tuple[Floats, Floats]:
        """Each copy's distribution and rewards by outcome; the queries of `idle` are ignored."""
        raise NotImplementedError

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans")
        if isinstance(seed, Sequence):
            seed = int(np.random.SeedSequence(list(seed)).generate_state(1)[0])
        super().reset(seed=None if seed is None else whole_number("seed", seed, least=0))
        if self._observations is None:
            shape = (self.num_envs, self._outcomes) if self._setting.batched else self.num_envs
            self._observations, mask = np.zeros(shape, np.int64), np.ones(self.num_envs, bool)
        info = self._restart(mask)
        return self._observations.copy(), info

    def _restart(self, mask: Flags) -> dict[str, Any]:
        self._rounds[mask], self._ended[mask] = 0, False
        self._observations[mask] = 0 if self._setting.batched else self._outcomes
        if self._setting.family is None:
            return {}
        for index in np.flatnonzero(mask):
            self._instances[index] = self._setting.instance(self.np_random)
            self.values[index] = self._instances[index].values
        return {"values": self.values * mask[:, None], "_values": mask.copy()}

    def step(self, actions: Any) -> Steps:
        idle = self._ended.copy() if self._ended.any() else None
        if self._observations is None or (
            idle is not None and self._mode is AutoresetMode.DISABLED
        ):
            raise gymnasium.error.ResetNeeded("call reset before step, and after an episode ends")
        if self._setting.batched:
            queries, asked = unpack_batch(actions, self._setting.query_key)
            rounds = self._whole_numbers("rounds", asked, 1, MAX_BATCH, idle)
            if self._horizon is not None:
                rounds = np.minimum(rounds, self._horizon - self._rounds)
            distributions, profits = self._answer(queries, idle)
            pairs = zip(rounds, distributions, strict=True)
            self._observations = np.array([draw_counts(self.np_random, *pair) for pair in pairs])
            rewards = (self._observations * profits).sum(axis=1)
            self._rounds += rounds
        else:
            distributions, profits = self._answer(actions, idle)
            cumulative = (
                np.tri(self._outcomes) @ distributions.T
                if self._outcomes < 64
                else distributions.cumsum(axis=1).T
            )
            draws = self.np_random.random(self.num_envs) * cumulative[-1]
            self._observations = (cumulative[:-1] <= draws).sum(axis=0)
            rewards = profits.ravel().take(self._starts + self._observations)
            self._rounds += 1
        info: dict[str, Any] = {}
        if idle is not None:
            rewards[idle], info = 0.0, self._restart(idle)
        if self._horizon is not None:
            self._ended = self._rounds >= self._horizon
        truncated = self._ended.copy()
        if self._mode is AutoresetMode.SAME_STEP and truncated.any():
            final = np.full(self.num_envs, None, dtype=object)
            for index in np.flatnonzero(truncated):
                final[index] = self._observations[index].copy()
            info = {
                "final_obs": final,
                "_final_obs": truncated.copy(),
                "final_info": {},
                "_final_info": truncated.copy(),
            }
            info.update(self._restart(truncated))
        return self._observations.copy(), rewards, np.zeros(self.num_envs, bool), truncated, info

    def _whole_numbers(
        self, what: str, given: Any, least: int, most: int, idle: Flags | None
    ) -> NDArray[np.int64]:
        numbers = np.asarray(given)
        if numbers.shape != (self.num_envs,) or numbers.dtype.kind not in "iu":
            raise InputError(f"{what} must be {self.num_envs} integers, one for each copy")
        numbers = numbers if idle is None else np.where(idle, least, numbers)
        for extreme in (numbers.min(), numbers.max()):
            whole_number(what, extreme, least, most)
        return numbers.astype(np.int64)


class ContractQueryVectorEnv(_QueryVectorEnv):
    """`ContractQueryEnv` for a row of contracts a copy."""

    def __init__(
        self,
        num_envs: int = 1,
        instance: InstanceLike | None = None,
        horizon: int | None = None,
        bound: float | None = None,
        max_payment: float | None = None,
        batched: bool = False,
        agent: AgentLike = None,
        family: FamilyLike | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        setting = Setting("contract", instance, family, horizon, bound, max_payment, batched)
        super().__init__(num_envs, setting, autoreset_mode, render_mode)
        self.agent = make_agent(agent)

    def _answer(self, queries: Any, idle: Flags | None) -> tuple[Floats, Floats]:
        plain = isinstance(queries, np.ndarray) and queries.dtype == np.float64
        contracts = queries if plain else amounts("contracts", queries, ndim=2)
        if contracts.shape != self.values.shape:
            raise InputError(f"contracts has shape {contracts.shape}, not {self.values.shape}")
        if idle is not None:
            contracts = np.where(idle[:, None], 0.0, contracts)
        largest, cap = contracts.max(), self._setting.max_payment
        if not (contracts.min() >= 0 and largest <= cap and largest < math.inf):
            copy, outcome = np.argwhere(amounts("contracts", contracts, ndim=2) > cap)[0]
            raise InputError(f"contracts[{copy}][{outcome}] pays above max_payment {cap!r}")
        if self._setting.family is None:
            distributions = self.agent.respond_many(self._setting.first, contracts)
        else:
            distributions = np.array(list(map(self.agent.respond, self._instances, contracts)))
        return distributions, self.values - contracts


class ActionQueryVectorEnv(_QueryVectorEnv):
    """`ActionQueryEnv` for an action a copy."""

    def __init__(
        self,
        num_envs: int = 1,
        instance: InstanceLike | None = None,
        horizon: int | None = None,
        bound: float | None = None,
        batched: bool = False,
        family: FamilyLike | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        setting = Setting("action", instance, family, horizon, bound, None, batched)
        super().__init__(num_envs, setting, autoreset_mode, render_mode)

    def _answer(self, queries: Any, idle: Flags | None) -> tuple[Floats, Floats]:
        first = self._setting.first
        actions = self._whole_numbers("actions", queries, 0, first.n_actions - 1, idle)
        if self._setting.family is None:
            return first.probabilities[actions], self.values
        pairs = zip(self._instances, actions, strict=True)
        return np.array([instance.probabilities[a] for instance, a in pairs]), self.values
