"""Gymnasium environments that hide an instance, and their wrappers."""

import gymnasium

from principal_env.batching import BatchRounds
from principal_env.envs import ActionQueryEnv, ContractQueryEnv
from principal_env.regret import Checkpoint, RegretTracker

__all__ = ["ActionQueryEnv", "BatchRounds", "Checkpoint", "ContractQueryEnv", "RegretTracker"]

gymnasium.register("principal_env/ContractQuery-v0", "principal_env:ContractQueryEnv")
gymnasium.register("principal_env/ActionQuery-v0", "principal_env:ActionQueryEnv")
