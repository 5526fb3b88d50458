"""The single environment that a Gymnasium vector environment is many copies of."""

from typing import Any

import gymnasium
from gymnasium.vector import SyncVectorEnv, VectorRewardWrapper, VectorWrapper
from gymnasium.wrappers import TimeLimit
from gymnasium.wrappers.vector import NormalizeReward, RecordEpisodeStatistics

from principal_env import (
    ContractQueryEnv,
    ContractQueryVectorEnv,
    HistorySummary,
    NormalizedContracts,
)
from principal_env.vector_regret import VectorRegretTracker
from principal_env.vector_training import VectorHistorySummary, VectorNormalizedContracts

_ONLY_SCORING = NormalizeReward, RecordEpisodeStatistics, VectorRegretTracker, VectorRewardWrapper


def is_adapter(env: Any) -> bool:
    """Whether `to_sb3` made it, found without importing Stable-Baselines3."""
    return type(env).__module__ == "principal_env.sb3_env"


def one_copy(envs: Any) -> gymnasium.Env[Any, Any] | None:
    """An environment that a policy could not tell from a copy; None if a wrapper is unknown."""
    if is_adapter(envs):
        return one_copy(envs.vector)
    if type(envs) is SyncVectorEnv:
        return envs.envs[0]
    if type(envs) is ContractQueryVectorEnv:
        setting = envs._setting
        core = ContractQueryEnv(
            setting.first, envs.horizon, envs.bound, envs.max_payment, setting.batched
        )
        return TimeLimit(core, envs.max_episode_steps) if envs.max_episode_steps else core
    if not isinstance(envs, VectorWrapper) or (inner := one_copy(envs.env)) is None:
        return None
    if type(envs) is VectorHistorySummary:
        return HistorySummary(inner)
    if type(envs) is VectorNormalizedContracts:
        return NormalizedContracts(inner, int(envs._rounds[0]))
    return inner if isinstance(envs, _ONLY_SCORING) else None
