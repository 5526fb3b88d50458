"""A normal posterior over the agent's actions and costs, from all traces at once.

Stretches with the same outcomes are pooled into actions. Where the agent changes action it is
indifferent, which is a linear equation in the distributions and costs; and there it prefers no
third action, which is a linear inequality. Neither needs FOSD or CDFP.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances import Instance
from instances.validation import Floats
from learners.revealed.gaussian import Draws
from learners.revealed.samples import pool, smoothed
from learners.revealed.trace import Trace

Indices = NDArray[np.intp]
_DRAWS = 20
_MAX_INEQUALITIES = 80


@dataclass(frozen=True)
class Posterior:
    """Draws of the agent: `tables` is draws × actions × outcomes, and draw 0 is the mean.

    `labels` gives the action of each stretch of each trace.
    """

    tables: Floats
    costs: Floats
    labels: list[list[int]]

    def payments(self, contracts: Floats) -> Floats:
        """Expected payments, as draws × contracts × actions."""
        return contracts @ self.tables.transpose(0, 2, 1)

    def instance(self, draw: int, values: Floats, unit: float = 1.0) -> Instance:
        """One draw made into a legal instance, with costs multiplied by `unit`."""
        table = np.maximum(self.tables[draw], 0)
        costs = unit * np.maximum(self.costs[draw], 0)
        return Instance(values, costs, table / table.sum(axis=1, keepdims=True), name="estimate")


@dataclass
class _Facts:
    """At each contract the agent takes action `taken`, and is indifferent to action `left`.

    The contract is uncertain by its row of `blurs`, and the agent's utility by `slack`.
    """

    contracts: Floats
    blurs: Floats
    taken: Indices
    left: Indices
    slack: Floats

    @classmethod
    def at_ends_of_stretches(cls, traces: list[Trace], labels: list[list[int]]) -> "_Facts":
        scales, spreads, taken, left, directions = [], [], [], [], []
        drift: list[float] = []
        for trace, actions in zip(traces, labels, strict=True):
            stretches = trace.stretches()
            # The outer ends stand where the rounds are: a few at the edge may hide a change.
            low = trace.quantile(stretches[0], 0.3) if stretches[0].entry else 0.0
            scales += [low, *(s.entry for s in stretches[1:]), trace.quantile(stretches[-1], 0.8)]
            spreads += [*(stretch.spread for stretch in stretches), 0.0]
            noise = [1 / (stretch.rounds + 1) for stretch in stretches]
            drift += map(sum, zip([noise[0], *noise], [*noise, noise[-1]], strict=True))
            taken += [*actions, actions[-1]]
            left += [actions[0], *actions]
            directions += [trace.direction] * (len(actions) + 1)
        rays, scale, limit = np.array(directions), np.array(scales), traces[0].limit
        contracts = np.minimum(scale[:, None] * rays, limit)
        blurs = np.minimum((scale + spreads)[:, None] * rays, limit) - contracts
        # A stretch may hide a drift between actions, of about the size of its noise.
        share = 0.3 * np.array(drift) + 0.1 * np.sqrt(drift) + 1e-6
        slack = share * np.minimum(scale, limit) + 1e-8 * scale.max()
        return cls(contracts, blurs, np.array(taken), np.array(left), slack)


class _Model:
    """Tables and costs as linear functions of a standard normal vector."""

    def __init__(self, counts: Floats, paid: Floats, facts: _Facts, free_action: int) -> None:
        sizes = counts.sum(axis=1, keepdims=True)
        self._facts, self._table = facts, counts / sizes
        self._errors = np.sqrt((smoothed(counts) + 0.3 / sizes) / sizes)
        # An action costs no more than it was paid, which gives the scale of a wide prior.
        self._dearest = paid / sizes[:, 0] + 1e-3 * facts.slack.max()
        self._dearest[free_action] = 0
        self._shape = len(counts), counts.shape[1] + 1
        self.size = counts.size + len(counts)

    def leads(self, at: Indices, rivals: Indices) -> tuple[Floats, Floats, Floats]:
        """By how much the action taken beats a rival at some facts: offsets, rows, variances."""
        facts, each = self._facts, np.arange(len(at))
        contracts, offsets = facts.contracts[at], np.zeros(len(at))
        rows = np.zeros((len(at), *self._shape))
        for sign, actions in ((1.0, facts.taken[at]), (-1.0, rivals)):
            pay = (self._table[actions] * contracts).sum(axis=1)
            offsets += sign * (pay - 0.6 * self._dearest[actions])
            rows[each, actions, :-1] = sign * (contracts - pay[:, None]) * self._errors[actions]
            rows[each, actions, -1] = -sign * self._dearest[actions]
        blur = ((self._table[facts.taken[at]] - self._table[rivals]) * facts.blurs[at]).sum(axis=1)
        return offsets, rows.reshape(len(at), self.size), blur**2 + facts.slack[at] ** 2

    def agents(self, points: Floats) -> tuple[Floats, Floats]:
        blocks = points.reshape(len(points), *self._shape)
        change = blocks[:, :, :-1] * self._errors
        tables = self._table + change - self._table * change.sum(axis=2, keepdims=True)
        return tables, (0.6 + blocks[:, :, -1]) * self._dearest


def infer(
    traces: list[Trace], values: Floats, previous: Posterior | None, rng: np.random.Generator
) -> Posterior:
    """Refit on every trace; the first must start at the zero contract."""
    counts, labels = _actions(traces, values, previous)
    facts = _Facts.at_ends_of_stretches(traces, labels)
    payments = [stretch.paid for trace in traces for stretch in trace.stretches()]
    paid = np.bincount(np.concatenate(labels), payments).astype(np.float64)
    model = _Model(counts, paid, facts, free_action=labels[0][0])
    draws = Draws(model.size, _DRAWS, rng)
    changes = np.flatnonzero(facts.taken != facts.left)
    draws.equate(*model.leads(changes, facts.left[changes]))
    draws.restrict(*model.leads(*_doubtful(*model.agents(draws.points), facts)))
    return Posterior(*model.agents(draws.points), labels)


def _actions(
    traces: list[Trace], values: Floats, previous: Posterior | None
) -> tuple[Floats, list[list[int]]]:
    stretches = [(trace, stretch) for trace in traces for stretch in trace.stretches()]
    counts = np.array([stretch.counts for _, stretch in stretches])
    expected = np.zeros_like(counts)
    if previous is not None:
        middles = np.array([trace.contract(stretch.middle) for trace, stretch in stretches])
        chosen = (previous.payments(middles) - previous.costs[:, None]).argmax(axis=2)
        expected = np.maximum(previous.tables[0][chosen].mean(axis=0), 0)
    pooled, flat = pool(counts, expected, values)
    label = iter(flat)
    return pooled, [[next(label) for _ in trace.stretches()] for trace in traces]


def _doubtful(tables: Floats, costs: Floats, facts: _Facts) -> tuple[Indices, Indices]:
    """The facts and rivals whose inequalities are most in doubt; the others would add nothing."""
    # Mirrored draws say nothing new about a spread.
    some = np.append(0, np.arange(1, len(tables), 2))
    utility = tables[some] @ facts.contracts.T - costs[some, :, None]
    each = np.arange(len(facts.taken))
    leads = utility[:, facts.taken, each][:, None] - utility
    margin = leads[0] / (np.sqrt(((leads[1:] - leads[0]) ** 2).mean(axis=0)) + facts.slack)
    margin[facts.taken, each] = margin[facts.left, each] = np.inf
    doubtful = np.flatnonzero(margin < 2)
    chosen = doubtful[np.argsort(margin.ravel()[doubtful])[:_MAX_INEQUALITIES]]
    rivals, at = np.divmod(chosen, len(each))
    return at, rivals
