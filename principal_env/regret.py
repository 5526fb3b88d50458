"""Query counts and exact regret, kept outside the learner."""

from dataclasses import dataclass
from typing import Any, cast

import gymnasium

from instances import Optimum
from instances.validation import whole_number
from principal_env.envs import ContractQueryEnv, Step


@dataclass(frozen=True)
class Checkpoint:
    """The total regret after a number of rounds."""

    rounds: int
    regret: float


class RegretTracker(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Counts an episode's queries, and its regret from exact expected utilities.

    Checkpoints are log-spaced, `per_decade` to each power of ten, and exact inside a batch too.
    Nothing is added to `info`. Action queries offer no contract, so their `regret` is None.
    """

    def __init__(
        self, env: gymnasium.Env[Any, Any], per_decade: int = 4, optimum: Optimum | None = None
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, per_decade=per_decade, optimum=optimum)
        gymnasium.Wrapper.__init__(self, env)
        self._per_decade = whole_number("per_decade", per_decade)
        self._core = cast(ContractQueryEnv, env.unwrapped)
        self._scored = self._core.query_key == "contract"
        self.optimum = optimum or (self._core.optimum() if self._scored else None)
        self._restart()

    def _restart(self) -> None:
        self.queries = 0
        self.regret = 0.0 if self._scored else None
        self.largest_payment = 0.0
        self.checkpoints: list[Checkpoint] = []
        self._exponent, self._next = 0, 1

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._restart()
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Step:
        result = self.env.step(action)
        rounds = self._core.rounds - self.queries
        if self.optimum is not None and self.regret is not None:
            contract = action["contract"] if isinstance(action, dict) else action
            loss = self.optimum.utility - self._core.expected_utility(contract)
            self.largest_payment = max(self.largest_payment, float(max(contract)))
            while self._next <= self.queries + rounds:
                reached = self._next
                regret = self.regret + loss * (reached - self.queries)
                self.checkpoints.append(Checkpoint(reached, regret))
                while self._next <= reached:
                    self._exponent += 1
                    decade, step = divmod(self._exponent, self._per_decade)
                    self._next = round(10**decade * 10 ** (step / self._per_decade))
            self.regret += loss * rounds
        self.queries += rounds
        return cast(Step, result)
