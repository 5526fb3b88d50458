"""The environment that a user's `make_env` gives, and an episode of a policy through it."""

import inspect
import sys
from collections.abc import Callable, Generator, Mapping
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from instances import InputError
from instances.labels import align
from instances.validation import Counts
from learners.policy.core import LearnerCore
from learners.policy.normalising import Statistics, freeze, is_home_of, normaliser_in
from learners.policy.vectors import is_adapter, one_copy
from learners.problem import ContractQuery, Problem
from principal_env import ContractQueryEnv


def is_sb3_vector(env: Any) -> bool:
    """Whether it is a `VecEnv`, found without importing Stable-Baselines3."""
    library = sys.modules.get("stable_baselines3.common.vec_env")
    return library is not None and isinstance(env, library.VecEnv)


def layers_of(env: Any) -> list[Any]:
    """An environment and all that it wraps, outermost first. Of a vector, the first copy's."""
    if isinstance(env, gymnasium.Wrapper):
        return [env, *layers_of(env.env)]
    if is_adapter(env) and (single := one_copy(env)) is not None:
        return [env, *layers_of(single)]
    if is_sb3_vector(env):
        inner = vars(env).get("venv") or vars(env).get("envs")
        inner = inner[0] if isinstance(inner, list) else inner
        if isinstance(inner, gymnasium.Env) or is_sb3_vector(inner):
            return [env, *layers_of(inner)]
    return [env]


class Stack:
    """A new training environment: its wrappers, and the `core` underneath."""

    def __init__(self, make_env: Callable[[], Any]) -> None:
        try:
            inspect.signature(make_env).bind()
        except (TypeError, ValueError):
            raise InputError(
                "make_env must be a function that needs no arguments, or 'file.py:name'"
            ) from None
        self._made = make_env()
        self.env: Any = one_copy(self._made) or self._made
        self.layers, self._vector = layers_of(self.env), is_sb3_vector(self.env)
        core = self.layers[-1]
        if not isinstance(core, ContractQueryEnv) or any(map(is_adapter, self.layers)):
            if isinstance(core, gymnasium.vector.VectorEnv) or self._vector:
                self.close()
            raise InputError(
                f"cannot play through the {type(self.env).__name__} from make_env; pass a function "
                "that makes one ContractQuery environment with gymnasium.make, under the wrappers "
                "of training, or a DummyVecEnv of those"
            )
        self.core = core
        #: The most that the policy could offer in training.
        self.limit: float = core.max_payment

    def close(self) -> None:
        """Close the environment."""
        self._made.close()

    def action_masks(self) -> Any:
        """The actions that are allowed now, if a wrapper says so."""
        single = next(layer for layer in self.layers if isinstance(layer, gymnasium.Env))
        if not single.has_wrapper_attr("action_masks"):
            return None
        return single.get_wrapper_attr("action_masks")()

    def play(
        self, act: Callable[[Any], Any], problem: Problem, statistics: Statistics | None, seed: int
    ) -> Generator[ContractQuery, Counts, None]:
        """Yield the queries of one episode, and receive their counts. It can be done once."""
        core = LearnerCore.take_over(self.core, problem)
        if (normaliser := normaliser_in(self.layers)) is not None:
            inside = statistics is not None and is_home_of(statistics, normaliser)
            freeze(normaliser, statistics if inside else None)
            statistics = None if inside else statistics
        seen, ended = (yield from core.relay(partial(self._reset, seed))), False
        while not ended:
            if _has_nan(seen):
                raise InputError(
                    "the policy's observation holds NaN. A wrapper of make_env may be showing it "
                    "regret, an optimum or an exact utility, which no learner may know"
                )
            action = act(statistics.apply(seen) if statistics else seen)
            action = _as_action(action, self.env.action_space, problem)
            seen, ended = yield from core.relay(partial(self._step, action))

    def _reset(self, seed: int) -> Any:
        if not self._vector:
            return self.env.reset(seed=seed)[0]
        self.env.seed(seed)
        return _first_row(self.env.reset())

    def _step(self, action: Any) -> tuple[Any, bool]:
        if not self._vector:
            seen, _, terminated, truncated, _ = self.env.step(action)
            return seen, terminated or truncated
        # Any other copies play their own training instances, and are not looked at.
        seen, _, ended, _ = self.env.step(np.array([action] * self.env.num_envs))
        return _first_row(seen), ended[0]


def _first_row(seen: Any) -> Any:
    if isinstance(seen, Mapping):
        return {key: part[0] for key, part in seen.items()}
    return tuple(part[0] for part in seen) if isinstance(seen, tuple) else seen[0]


def _has_nan(seen: Any) -> bool:
    if isinstance(seen, Mapping | tuple):
        return any(map(_has_nan, seen.values() if isinstance(seen, Mapping) else seen))
    numbers = np.asarray(seen)
    return numbers.dtype.kind == "f" and bool(np.isnan(numbers).any())


def _as_action(action: Any, space: spaces.Space[Any], problem: Problem) -> Any:
    """A policy's answer, in the form that a step takes."""
    if space.shape is None:
        return action
    if space.shape == problem.values.shape:
        action = align("action", action, problem.outcomes)
    numbers = np.asarray(action)
    if isinstance(space, spaces.Discrete):
        if numbers.size == 1 and numbers.dtype.kind in "iu" and numbers.item() in space:
            return numbers.item()
    elif numbers.shape == space.shape and numbers.dtype.kind in "biuf" and not _has_nan(numbers):
        return numbers
    raise InputError(f"the policy answered {numbers.tolist()}, but make_env's actions are {space}")
