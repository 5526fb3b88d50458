"""From a log to advice: what the agent is like, what to try next, and what to settle on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from instances import Instance
from instances.validation import Floats
from learners.problem import ContractQuery
from learners.revealed.belief import Belief
from learners.revealed.choice import Standings
from learners.revealed.log import Log
from learners.revealed.proposals import Proposer
from learners.revealed.shapes import opening
from learners.revealed.terms import Terms
from learners.revealed.tuning import TUNING, Tuning
from learners.wave_limits import share_rounds

_LIBRARIES = ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    """The matrices are small, and their products' last bits vary with the number of threads."""
    with _LIBRARIES.limit(limits=1, user_api="blas"):
        yield


class Adviser:
    """Advice from a log, in the user's money. The same arguments give the same advice.

    The model is fitted when it is first needed. `earlier` is a fit to the start of the same log,
    which saves time.
    """

    def __init__(
        self,
        terms: Terms,
        log: Log,
        seed: int,
        tuning: Tuning = TUNING,
        earlier: Belief | None = None,
    ) -> None:
        self.terms, self.log, self.seed, self.tuning = terms, log, seed, tuning
        self._earlier = earlier
        # Every other module counts money in stakes.
        self._terms = terms.in_stakes()
        self._log = log.in_units(terms.stake)

    @_one_thread()
    def after(self, contracts: ArrayLike, counts: ArrayLike, afresh: bool = False) -> "Adviser":
        """An adviser with more rows, whose fit goes on from this one's unless `afresh`."""
        earlier = None if afresh or len(self.log) < self.tuning.actions else self._belief
        log = self.log.extended(contracts, counts)
        return Adviser(self.terms, log, self.seed, self.tuning, earlier)

    @_one_thread()
    def propose(
        self, arms: int, rounds: int, waves_left: float | None = None
    ) -> list[ContractQuery]:
        """At most `arms` contracts, which share `rounds`. `waves_left` counts this one."""
        arms = min(arms, rounds)
        if self.terms.settled:
            wave = self._terms.no_bonus[None]
        elif len(self.log):
            wave = self._proposer.wave(arms, rounds / arms, last=waves_left == 1)
        else:
            wave = self._terms.with_bonus(opening(self._terms, arms, self.tuning))
        sizes: dict[tuple[float, ...], int] = {}
        for contract, size in zip(self._in_money(wave), self._split(wave, rounds), strict=True):
            sizes[tuple(contract)] = sizes.get(tuple(contract), 0) + size
        return [ContractQuery(np.array(contract), size) for contract, size in sizes.items()]

    @_one_thread()
    def recommend(self, untried: bool = True) -> Floats:
        """The contract to settle on. It is a tried one, unless the model is sure of a better."""
        terms = self.terms
        if terms.settled:
            return terms.no_bonus
        if not len(self.log):
            # With nothing known, half the gain is the share that is hardest to regret.
            return terms.with_bonus(terms.gains / 2)
        return (self._best if untried else self._best_tried).copy()

    @_one_thread()
    def predict(self, contracts: ArrayLike, model_only: bool = False) -> Floats:
        """The expected distribution of outcomes under a contract, or under each row of them.

        A tried contract's own outcomes overrule the model, unless `model_only`.
        """
        scaled = self._scaled(contracts)
        chances = self._belief.respond(scaled).mean(axis=0)
        rows = self._log.find(scaled)
        if not model_only and (rows >= 0).any():
            chances[rows >= 0] = self._standings.chances()[rows[rows >= 0]]
        return chances.reshape(np.shape(contracts))

    @_one_thread()
    def utility_draws(self, contracts: ArrayLike) -> Floats:
        """Plausible utilities a round, as draws × contracts. They are few, and trust the model."""
        scaled = self._scaled(contracts)
        draws, rows = self._belief.utilities(scaled), self._log.find(scaled)
        if (rows >= 0).any():
            draws[:, rows >= 0] += self._standings.corrections[rows[rows >= 0]]
        return self.terms.stake * draws + self.terms.values.min()

    @_one_thread()
    def plausible_agents(self) -> list[Callable[[Floats], Floats]]:
        """Agents that fit the log, each a function from a contract to its outcomes' chances."""
        return [partial(self._respond, agent) for agent in range(len(self._belief.agents))]

    @_one_thread()
    def estimate(self) -> Instance:
        """The actions that the best fit takes in the log, with the costs of its middle type."""
        costs, table = self._belief.likeliest_actions(self._log)
        order = np.argsort(costs, kind="stable")
        costs, table = self.terms.stake * costs[order], table[order]
        return Instance(self.terms.values, costs, table, name="estimate")

    @cached_property
    def _belief(self) -> Belief:
        return Belief(self._terms, self._log, self.seed, self.tuning, self._earlier)

    @cached_property
    def _standings(self) -> Standings:
        return Standings(self._terms, self._log, self._belief, self.tuning)

    @cached_property
    def _best(self) -> Floats:
        untried = np.vstack([self._terms.no_bonus, self._proposer.candidates[0]])
        return self._in_money(self._standings.best(untried)[None])[0]

    @cached_property
    def _best_tried(self) -> Floats:
        return self._in_money(self._standings.best(self._log.contracts[:0])[None])[0]

    def _split(self, wave: Floats, rounds: int) -> list[int]:
        """Equal shares of the rounds, but a poor contract gets only enough to show it is poor."""
        weights = np.ones(len(wave))
        if len(self.log) and len(wave) > 1:
            utilities = self._belief.utilities(wave).mean(axis=0)
            weights /= (
                1 + rounds / len(wave) * (utilities.max() - utilities) ** 2 / self.tuning.proof
            )
        return [1 + size for size in share_rounds(weights.tolist(), rounds - len(wave))]

    @cached_property
    def _proposer(self) -> Proposer:
        ranking = self._standings.ranking
        return Proposer(self._terms, self._log, self._belief, ranking, self.seed, self.tuning)

    def _respond(self, agent: int, contract: Floats) -> Floats:
        return self._belief.respond(self._scaled(contract), slice(agent, agent + 1))[0, 0]

    def _scaled(self, contracts: ArrayLike) -> Floats:
        return np.atleast_2d(np.asarray(contracts, dtype=np.float64)) / self.terms.stake

    def _in_money(self, contracts: Floats) -> Floats:
        """Allowed contracts in the user's money. A tried one comes back to the last bit."""
        money, rows = self.terms.stake * contracts, self._log.find(contracts)
        if (rows >= 0).any():
            money[rows >= 0] = self.log.contracts[rows[rows >= 0]]
        return self.terms.nearest(money)
