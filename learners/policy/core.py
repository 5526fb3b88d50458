"""The environment underneath a policy's wrappers, which gets its answers from a learner."""

import math
import threading
import warnings
from collections.abc import Callable, Generator
from queue import SimpleQueue
from typing import Any

import gymnasium
import numpy as np

from instances import InputError, InputNote, Instance, Optimum
from instances.limits import MAX_BATCH
from instances.validation import Counts, Floats, as_contract, as_names, whole_number
from learners.problem import ContractQuery, Problem
from principal_env.envs import ContractQueryEnv, Step
from principal_env.setting import unpack_batch


class _Abandoned(BaseException):
    """Unwinds the wrappers when no answer will come."""


def _hidden(name: str) -> InputError:
    return InputError(
        f"a wrapper of make_env reads {name}, which no learner may know; leave that wrapper out"
    )


class _Outcomes:
    """Stands where the instance did, with only the part that the principal knows."""

    def __init__(self, problem: Problem) -> None:
        self.values, self.n_outcomes = problem.values, problem.n_outcomes
        self.outcomes = as_names("outcome", problem.outcomes, problem.n_outcomes)
        self.order, self.name = np.argsort(problem.values, kind="stable"), "instance"

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and (name in dir(Instance) or name in Instance.__annotations__):
            raise _hidden(f"instance.{name}")
        raise AttributeError(name)


class LearnerCore(ContractQueryEnv):
    """Has the options of training, the values of a problem, and no instance.

    What is meant for scoring is NaN. So a wrapper may keep scores, but one that shows them to the
    policy is found out.
    """

    _cap: float
    _cut: bool
    _offered: Floats
    _ask: Callable[[ContractQuery], Counts]

    @staticmethod
    def take_over(core: Any, problem: Problem) -> "LearnerCore":
        """Change an environment in place, since wrappers and their closures hold on to it."""
        own = type(core)
        plain = own is ContractQueryEnv
        core.__class__ = LearnerCore if plain else type(own.__name__, (own, LearnerCore), {})
        core.instance, core.values = _Outcomes(problem), problem.values
        core._cap, core._cut, core._offered = problem.query_cap, False, np.zeros(len(core.values))
        return core

    def relay(self, call: Callable[[], Any]) -> Generator[ContractQuery, Counts, Any]:
        """Make a call on the wrappers, yield each query that it leads to, and return its result.

        Wrappers cannot yield, so the call waits in a thread. Only one side runs at a time.
        """
        messages: SimpleQueue[Any] = SimpleQueue()
        answers: SimpleQueue[Counts | None] = SimpleQueue()

        def ask(query: ContractQuery) -> Counts:
            messages.put(query)
            if (counts := answers.get()) is None:
                raise _Abandoned
            return counts

        def work() -> None:
            try:
                messages.put([call()])
            except BaseException as error:
                messages.put(error)

        self._ask = ask
        thread = threading.Thread(target=work, name="policy wrappers", daemon=True)
        thread.start()
        try:
            while isinstance(message := messages.get(), ContractQuery):
                counts = yield message
                if not thread.is_alive():
                    raise InputError("this learner was forked in mid-run; ask again to resume it")
                answers.put(counts)
        finally:
            answers.put(None)
        if isinstance(message, BaseException):
            raise message
        return message[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start counting rounds again. The agent is the learner's, so it stays the same."""
        gymnasium.Env.reset(self, seed=seed)
        outcomes = len(self.values)
        self.rounds, self._offered = 0, np.zeros(outcomes)
        return np.zeros(outcomes, np.int64) if self.batched else outcomes, self._public()

    def step(self, action: Any) -> Step:
        """Have the learner ask this query, and wait for its counts."""
        if self.rounds == self.horizon:
            raise gymnasium.error.ResetNeeded(f"all {self.horizon} rounds are played; call reset")
        query, rounds = unpack_batch(action, "contract") if self.batched else (action, 1)
        rounds = whole_number("rounds", rounds, most=MAX_BATCH)
        if self.horizon is not None:
            rounds = min(rounds, self.horizon - self.rounds)
        wanted = as_contract(
            query, len(self.values), self.max_payment, names=self.instance.outcomes
        )
        if wanted.max() > self._cap and not self._cut:
            self._cut = True
            note = "the policy's offers are cut to max_payment, which is lower than in training"
            warnings.warn(note, InputNote, stacklevel=2)
        self._offered = np.minimum(wanted, self._cap)
        counts = self._ask(ContractQuery(self.last_contract, rounds))
        self.rounds += rounds
        for scorer in self.scorers:
            scorer(rounds)
        reward = float(counts @ (self.values - self._offered))
        seen = counts if self.batched else int(counts.argmax())
        return seen, reward, False, self.rounds == self.horizon, {}

    def render(self) -> None:
        """Nothing is drawn."""

    @property
    def last_contract(self) -> Floats:
        """The contract of the last step, as it was offered."""
        return self._offered.copy()

    @property
    def memory(self) -> Any:
        """Refused."""
        raise _hidden("the agent's memory")

    def last_utility(self, rounds: int | None = None) -> float:
        """Not known."""
        return math.nan

    def expected_utility(self, contract: Any) -> float:
        """Not known."""
        return math.nan

    def optimum(self) -> Optimum:
        """Not known."""
        return Optimum(np.full(len(self.values), math.nan), math.nan, False)
