"""Agents that learn from the mean of the contracts so far, the present one included.

After Guruganesh et al., "Contracting with a Learning Agent" (2024).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.agents.adversarial import optimum_without_ties
from instances.agents.base import contract_array, contract_rows, for_own_response, rewrites
from instances.agents.exact import BestResponse
from instances.agents.learning import Batch, LearningAgent
from instances.agents.optimum import Optimum
from instances.contracts import value_scale
from instances.errors import InputError
from instances.limits import MAX_BATCH
from instances.model import Instance
from instances.sampling import draw_counts, draw_outcomes
from instances.ties import choose, tied_for_best
from instances.validation import Counts, Floats, real_number

#: The most rounds × (actions + outcomes) in one of hedge's batches: about ten seconds of work.
MAX_HEDGE_CELLS = 10**9
#: Hedge works on this many cells at a time, so that a batch needs little memory.
_BLOCK_CELLS = 2**16
#: Where to look for a change of leader, in rounds from the place at which two lines cross.
_NEARBY = (0, *(sign * 8**power for power in range(9) for sign in (1, -1)))


class Offers(NamedTuple):
    """The memory: how many contracts have been offered, and their mean."""

    rounds: int
    mean: Floats

    def after(self, contract: Floats, rounds: int) -> "Offers":
        """The memory after more rounds of one contract."""
        total = self.rounds + rounds
        # Starting from the heavier side loses no digits, and a fixed contract stays exactly itself.
        if rounds < self.rounds:
            return Offers(total, self.mean + (contract - self.mean) * (rounds / total))
        return Offers(total, contract + (self.mean - contract) * (self.rounds / total))


class _MeanBased(LearningAgent):
    def new_memory(self, instance: Instance) -> Offers:
        """No offers yet."""
        return Offers(0, np.zeros(instance.n_outcomes))

    def remember(
        self, instance: Instance, memory: Offers, contract: Floats, outcome: int
    ) -> Offers:
        """The offers with one more."""
        return memory.after(contract, 1)

    def _round_by_round(self) -> bool:
        """Whether a subclass has changed the rounds, so that the quick batches are not its own."""
        owner = next(kind for kind in type(self).__mro__ if "play_batch" in vars(kind))
        steps = ["respond_from", "remember", *["respond"] * isinstance(self, FollowTheLeader)]
        return rewrites(self, owner, *steps)

    def check_batch(self, instance: Instance, rounds: int) -> None:
        """A subclass that is played round by round has the limit of any such agent."""
        super().check_batch(instance, rounds)
        if rounds > LearningAgent.max_batch and self._round_by_round():
            raise InputError(
                f"{type(self).__name__} is played round by round, so it can answer at most "
                f"{LearningAgent.max_batch:,} rounds in one batch, not {rounds:,}"
            )


@dataclass(frozen=True)
class FollowTheLeader(_MeanBased, BestResponse):
    """Best-responds to the mean of the contracts so far.

    Within a batch that mean moves along a line, so the rounds at which the action changes can be
    solved for, and a batch of any size is exact and quick.
    """

    max_batch = MAX_BATCH

    def respond_from(self, instance: Instance, memory: Offers, contract: Floats) -> Floats:
        """The best response to the mean contract, this one included."""
        return self.respond(instance, memory.after(contract, 1).mean)

    def play_batch(
        self,
        instance: Instance,
        memory: Offers,
        contract: Floats,
        rounds: int,
        rng: np.random.Generator,
    ) -> Batch:
        """One multinomial draw for each action that leads for a time."""
        if self._round_by_round():
            return super().play_batch(instance, memory, contract, rounds, rng)
        actions, lengths = zip(*_leaders(instance, memory, contract, rounds), strict=True)
        rows = instance.probabilities[list(actions)]
        counts = np.zeros(instance.n_outcomes, np.int64)
        for length, row in zip(lengths, rows, strict=True):
            counts += draw_counts(rng, length, row)
        utilities = rows @ (instance.values - contract)
        return Batch(counts, np.array(lengths), utilities, memory.after(contract, rounds))


def _leaders(
    instance: Instance, memory: Offers, contract: Floats, rounds: int
) -> Iterator[tuple[int, int]]:
    """Each action that leads in a batch, in order, with its number of rounds."""
    table, costs = instance.probabilities, instance.costs

    def leader(index: int) -> int:
        mean = memory.after(contract, index).mean
        return choose(table.dot(mean), costs, instance.expected_values)

    # In round k of the batch, the actions' summed utilities are the lines start + k·slope.
    start, slope = memory.rounds * (table @ memory.mean - costs), table @ contract - costs
    done, final = 0, leader(rounds)
    while done < rounds and (action := leader(done + 1)) != final:
        gaining = slope > slope[action]
        crossings = (start[action] - start[gaining]) / (slope[gaining] - slope[action])
        guess = int(np.clip(crossings.min(initial=math.inf), 0, rounds))
        last = _last_round(leader, action, done + 1, rounds, guess)
        yield action, last - done
        done = last
    yield final, rounds - done


def _last_round(leader: Callable[[int], int], action: int, low: int, high: int, guess: int) -> int:
    """The last round that `action` leads, given that it leads round `low` and not round `high`.

    The rule for ties can move the change a little from `guess`, so this bisects from there.
    """
    while high - low > 1:
        nearby = (guess + offset for offset in _NEARBY if low < guess + offset < high)
        probe = next(nearby, (low + high) // 2)
        low, high = (probe, high) if leader(probe) == action else (low, probe)
    return low


@dataclass(frozen=True)
class Hedge(_MeanBased):
    """Takes each action with probability proportional to exp(rate × its summed utility).

    Utilities are shares of the largest value. By default the rate in round t is √(8 ln n / t) for
    n actions, which gives the agent no regret at any horizon. The chances change in every round,
    so the time of a batch grows with its size.
    """

    rate: float | None = None
    max_batch = 10**6

    def __post_init__(self) -> None:
        if self.rate is not None:
            real_number("rate", self.rate, strict=True)

    def respond(self, instance: Instance, contract: Floats) -> Floats:
        """`respond_many` for one contract."""
        return self.respond_many(instance, contract_array(instance, contract)[None])[0]

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """Under a fixed contract it ends up on its best actions, with equal weight on each."""
        payments = contract_rows(instance, contracts) @ instance.probabilities.T
        tied = tied_for_best(payments, instance.costs)
        return tied @ instance.probabilities / tied.sum(axis=1, keepdims=True)

    @for_own_response
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """The paper's optimum, with a tiny share added to break its ties."""
        return optimum_without_ties(self, instance, bound)

    def respond_from(self, instance: Instance, memory: Offers, contract: Floats) -> Floats:
        """The actions' distributions, mixed by their weights with this contract counted."""
        return self._responses(instance, memory, contract, np.ones(1, np.int64))[0]

    def check_batch(self, instance: Instance, rounds: int) -> None:
        """Refuse a batch past `max_batch`, or a smaller one on a very large instance."""
        super().check_batch(instance, rounds)
        most = MAX_HEDGE_CELLS // (instance.n_actions + instance.n_outcomes)
        if rounds > most:
            raise InputError(
                f"on an instance this large, Hedge can answer at most {most:,} rounds in one "
                f"batch, not {rounds:,}"
            )

    def play_batch(
        self,
        instance: Instance,
        memory: Offers,
        contract: Floats,
        rounds: int,
        rng: np.random.Generator,
    ) -> Batch:
        """Draw every round from its own distribution, a block of rounds at a time."""
        if self._round_by_round():
            return super().play_batch(instance, memory, contract, rounds, rng)
        counts, utilities = np.zeros(instance.n_outcomes, np.int64), np.empty(rounds)
        block = max(_BLOCK_CELLS // (instance.n_actions + instance.n_outcomes), 1)
        for first in range(0, rounds, block):
            indices = np.arange(first, min(first + block, rounds))
            chances = self._responses(instance, memory, contract, indices + 1)
            counts += np.bincount(draw_outcomes(rng, chances), minlength=len(counts))
            utilities[indices] = chances @ (instance.values - contract)
        return Batch(counts, np.ones(rounds, np.int64), utilities, memory.after(contract, rounds))

    def _responses(
        self, instance: Instance, memory: Offers, contract: Floats, places: Counts
    ) -> Floats:
        """The outcome's distribution at each of some `places` in a batch, counted from 1."""
        table, costs = instance.probabilities, instance.costs
        start, slope = memory.rounds * (table @ memory.mean - costs), table @ contract - costs
        summed = start[:, None] + slope[:, None] * places
        rate = self.rate or np.sqrt(8 * math.log(len(costs)) / (float(memory.rounds) + places))
        weights = np.exp((summed - summed.max(axis=0)) * (rate / value_scale(instance.values)))
        return (table.T @ weights / weights.sum(axis=0)).T
