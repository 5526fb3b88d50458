"""What the log says about the agent: the fitted model, put in terms of the real outcomes."""

import numpy as np

from instances.validation import Floats
from learners.revealed.climbing import climb
from learners.revealed.evidence import gather
from learners.revealed.fitting import Fit, fit
from learners.revealed.log import Log
from learners.revealed.model import PIVOT, Agents
from learners.revealed.prior import Prior
from learners.revealed.shapes import log_uniform
from learners.revealed.terms import Terms
from learners.revealed.tuning import Tuning


class Belief:
    """Agents that could have produced the log, whose money is in stakes.

    A fit's time grows with the cube of the outcomes. So when there are many, the model sees bands
    of them, and takes the outcomes within a band to keep their proportions.
    """

    def __init__(
        self, terms: Terms, log: Log, seed: int, tuning: Tuning, earlier: "Belief | None" = None
    ) -> None:
        self._terms, self._tuning = terms, tuning
        self._members = _bands(terms.values, tuning.bands)
        seen = self._members * (log.counts.sum(axis=0) + 1 if len(log) else 1)
        self._within = seen / seen.sum(axis=1, keepdims=True)
        self._values = self._within @ terms.values
        self._prior: Prior = earlier._prior if earlier else Prior(self._values, tuning)
        self._fit: Fit | None = None
        if len(log):
            banded = Log(log.contracts @ self._within.T, log.counts @ self._members.T)
            evidence = gather(banded, self._values, seed, tuning)
            self._fit = fit(evidence, self._prior, seed, tuning, earlier._fit if earlier else None)
            self.agents, self._likeliest = self._fit.draws, self._fit.likeliest
        else:
            scatter = self._prior.scatter(2 * tuning.agents, np.random.default_rng(seed))
            self.agents = Agents(self._prior.layout, self._prior.place(scatter))
            self._likeliest = Agents(self._prior.layout, self._prior.mean[None])

    def respond(self, contracts: Floats, agents: slice = slice(None)) -> Floats:
        """The distribution of outcomes, as agents × contracts × outcomes."""
        return self.agents[agents].respond(contracts @ self._within.T) @ self._within

    def utilities(self, contracts: Floats) -> Floats:
        """The principal's utility, as agents × contracts."""
        return self.agents.utilities(self._values, contracts @ self._within.T)

    def optima(self, leaders: Floats, others: Floats, rng: np.random.Generator) -> Floats:
        """Local optima, as agents × starts × outcomes, with each agent's best first.

        An agent's first start is its favourite contract. The rest are its favourites among ever
        smaller samples of `others`, so that they lie on other hills.
        """
        tuning, agents = self._tuning, self.agents[::2]  # Neighbours in the list are twins.
        pool = np.vstack([leaders, others]) @ self._within.T
        lots = rng.random((len(agents), tuning.starts, len(pool)))
        shown = lots < np.exp(-np.arange(tuning.starts))[:, None]
        shown[:, 1:, : len(leaders)] = False
        scores = np.where(shown, agents.utilities(self._values, pool)[:, None], -np.inf)
        starts = pool[scores.argmax(axis=2)]
        softness = log_uniform(rng, tuning.softness, starts.shape[:2])
        limits = self._terms.lowest, self._terms.highest
        tops = climb(agents, self._values, starts, self._allowed, limits, softness, tuning.climbs)
        order = np.argsort(-agents.utilities(self._values, tops), axis=1)
        return np.take_along_axis(tops, order[..., None], axis=1) @ self._members

    def likeliest_actions(self, log: Log) -> tuple[Floats, Floats]:
        """The costs and distributions of the actions that the best fit takes in the log.

        The costs are those of its middle type, in money as it feels the most played contract.
        """
        agent = self._likeliest
        costs = agent.costs[0] * np.exp(agent.shares[0] @ agent.log_scales[0])
        use = np.zeros(len(costs))
        if len(log):
            contracts = log.contracts @ self._within.T
            use = agent.choose(contracts).actions[0] @ log.rounds
            usual = contracts[log.rounds.argmax()].max() or PIVOT
            costs *= (usual / PIVOT) ** (1 - agent.power.item())
        kept, table = [0], agent.table[0]
        for action in np.argsort(-use)[: np.count_nonzero(use >= 1)].tolist():
            if np.abs(table[kept] - table[action]).sum(axis=1).min() / 2 > self._tuning.twins:
                kept.append(action)
        return costs[kept], table[kept] @ self._within

    def _allowed(self, contracts: Floats) -> Floats:
        bonuses = contracts @ self._members - self._terms.lowest
        return self._terms.with_bonus(bonuses) @ self._within.T


def _bands(values: Floats, most: int) -> Floats:
    """Which outcomes each band holds, as bands × outcomes. The worst and the best stand alone."""
    if len(values) <= most:
        return np.eye(len(values))
    order = np.argsort(values, kind="stable")
    members = np.zeros((most, len(values)))
    for band, outcomes in enumerate(
        [order[:1], *np.array_split(order[1:-1], most - 2), order[-1:]]
    ):
        members[band, outcomes] = 1
    return members
