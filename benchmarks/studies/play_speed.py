"""EXP3 under `play`, beside the same class in a bare numpy loop. Part of `learner-speed`."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import learners
from benchmarks.report.text import Table, number
from benchmarks.studies.timing import at_least, targets
from instances import Instance, generate
from instances.validation import Counts, Floats

_ARMS, _ROUNDS, _REPEATS = 32, 2_000, 15
_EXPLORATION = 0.05
_LEAST_RATIO = 0.7


class Exp3:
    """EXP3 as a textbook has it, for rewards in [0, 1]."""

    def __init__(self, arms: int, rng: np.random.Generator) -> None:
        self.arms, self.rng, self.log_weights = arms, rng, np.zeros(arms)

    def choose(self) -> int:
        """Draw an arm."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        self.chances = (1 - _EXPLORATION) * weights / weights.sum() + _EXPLORATION / self.arms
        return int(self.rng.choice(self.arms, p=self.chances))

    def update(self, arm: int, reward: float) -> None:
        """Raise the arm's weight."""
        self.log_weights[arm] += _EXPLORATION * reward / (self.chances[arm] * self.arms)


class AskTellExp3:
    """The same bandit as a plain class with `ask` and `tell`, which leaves stopping to `play`."""

    def __init__(self, problem: learners.Problem) -> None:
        self.contracts = learners.contract_grid(problem, arms=_ARMS)
        profits = problem.values - self.contracts
        self.rewards = (profits - profits.min()) / np.ptp(profits)
        self.bandit = Exp3(_ARMS, np.random.default_rng(0))

    def ask(self) -> learners.Query:
        """One round of the bandit's arm."""
        self.arm = self.bandit.choose()
        return learners.ContractQuery(self.contracts[self.arm])

    def tell(self, counts: Counts) -> None:
        """Pass on the reward."""
        self.bandit.update(self.arm, self.rewards[self.arm, counts.argmax()])

    def recommend(self) -> Floats:
        """The arm of the most weight."""
        return self.contracts[self.bandit.log_weights.argmax()]


def _bare(instance: Instance, solved_once: bool) -> Callable[[], object]:
    """A loop with no checks. The agent responds each round, or once for each arm beforehand."""
    learner, rng = AskTellExp3(learners.Problem(instance.values)), np.random.default_rng(1)
    bandit, contracts, rewards = learner.bandit, learner.contracts, learner.rewards
    table, costs = instance.probabilities, instance.costs
    cumulative, actions = table.cumsum(axis=1), [instance.best_response(c) for c in contracts]
    cumulative[:, -1] = 1

    def loop() -> None:
        for _ in range(_ROUNDS):
            arm = bandit.choose()
            action = actions[arm] if solved_once else (table @ contracts[arm] - costs).argmax()
            bandit.update(arm, rewards[arm, cumulative[action].searchsorted(rng.random())])

    return loop


def _played(instance: Instance, adapted: bool) -> Callable[[], object]:
    problem, env = learners.setup(instance, budget=_ROUNDS)
    learner: Any = AskTellExp3(problem)
    if adapted:
        learner = learners.BanditLearner(problem, 0, Exp3, takes=["arms", "rng"], arms=_ARMS)
    return lambda: learners.play(learner, env, 0)


def tables() -> Iterator[Table]:
    """Time each way in turn, many times over, and keep its quickest run."""
    instance = generate("concave", 3, seed=5000)
    ways = {
        "bare loop": lambda: _bare(instance, solved_once=False),
        "bare loop, responses worked out beforehand": lambda: _bare(instance, solved_once=True),
        "play, through BanditLearner": lambda: _played(instance, adapted=True),
        "play, as a plain ask and tell class": lambda: _played(instance, adapted=False),
    }
    speeds = dict.fromkeys(ways, 0.0)
    for _ in range(_REPEATS):
        for name, prepare in ways.items():
            work, start = prepare(), time.process_time()
            work()
            speeds[name] = max(speeds[name], _ROUNDS / (time.process_time() - start))
    bare, solved, *_ = speeds.values()
    rows = [[name, *map(number, (s, s / bare, s / solved))] for name, s in speeds.items()]
    columns = "how", "rounds a second", "/ bare loop", "/ worked out beforehand"
    yield Table(f"EXP3 on {_ARMS} linear contracts, in processor time", columns, rows)
    ratios = [at_least(name, speeds[name] / bare, _LEAST_RATIO) for name in list(ways)[2:]]
    yield targets("Rounds a second of EXP3 / those in the bare loop", ratios)
