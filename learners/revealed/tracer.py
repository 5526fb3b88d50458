"""Spending rounds along one ray: the first sweep, and probes around a likely best scale."""

import math
from collections.abc import Generator

import numpy as np

from instances.limits import MAX_BATCH
from instances.validation import Counts, Floats
from learners.problem import ContractQuery, Problem
from learners.revealed.samples import smoothed
from learners.revealed.trace import Change, Stretch, Trace

Steps = Generator[ContractQuery, Counts, None]


class Tracer:
    """Asks the queries. Inside, values span [0, 1] and money is in the same `unit`."""

    def __init__(self, problem: Problem) -> None:
        self._cap = problem.offer_limit
        self.unit = float(np.ptp(problem.values)) or problem.scale
        self.values = (problem.values - problem.values.min()) / self.unit
        self.limit = min(problem.offer_limit / self.unit, 1e6)
        self.spent = 0

    def in_user_units(self, contract: Floats) -> Floats:
        return np.minimum(contract * self.unit, self._cap)

    def offer(
        self, trace: Trace, scale: float, rounds: float, change: Change | None = None
    ) -> Steps:
        size = min(max(int(rounds), 1), MAX_BATCH)
        counts = yield ContractQuery(self.in_user_units(trace.contract(scale)), size)
        self.spent += int(counts.sum())
        tally = counts.astype(np.float64)
        trace.record(scale, tally)
        if change is not None:
            change.record(scale, tally)

    def sweep(self, trace: Trace, rounds: float) -> Steps:
        """Trace all scales up to 1: a rough grid, then more wherever the outcomes move."""
        end, points = self.spent + rounds, int(np.clip(rounds**0.3, 3, 24))
        # A cap on payments flattens the ray, and nothing changes once every payment is capped.
        top = min(1.0, self.limit / max(trace.direction[trace.direction > 0].min(), 0.05))
        for scale in (top * np.linspace(0, 1, points) ** 2.5).tolist():
            yield from self.offer(trace, scale, 0.12 * rounds / points)
        for share in (0.15, 0.35, 1.0):
            allowance = max(share * (end - self.spent), 0)
            stop = self.spent + allowance
            changes = [stretch.change for stretch in trace.stretches() if stretch.change]
            for change in changes:
                precision = 0.1 / math.sqrt(rounds * min(change.contrast, 1))
                yield from self._locate(trace, change, 0.4 * allowance / len(changes), 3, precision)
            yield from self._fill(trace, stop - self.spent)

    def _fill(self, trace: Trace, rounds: float) -> Steps:
        """Sample each stretch at both ends and the middle; little where the outcome is certain."""
        stretches = trace.stretches()
        variety = 1.05 - (smoothed(np.array([s.counts for s in stretches])) ** 2).sum(axis=1)
        weights = variety * (0.2 + np.minimum([3 * s.entry for s in stretches], 1))
        batches = (rounds * weights / weights.sum()).tolist()
        ends = [s.entry - s.spread for s in stretches[1:]] + [trace.scales[-1]]
        for stretch, high, batch in zip(stretches, ends, batches, strict=True):
            low = stretch.entry + stretch.spread
            scales = [max(low + place * (high - low), 0.0) for place in (0.05, 0.5, 0.95)]
            # Costs can span orders of magnitude, and then so must the samples.
            while 0 < 2 * low < scales[0] and len(scales) < 6:
                scales.insert(0, max(scales[0] / 4, 1.2 * low))
            if scales[1] > 5 * scales[0] or len(scales) > 3:
                scales.append(low + 0.17 * (high - low))
            for scale in scales if batch >= len(scales) else ():
                yield from self.offer(trace, scale, batch / len(scales))

    def _locate(
        self, trace: Trace, change: Change, rounds: float, steps: int, precision: float
    ) -> Steps:
        """Probabilistic bisection: offer the median of where the change may be."""
        batch = min(max(10 / change.contrast, 4, 0.1 * rounds / steps), rounds / 3)
        for _ in range(min(steps, int(rounds / max(batch, 1)))):
            if change.location()[1] < precision:
                break
            yield from self.offer(trace, change.median(), batch, change)

    def probe(self, trace: Trace, scales: Floats, hoped: float, rounds: float) -> Steps:
        """Bracket the likely best `scales`, find the change there, and sample just above it."""
        end, batch = self.spent + rounds, max(0.07 * rounds, 1)
        ordered = np.sort(scales).tolist()
        low, middle, high = (ordered[int(rank * len(ordered))] for rank in (0.1, 0.5, 0.85))
        width = min(2.0 / rounds ** (1 / 3), 0.3)
        # Paying more by less than the noise costs nothing that matters, and may buy much.
        top = high * (1 + width) + 0.5 / math.sqrt(rounds)
        focus = low * (1 - 3 * width), top
        for scale in (low * (1 - width), middle * (1 + width / 4), top):
            yield from self.offer(trace, scale, batch)
        for _ in range(3):
            width = min(3 * width, 0.6)
            stretch, utility = self._most_promising(trace, focus)
            if stretch.change is not None:
                break
            # Paying less can at best save the payment; if that is not enough, pay more.
            saving = stretch.paid / stretch.rounds
            short = hoped - utility > min(saving, 1.2 / math.sqrt(batch))
            if short and len(trace.stretches()) == 1:
                yield from self.offer(trace, trace.scales[-1] * (1 + width), batch)
            else:
                yield from self.offer(trace, trace.scales[0] * (1 - width), batch)
        for share in (0.4, 1.0):
            stop = self.spent + share * (end - self.spent)
            stretch, _ = self._most_promising(trace, focus)
            scale = stretch.middle
            if stretch.change is not None:
                precision = 0.03 * middle / math.sqrt(self.spent)
                yield from self._locate(
                    trace, stretch.change, 0.6 * (stop - self.spent), 8, precision
                )
                entry, spread = stretch.change.location()
                scale = entry + 2 * spread
            if stop > self.spent:
                yield from self.offer(trace, scale, stop - self.spent)

    def _most_promising(self, trace: Trace, focus: tuple[float, float]) -> tuple[Stretch, float]:
        def utility(stretch: Stretch) -> float:
            contract = trace.contract(max(stretch.entry - stretch.spread, 0))
            return float(stretch.counts @ (self.values - contract)) / stretch.rounds

        near = [s for s in trace.stretches() if s.entry <= focus[1] and s.highest >= focus[0]]
        best = max(near or trace.stretches(), key=utility)
        return best, utility(best)
