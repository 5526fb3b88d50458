"""A Gymnasium vector environment with the interface of Stable-Baselines3. See `to_sb3`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from instances import InputError


class NativeVecEnv(VecEnv):
    """The copies are one object, so they share their attributes, methods and reset options."""

    def __init__(self, envs: VectorEnv) -> None:
        if isinstance(envs.single_action_space, spaces.Dict):
            raise InputError(
                "Stable-Baselines3 cannot choose a batch's query and rounds together: "
                "wrap the environment in NormalizedContracts(envs, rounds=...) first"
            )
        self.vector = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        """Start every copy again, with the seed and options that were set since the last time."""
        observations, info = self.vector.reset(
            seed=self._seeds[0], options=self._options[0] or None
        )
        self.reset_infos = _by_copy(info, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> Any:
        """Step every copy, and reset those whose episode has ended."""
        observations, rewards, terminated, truncated, info = self.vector.step(self._actions)
        done, info = terminated | truncated, dict(info)
        final = info.pop("final_obs", None)
        if final is not None:
            infos = _by_copy(info.pop("final_info"), self.num_envs)
        else:
            infos, final = _by_copy(info, self.num_envs), observations.copy()
            if done.any():
                observations, info = self.vector.reset(options={"reset_mask": done.copy()})
        if done.any():
            for copy, about in enumerate(_by_copy(info, self.num_envs)):
                if done[copy]:
                    self.reset_infos[copy] = about
                    infos[copy]["terminal_observation"] = final[copy]
                else:
                    infos[copy] = {**about, **infos[copy]}
        for about, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            about["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        """Close the vector environment."""
        self.vector.close()

    def get_images(self) -> Any:
        """A frame for each copy."""
        return list(self.vector.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """The vector environment's attribute, once for each index."""
        return [getattr(self._owner(attr_name), attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of the vector environment, and so of all copies."""
        self._refuse_a_part(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        """Call a method of the vector environment once, for all copies."""
        self._refuse_a_part(indices)
        return [getattr(self._owner(method_name), method_name)(*args, **options)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """False for each index, since no copy has a wrapper of its own."""
        return [False for _ in self._get_indices(indices)]

    def _owner(self, name: str) -> Any:
        """The outermost layer that has an attribute, or else the innermost."""
        layer: Any = self.vector
        while layer is not layer.unwrapped and name not in dir(layer):
            layer = layer.env
        return layer

    def _refuse_a_part(self, indices: Any) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError("the copies of a vector environment are one object: leave out indices")


def _by_copy(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Gymnasium's dict of arrays and masks, as a dict for each copy."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, column in info.items():
        if key.startswith("_"):
            continue
        if isinstance(column, dict):
            column = _by_copy(column, count)
        elif np.ndim(column) == 1:
            column = np.asarray(column).tolist()
        for copy in np.flatnonzero(info.get(f"_{key}", np.ones(count))).tolist():
            infos[copy][key] = column[copy]
    return infos
