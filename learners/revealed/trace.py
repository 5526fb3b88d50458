"""The answers along one ray of contracts, cut into stretches where the agent acts alike."""

import bisect
import heapq
import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from instances.validation import Floats
from learners.revealed.samples import separation, smoothed

# A stretch is cut where the separation of its two parts is above this.
_DISTINCT = 2.9


class Change:
    """The posterior over the scale at which the agent moves from one distribution to another."""

    def __init__(self, scales: list[float], counts: Floats, low: Floats, high: Floats) -> None:
        self._log_ratio = np.log(high / low)
        #: Jeffreys' divergence: a round tells the two sides apart by half of this, in nats.
        self.contrast = float((high - low) @ self._log_ratio) + 1e-300
        self._scales, self._evidence = scales, (counts @ self._log_ratio).tolist()
        self._known: dict[float, list[tuple[float, float, float]]] = {}

    def record(self, scale: float, counts: Floats) -> None:
        at = bisect.bisect_left(self._scales, scale)
        self._scales.insert(at, scale)
        self._evidence.insert(at, float(counts @ self._log_ratio))
        self._known = {}

    def _gaps(self, trust: float = 1.0) -> list[tuple[float, float, float]]:
        """(Probability, start, end) of the likely gaps, under a log-uniform prior."""
        if trust in self._known:
            return self._known[trust]
        against = list(accumulate(self._evidence[:-1]))
        least = min(against)
        gaps = [
            (math.exp(trust * (least - level)) * ((b - a) / (a + b + 1e-300) + 1e-18), a, b)
            for level, (a, b) in zip(against, pairwise(self._scales), strict=True)
            if level <= least + 30
        ]
        total = sum(gap[0] for gap in gaps)
        return self._known.setdefault(trust, [(weight / total, a, b) for weight, a, b in gaps])

    def location(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        gaps = self._gaps()
        mean = sum(weight * (a + b) / 2 for weight, a, b in gaps)
        variance = sum(w * (((a + b) / 2 - mean) ** 2 + (b - a) ** 2 / 12) for w, a, b in gaps)
        return mean, math.sqrt(variance)

    def median(self) -> float:
        left = 0.5
        for weight, a, b in self._gaps():
            if weight >= left:
                return a + (b - a) * left / weight
            left -= weight
        return self._scales[-1]

    def safest(self, loss: float, price: float) -> tuple[float, float]:
        """The tried scale that best weighs a `loss` from falling short against its `price`.

        Returns it with the chance of falling short. The evidence is tempered, as the two sides'
        distributions are only estimates.
        """
        short, best = 1.0, (math.inf, 0.0, 0.0)
        for weight, _, end in self._gaps(trust=0.7):
            short = max(short - weight, 0.0)
            best = min(best, (short * loss + price * end, end, short))
        return best[1:]


@dataclass
class Stretch:
    """Neighbouring points of a trace, from scale `lowest` to `highest`, with their totals.

    The agent enters it at about `entry` ± `spread`, by a `change` from the stretch below.
    """

    lowest: float
    highest: float
    counts: Floats
    rounds: float
    paid: float
    entry: float
    spread: float = 0.0
    change: Change | None = None

    @property
    def middle(self) -> float:
        return (self.lowest + self.highest) / 2


class Trace:
    """Counts at the contracts min(t·direction, limit), kept in order of the scale t."""

    def __init__(self, direction: Floats, values: Floats, limit: float, most: int) -> None:
        self.direction, self.limit, self._most = direction, limit, most
        self._probes = np.column_stack([values, direction])
        self.scales: list[float] = []
        self._rows: list[Floats] = []
        self._stretches: list[Stretch] = []

    def contract(self, scale: float) -> Floats:
        return np.minimum(scale * self.direction, self.limit)

    def record(self, scale: float, counts: Floats) -> None:
        at = bisect.bisect_left(self.scales, scale)
        if at < len(self.scales) and self.scales[at] == scale:
            self._rows[at] = self._rows[at] + counts
        else:
            self.scales.insert(at, scale)
            self._rows.insert(at, counts)
        self._stretches = []

    def stretches(self) -> list[Stretch]:
        """At most `most` stretches, by rising scale."""
        if self._stretches:
            return self._stretches
        counts, scales = np.array(self._rows), self.scales
        edges = self._edges(counts)
        totals = np.add.reduceat(counts, edges[:-1])
        payments = (counts * np.minimum(np.outer(scales, self.direction), self.limit)).sum(axis=1)
        paid, rounds = np.add.reduceat(payments, edges[:-1]).tolist(), totals.sum(axis=1).tolist()
        frequencies = smoothed(totals)
        for k, (a, b) in enumerate(pairwise(edges)):
            stretch = Stretch(scales[a], scales[b - 1], totals[k], rounds[k], paid[k], scales[a])
            if k:
                both = slice(edges[k - 1], b)
                stretch.change = Change(scales[both], counts[both], *frequencies[k - 1 : k + 1])
                stretch.entry, stretch.spread = stretch.change.location()
            self._stretches.append(stretch)
        return self._stretches

    def quantile(self, stretch: Stretch, share: float) -> float:
        """The least scale at or below which `share` of a stretch's rounds were played."""
        at, left = bisect.bisect_left(self.scales, stretch.lowest), share * stretch.rounds
        while (left := left - self._rows[at].sum()) > 0:
            at += 1
        return self.scales[at]

    def least_sure_scale(self) -> float:
        """The best scale in the first stretch, judged only by the answers at or below it.

        With few rounds a stretch can hide a change, so its total must not vouch for its start.
        """
        count = bisect.bisect_right(self.scales, self.stretches()[0].highest)
        return self.scales[int(self._sure_profits(np.cumsum(self._rows[:count], axis=0)).argmax())]

    def surest_scale(self) -> float | None:
        """The scale whose own answers are surest of a profit; None if none is sure of any."""
        sure = self._sure_profits(np.array(self._rows))
        return self.scales[int(sure.argmax())] if sure.max() > 0 else None

    def _sure_profits(self, counts: Floats) -> Floats:
        """A cautious profit at each of the first scales, from a row of counts for each."""
        paid = np.minimum(np.outer(self.scales[: len(counts)], self.direction), self.limit)
        rounds = counts.sum(axis=1)
        return (counts * (self._probes[:, 0] - paid)).sum(axis=1) / (rounds + 1) - 0.4 / np.sqrt(
            rounds
        )

    def _edges(self, counts: Floats) -> list[int]:
        """Binary segmentation, the clearest change first."""
        edges: list[int] = [0, len(counts)]
        queue: list[tuple[float, int, int, int]] = []

        def consider(first: int, last: int) -> None:
            if last - first > 1:
                below = counts[first : last - 1].cumsum(axis=0)
                above = counts[last - 1 : first : -1].cumsum(axis=0)[::-1]
                evidence = separation(below, above, self._probes)
                best = int(evidence.argmax())
                if evidence[best] > _DISTINCT:
                    heapq.heappush(queue, (-evidence[best], first, first + 1 + best, last))

        consider(*edges)
        while queue and len(edges) <= self._most:
            _, first, cut, last = heapq.heappop(queue)
            edges.append(cut)
            consider(first, cut)
            consider(cut, last)
        return sorted(edges)
