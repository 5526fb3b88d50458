"""The loop that both revealed-cost learners share: trace, refit, propose, trace again."""

import math

import numpy as np

from instances import InputError, Instance
from instances.validation import Floats
from learners.problem import Problem
from learners.revealed.choice import Offer, best_offer
from learners.revealed.posterior import Posterior, infer
from learners.revealed.proposals import propose
from learners.revealed.trace import Trace
from learners.revealed.tracer import Steps, Tracer

# These keep the time of a refit bounded, whatever the horizon and the number of outcomes.
_MAX_TRACES = 48
_MAX_SINGLES = 24
_MAX_THRESHOLDS = 4
_LEAST_FOR_A_PROBE = 60


class Explorer:
    """Holds the traces, the posterior over the agent, and the best contract that they show."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._tracer = problem, rng, Tracer(problem)
        self._traces: list[Trace] = []
        self._posterior: Posterior | None = None
        # Each trace's best contract, the best first.
        self._offers: list[Offer] = []
        #: Whether no contract can beat the zero contract, whatever the agent.
        self.pointless = not self._tracer.values.any() or self._tracer.limit == 0

    @property
    def spent(self) -> int:
        return self._tracer.spent

    @property
    def best(self) -> Floats:
        """The recommendation, in the user's units."""
        return self._tracer.in_user_units(self._offers[0].contract)

    def provisional(self) -> Floats | None:
        """During the first sweep: the best contract tried, if it surely earns something."""
        if self._offers or not self._traces or not self._traces[0].scales:
            return None
        scale = self._traces[0].surest_scale()
        return (
            None if scale is None else self._tracer.in_user_units(self._traces[0].contract(scale))
        )

    def estimate(self) -> Instance:
        if self._posterior is None:
            raise InputError("there is no estimate of the agent until the first sweep has ended")
        return self._posterior.instance(0, self._problem.values, self._tracer.unit)

    def sweep(self, rounds: float) -> Steps:
        """Trace the linear contracts, which show actions and their costs; then refit."""
        tracer = self._tracer
        if not self._traces:
            most = int(np.clip(0.5 * rounds**0.3 + 1, 4, 40))
            self._traces.append(Trace(tracer.values, tracer.values, tracer.limit, most))
        # Under a tight bound, threshold contracts reach actions that linear ones do not.
        levels = np.unique(tracer.values)[1:] if tracer.limit < 1 else np.zeros(0)
        count = min(len(levels), _MAX_THRESHOLDS, int(rounds / 3 / _LEAST_FOR_A_PROBE))
        yield from tracer.sweep(self._traces[0], rounds * 2 / 3 if count else rounds)
        for rank in np.linspace(0, len(levels) - 1, count).round().astype(int):
            trace = self._trace(1.0 * (tracer.values >= levels[rank]))
            yield from tracer.sweep(trace, rounds / 3 / count)
        self._refit()

    def explore(self, rounds: float, rays: int, caution: float) -> Steps:
        """Probe the rays that promise most; then refit."""
        assert self._posterior is not None
        rays = min(rays, max(int(rounds / _LEAST_FOR_A_PROBE), 1))
        tracer, hoped, best = self._tracer, self._offers[0].utility, self._offers[0].contract
        outcomes = self._rng.permutation(len(best))[:_MAX_SINGLES, None] == np.arange(len(best))
        singles = outcomes * min(max(best.max(), 0.02), tracer.limit)
        known = np.vstack([*(offer.contract for offer in self._offers[:8]), singles])
        found = propose(
            self._posterior, tracer.values, tracer.limit, known, rays, caution, self._rng
        )
        for contract, multiples in found:
            size = contract.max()
            scales = np.maximum(multiples, 0.2) * size
            yield from tracer.probe(
                self._trace(contract / size), scales, hoped, max(rounds / rays, 1)
            )
        self._refit()

    def confirm(self, counts: Floats) -> None:
        """Refit on rounds in which the recommendation was played."""
        self._offers[0].trace.record(self._offers[0].scale, counts)
        self._refit()

    def _trace(self, direction: Floats) -> Trace:
        """A trace for a direction: an old one if the data could not tell the two apart."""
        for trace in self._traces[1:]:
            if np.abs(trace.direction - direction).max() < 0.5 / math.sqrt(self.spent):
                return trace
        self._traces.append(Trace(direction, self._tracer.values, self._tracer.limit, most=12))
        return self._traces[-1]

    def _refit(self) -> None:
        kept = [offer.trace for offer in self._offers]
        for trace in kept[_MAX_TRACES:]:
            if trace is not self._traces[0] and trace is not self._traces[-1]:
                self._traces.remove(trace)
        values, margin = self._tracer.values, 0.02 / math.sqrt(self.spent)
        posterior = self._posterior = infer(self._traces, values, self._posterior, self._rng)
        self._offers = [
            best_offer(trace, actions, posterior.tables, values, margin)
            for trace, actions in zip(self._traces, posterior.labels, strict=True)
        ]
        self._offers.sort(key=lambda offer: -offer.utility)
