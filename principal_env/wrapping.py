"""One name for a wrapper of single environments and its counterpart for the native vector."""

from typing import Any, ClassVar

import gymnasium
from gymnasium.vector import VectorEnv, VectorWrapper

from instances import InputError
from principal_env.vector import QueryVectorEnv


class AlsoForVectors:
    """Given a vector environment, the wrapper's class builds its `_for_vectors` instead."""

    _for_vectors: ClassVar[type[VectorWrapper]]

    def __new__(cls, env: Any = None, *args: Any, **options: Any) -> Any:
        """The wrapper that suits `env`. Pickling gives no arguments."""
        if hasattr(env, "num_envs") and not isinstance(env, gymnasium.Env):
            name = cls.__name__
            # A subclass's own methods would be lost, so it inherits no counterpart.
            if "_for_vectors" not in vars(cls):
                raise InputError(f"{name} wraps a single environment: {_each_copy(name)}")
            if not (isinstance(env, VectorEnv) and isinstance(env.unwrapped, QueryVectorEnv)):
                raise InputError(
                    f"{name} cannot see inside a {type(env).__name__}: wrap the native vector "
                    f"that gymnasium.make_vec gives by default, or {_each_copy(name)}"
                )
            return cls._for_vectors(env, *args, **options)
        return super().__new__(cls)


def _each_copy(name: str) -> str:
    return f"wrap each copy, as in make_vec(..., vectorization_mode='sync', wrappers=[{name}])"
