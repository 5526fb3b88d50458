"""CMA-ES on batch means, then a race among its last points."""

import math
import warnings
from collections import deque
from collections.abc import Generator

import cma
import numpy as np

from instances.limits import MAX_BATCH
from instances.validation import Counts, Floats, real_number, whole_number
from learners.base import Learner, Search
from learners.baselines.bandit import ASSUMED_HORIZON, Arms
from learners.problem import ContractQuery, Problem

MAX_EVALUATIONS = 20_000
# Payments are this power of the search variables, which resolves small payments better.
_CURVE = 1.2


class CMAES(Learner):
    """The `cma` package's evolution strategy on batch means, then a race among its last points.

    The worst outcome pays nothing. `evaluations` is how many contracts it tries, `step` its first
    step size, and `race` the share of the budget kept for successive halving.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        evaluations: int | None = None,
        step: float = 0.3,
        race: float = 0.2,
    ) -> None:
        super().__init__(problem, seed)
        self.require_bound()
        self._budget = problem.budget or ASSUMED_HORIZON
        usual = int(
            np.clip(10 * math.sqrt(problem.n_outcomes) * self._budget**0.3, 1, MAX_EVALUATIONS)
        )
        self._evaluations = (
            usual if evaluations is None else whole_number("evaluations", evaluations)
        )
        self._step = real_number("step", step, strict=True)
        self._race_share = real_number("race", race, 0, 1, strict=True)
        self._paid = np.argsort(problem.values, kind="stable")[1:]

    def search(self) -> Search:
        # The package needs two dimensions; a spare one changes nothing.
        start = np.zeros(max(len(self._paid), 2))
        start[: len(self._paid)] = (0.4 * self.problem.values[self._paid] / self.problem.scale) ** (
            1 / _CURVE
        )
        size = int(4 * (4 + 3 * math.log(len(start))))
        options = {"popsize": size, "verbose": -9, "seed": math.nan, "randn": self._normal}
        strategy = cma.CMAEvolutionStrategy(start, self._step, options)
        searching = (1 - self._race_share) * self._budget
        generations = max(int(min(self._evaluations, searching) / size), 1)
        rounds = max(int(searching / generations / size), 1)
        last: deque[Floats] = deque(maxlen=2 * size)
        for _ in range(generations):
            points, losses = strategy.ask(), []
            for point in points:
                contract = self._contract(point)
                counts = yield ContractQuery(contract, rounds)
                profit = (
                    counts @ (self.problem.values - contract) / counts.sum() / self.problem.scale
                )
                outside = point - np.clip(point, -0.5, 1.1)
                losses.append(outside @ outside - profit)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                strategy.tell(points, losses)
            last.extend(self._contract(points[index]) for index in np.argsort(losses)[: size // 3])
            self.best = last[-(size // 3)]
            last.append(self._contract(strategy.mean))
            if strategy.sigma * strategy.D.max() < 1e-9:
                break
        yield from self._race(Arms(self.problem, np.array(last)))
        return None

    def _race(self, arms: Arms) -> Generator[ContractQuery, Counts, None]:
        alive = np.arange(len(arms.contracts))
        for heats in range(math.ceil(math.log2(len(alive))), 0, -1):
            rounds = min(max((self._budget - self.queries) // heats // len(alive), 1), MAX_BATCH)
            for arm in alive.tolist():
                arms.record(arm, (yield ContractQuery(arms.contracts[arm], rounds)))
            alive = alive[np.argsort(-arms.means[alive])[: math.ceil(len(alive) / 2)]]
            self.best = arms.contracts[alive[0]]

    def _normal(self, *shape: int) -> Floats:
        return self.rng.standard_normal(shape)

    def _contract(self, point: Floats) -> Floats:
        contract = np.zeros(self.problem.n_outcomes)
        unit = min(self.problem.scale, self.problem.offer_limit)
        contract[self._paid] = unit * np.maximum(point[: len(self._paid)], 0) ** _CURVE
        return np.minimum(contract, self.problem.offer_limit)
