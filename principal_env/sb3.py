"""The way in for Stable-Baselines3, which is imported only when it is asked for."""

from typing import Any

from gymnasium.vector import VectorEnv

from instances import InputError


def to_sb3(envs: VectorEnv) -> Any:
    """A Stable-Baselines3 `VecEnv` that steps a vector environment, wrapped or not.

    It takes any autoreset mode, and resets a copy in the step that ends its episode, as that
    library expects. What an episode's last step says, such as its regret, is in that copy's info.
    """
    if not isinstance(envs, VectorEnv):
        raise InputError(f"to_sb3 takes what gymnasium.make_vec gives, not {type(envs).__name__}")
    try:
        from principal_env.sb3_env import NativeVecEnv
    except ModuleNotFoundError as error:
        raise InputError(f"to_sb3 needs stable-baselines3, from the rl extra: {error}") from error
    return NativeVecEnv(envs)
