"""Query counts and exact regret, kept outside the learner."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from instances import InputError, Optimum
from instances.validation import whole_number
from principal_env.envs import ContractQueryEnv, QueryEnv
from principal_env.vector_regret import VectorRegretTracker
from principal_env.wrapping import AlsoForVectors


class Checkpoint(NamedTuple):
    """The total regret after a number of rounds."""

    rounds: int
    regret: float


class RegretTracker(AlsoForVectors, gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Counts an episode's `queries`, and its `regret` from exact expected utilities.

    Checkpoints are log-spaced, `per_decade` to each power of ten, and exact inside a batch too.
    Regret is against the best fixed contract, so an agent with memory can make it negative.
    An episode's last step has its `regret` and `queries` in `info`, and no other step has either.
    Action queries offer no contract, so their `regret` is None. Give `optimum` only to save
    solving the same instance again. It wraps the native vector too.
    """

    _for_vectors = VectorRegretTracker

    def __init__(
        self, env: gymnasium.Env[Any, Any], per_decade: int = 4, optimum: Optimum | None = None
    ) -> None:
        RecordConstructorArgs.__init__(self, per_decade=per_decade, optimum=optimum)
        gymnasium.Wrapper.__init__(self, env)
        if not isinstance(env.unwrapped, QueryEnv):
            raise InputError("exact regret needs one of principal_env's environments underneath")
        if isinstance(optimum, Mapping):  # from a spec that has been through JSON
            optimum = Optimum(np.array(optimum["contract"]), optimum["utility"], optimum["exact"])
        self._per_decade = whole_number("per_decade", per_decade, most=1000)
        self._core, self.optimum = env.unwrapped, optimum
        self._solved = None if optimum is None else self._core.instance
        self._restart()

    def _restart(self) -> None:
        if isinstance(self._core, ContractQueryEnv) and self._core.instance is not self._solved:
            self.optimum, self._solved = self._core.optimum(), self._core.instance
        self.queries, self.largest_payment = 0, 0.0
        self.regret = 0.0 if isinstance(self._core, ContractQueryEnv) else None
        self.checkpoints: list[Checkpoint] = []
        self._exponent, self._next = 0, 1

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode with no queries and no regret."""
        result = self.env.reset(seed=seed, options=options)
        self._restart()
        return result

    def step(self, action: Any) -> Any:
        """Take a step, and add its rounds and its regret."""
        # A wrapper underneath may turn one step into several, so the core reports each of its own.
        self._core.scorers.append(self._score)
        try:
            observation, reward, terminated, truncated, info = self.env.step(action)
        finally:
            self._core.scorers.pop()
        if terminated or truncated:
            info = {**info, "queries": self.queries}
            if self.regret is not None:
                info["regret"] = float(self.regret)
        if self._core.rounds == 0:  # a wrapper underneath has reset it instead
            self._restart()
        return observation, reward, terminated, truncated, info

    def _score(self, rounds: int) -> None:
        core = self._core
        if isinstance(core, ContractQueryEnv) and self.optimum and self.regret is not None:
            best = self.optimum.utility
            self.largest_payment = max(self.largest_payment, *core.last_contract.tolist())
            while (part := self._next - self.queries) <= rounds:
                regret = self.regret + (best - core.last_utility(part)) * part
                self.checkpoints.append(Checkpoint(self._next, regret))
                self._move_checkpoint()
            self.regret += (best - core.last_utility()) * rounds
        self.queries += rounds

    def _move_checkpoint(self) -> None:
        """Move on to the next log-spaced number of rounds that is a new whole number."""
        reached = self._next
        while self._next <= reached:
            self._exponent += 1
            decade, step = divmod(self._exponent, self._per_decade)
            self._next = round(10**decade * 10 ** (step / self._per_decade)) if step else 10**decade
