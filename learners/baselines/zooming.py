"""AgnosticZooming (Ho, Slivkins and Vaughan, JAIR 2016)."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

import numpy as np

from instances.validation import Counts, Floats, real_number
from learners.base import Search
from learners.baselines.bandit import Bandit
from learners.problem import ContractQuery, Problem

# Batches are sized as if there were this many cells.
_TYPICAL_CELLS = 30


@dataclass
class _Anchor:
    """A contract that a cell posts, and its totals in units of the largest value."""

    contract: Floats
    rounds: int = 0
    value: float = 0.0
    payment: float = 0.0


@dataclass
class _Cell:
    """The cube of increments with side 2^−depth and lowest corner `corner` × side."""

    depth: int
    corner: tuple[int, ...]
    anchors: list[_Anchor] = field(default_factory=list)

    @property
    def rounds(self) -> int:
        return sum(anchor.rounds for anchor in self.anchors)

    @property
    def mean(self) -> float:
        return sum(anchor.value - anchor.payment for anchor in self.anchors) / self.rounds

    @property
    def width(self) -> float:
        """The estimated virtual width, (V⁺ − P⁻) − (V⁻ − P⁺)."""
        low, high = self.anchors
        if not (low.rounds and high.rounds):
            return 0.0
        return (high.value + high.payment) / high.rounds - (low.value + low.payment) / low.rounds


class Zooming(Bandit):
    """Adaptive discretisation of monotone contracts, by Ho, Slivkins and Vaughan.

    Candidates have increments on a `mesh` (ψ), as a share of `largest_increment` (the bound by
    default), and pay at most the bound. The confidence radius is `radius`/√n, and counts
    `optimism` times in a composite cell's index and in the rule for splitting it. A cell's corners
    can pay more than the bound, up to the problem's `max_payment`.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int | None = None,
        mesh: float | None = None,
        radius: float = 0.4,
        optimism: float = 5.0,
        growth: float = 0.3,
        largest_increment: float | None = None,
    ) -> None:
        super().__init__(problem, seed, growth)
        usual = min(0.25, 0.5 / self.horizon**0.25)
        self._mesh = max(usual, 1e-6) if mesh is None else real_number("mesh", mesh, 1e-6, 1)
        self._radius = real_number("radius", radius)
        self._optimism = real_number("optimism", optimism)
        self._side = problem.offer_limit
        if largest_increment is not None:
            self._side = real_number("largest_increment", largest_increment, strict=True)
        self._most_steps = int(problem.offer_limit / (self._side or 1) / self._mesh + 1e-9)
        self._ranks = np.argsort(np.argsort(problem.values, kind="stable"))
        self._surest = 0.0  # paying nothing earns at least that
        self.largest_offer = float(self._contract(np.ones(problem.n_outcomes - 1)).max())

    def search(self) -> Search:
        # Unplayed cells have an infinite index. They are made one at a time, as a cube has
        # 2^(m−1) halves, so memory follows the rounds played and not the number of outcomes.
        unplayed = deque([iter([self._cell(0, (0,) * (self.problem.n_outcomes - 1))])])
        queue: list[tuple[float, int, _Cell]] = []
        for turn in itertools.count():
            while unplayed and (cell := next(unplayed[0], None)) is None:
                unplayed.popleft()
            if not unplayed or cell is None:
                cell = heapq.heappop(queue)[2]
            yield from self._play(cell)
            radius = self._radius / math.sqrt(cell.rounds)
            if len(cell.anchors) == 1:
                heapq.heappush(queue, (-(cell.mean + radius), turn, cell))
            elif cell.width <= self._optimism * radius:
                heapq.heappush(
                    queue, (-(cell.mean + cell.width + self._optimism * radius), turn, cell)
                )
            else:
                unplayed.append(self._halves(cell, ()))
        return None

    def _play(self, cell: _Cell) -> Generator[ContractQuery, Counts, None]:
        rounds = self.batch(cell.rounds, _TYPICAL_CELLS)
        low = rounds if len(cell.anchors) == 1 else int(self.rng.binomial(rounds, 0.5))
        for anchor, share in zip(cell.anchors, (low, rounds - low), strict=False):
            if not share:
                continue
            counts = yield ContractQuery(anchor.contract, share)
            anchor.rounds += int(counts.sum())
            anchor.value += float(counts @ self.problem.values) / self.problem.scale
            anchor.payment += float(counts @ anchor.contract) / self.problem.scale
            doubt = (
                0.8 * max(anchor.contract.max() / self.problem.scale, 1) / math.sqrt(anchor.rounds)
            )
            sure = (anchor.value - anchor.payment) / anchor.rounds - doubt
            if anchor.contract is self.best or (
                sure > self._surest and anchor.contract.max() <= self.problem.bound
            ):
                self.best, self._surest = anchor.contract, sure

    def _steps(self, depth: int, position: int) -> range:
        """The mesh steps in one side of a cube; only the last side includes its upper end."""
        start = math.ceil(position / 2**depth / self._mesh - 1e-9)
        end = (position + 1) / 2**depth / self._mesh
        return range(
            start, int(end + 1e-9) + 1 if position + 1 == 2**depth else math.ceil(end - 1e-9)
        )

    def _halves(self, cell: _Cell, chosen: tuple[int, ...], used: int = 0) -> Iterator[_Cell]:
        """The halves of a cell that hold a candidate, among those whose corner starts so."""
        depth, axis = cell.depth + 1, len(chosen)
        if axis == len(cell.corner):
            yield self._cell(depth, chosen)
            return
        for position in (2 * cell.corner[axis], 2 * cell.corner[axis] + 1):
            steps = self._steps(depth, position)
            if steps and used + steps.start <= self._most_steps:
                yield from self._halves(cell, (*chosen, position), used + steps.start)

    def _cell(self, depth: int, corner: tuple[int, ...]) -> _Cell:
        sides = [self._steps(depth, position) for position in corner]
        lowest = np.array([side.start for side in sides])
        if all(len(side) == 1 for side in sides) or lowest.sum() == self._most_steps:
            anchors = [np.minimum(self._contract(lowest * self._mesh), self.problem.bound)]
        else:
            anchors = [self._contract((np.array(corner) + top) / 2**depth) for top in (0, 1)]
        return _Cell(depth, corner, [_Anchor(contract) for contract in anchors])

    def _contract(self, increments: Floats) -> Floats:
        payments = np.append(0.0, np.cumsum(increments)) * self._side
        return np.minimum(payments[self._ranks], self.problem.query_cap)
