"""The batched interface for any one-round environment."""

from typing import Any

import gymnasium
import numpy as np

from principal_env.envs import Step


class BatchRounds(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Play a batch by stepping a one-round environment, and count its outcomes."""

    batched = True

    def __init__(self, env: gymnasium.Env[Any, Any], outcomes: int) -> None:
        super().__init__(env)
        self._outcomes = outcomes

    def step(self, action: Any) -> Step:
        query = action["contract" if "contract" in action else "action"]
        counts, total = np.zeros(self._outcomes, np.int64), 0.0
        for _ in range(action["rounds"]):
            outcome, reward, terminated, truncated, info = self.env.step(query)
            counts[outcome] += 1
            total += float(reward)
            if terminated or truncated:
                break
        return counts, total, terminated, truncated, info
