"""Thompson sampling over a grid of contracts."""

from instances.validation import Floats, real_number
from learners.base import Search
from learners.baselines.bandit import Arms, Bandit
from learners.baselines.grids import payment_grid
from learners.problem import ContractQuery, Problem


class GridThompson(Bandit):
    """Thompson sampling over a grid of payments whose size follows the horizon.

    An arm's posterior is normal, with `exploration` times its standard error as the spread.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        exploration: float = 1.0,
        growth: float = 0.3,
        arms: int | None = None,
    ) -> None:
        super().__init__(problem, seed, growth)
        self._exploration = real_number("exploration", exploration)
        self._arms = Arms(problem, payment_grid(problem, self.arm_count(arms), self.rng))

    def search(self) -> Search:
        arms, count = self._arms, len(self._arms.contracts)
        unplayed = self.rng.permutation(count).tolist()
        while True:
            if unplayed:
                arm = unplayed.pop()
            else:
                noise = self._exploration * self.rng.standard_normal(count)
                arm = int((arms.means + noise * arms.errors).argmax())
            rounds = self.batch(arms.rounds[arm], count)
            arms.record(arm, (yield ContractQuery(arms.contracts[arm], rounds)))

    def recommend(self) -> Floats:
        return self._arms.best().copy()
