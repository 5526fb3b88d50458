"""Whether unknown wrappers matter to a policy, found by playing with them and without them."""

import copy
from collections.abc import Collection
from typing import Any
from unittest.mock import MagicMock

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils.env_checker import data_equivalence

from learners.policy.wrapped import is_sb3_vector, layers_of
from principal_env import HistorySummary, NormalizedContracts

#: The length of a trial, which is several episodes of the usual length.
_STEPS = 100
#: Actions are stretched by this much and clipped, so that many of them lie on an edge.
_STRETCH = 1.5


def plain_kind(layer: Any) -> type | None:
    """The training wrapper that a layer extends, which stands in for it when it is left out."""
    return next((k for k in (HistorySummary, NormalizedContracts) if isinstance(layer, k)), None)


def change_nothing(env: Any, kinds: Collection[type]) -> bool:
    """Whether a `VecEnv` shows and offers the same without the wrappers of these kinds.

    Only copies of it are played.
    """
    try:
        whole, without = (_trial(_twin(env, dropped, {})) for dropped in ((), kinds))
    except Exception:  # A user's wrapper can raise anything.
        return False
    return bool(data_equivalence(whole, without, exact=True))


def _trial(env: Any) -> tuple[Any, ...]:
    """What random actions lead to: the observations, the ends of episodes, and the offers."""
    space, core = env.action_space, layers_of(env)[-1]
    space.seed(0)
    env.seed(0)
    record = [env.reset()]
    core.scorers.append(lambda rounds: record.append((core.last_contract.copy(), rounds)))
    for _ in range(_STEPS):
        actions = np.array([space.sample() for _ in range(env.num_envs)])
        if isinstance(space, spaces.Box):
            actions = np.clip(_STRETCH * actions, space.low, space.high)
        seen, _, ended, _ = env.step(actions)
        record.append(copy.deepcopy((seen, ended)))
    return tuple(record)


def _twin(thing: Any, dropped: Collection[type], memo: dict[int, Any]) -> Any:
    """A copy without some wrappers. What cannot be copied, such as an open log, gets a dummy."""
    if type(thing) is list:
        return [_twin(part, dropped, memo) for part in thing]
    if type(thing) is dict:
        return {key: _twin(part, dropped, memo) for key, part in thing.items()}
    if not (isinstance(thing, gymnasium.Env) or is_sb3_vector(thing)):
        try:
            return copy.deepcopy(thing, memo)
        except Exception:
            return MagicMock()
    if (kind := plain_kind(thing) if type(thing) in dropped else type(thing)) is None:
        return _twin(layers_of(thing)[1], dropped, memo)
    if id(thing) not in memo:
        twin: Any = object.__new__(kind)
        memo[id(thing)] = twin
        vars(twin).update(_twin(vars(thing), dropped, memo))
    return memo[id(thing)]
