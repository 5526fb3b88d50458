"""Which traced contract to recommend."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.validation import Floats
from learners.revealed.trace import Trace

# Standard errors taken off each offer, since the best of many is mostly a lucky one.
_CAUTION = 1.6
_CONSIDERED = 6


class Offer(NamedTuple):
    """A contract on a trace, with a cautious estimate of its utility."""

    utility: float
    trace: Trace
    scale: float

    @property
    def contract(self) -> Floats:
        return self.trace.contract(self.scale)


def best_offer(
    trace: Trace, actions: list[int], tables: Floats, values: Floats, margin: float
) -> Offer:
    """The trace's best contract, just past the entry of a stretch.

    Only the trace's own answers say where the agent changes action: an error there would be a
    fall from a cliff. The posterior's `tables` only sharpen what the action is worth.
    """
    return max(_offers(trace, actions, tables, values, margin), key=lambda offer: offer.utility)


def _offers(
    trace: Trace, actions: list[int], tables: Floats, values: Floats, margin: float
) -> Iterator[Offer]:
    means, stretches = tables[0], trace.stretches()
    entries = np.minimum(np.outer([s.entry for s in stretches], trace.direction), trace.limit)
    rough = (means[actions] * (values - entries)).sum(axis=1)
    for index in np.argsort(-rough)[:_CONSIDERED].tolist():
        below, action, stretch = actions[index - 1], actions[index], stretches[index]
        scale, risk = stretch.middle if stretch.entry else trace.least_sure_scale(), 0.0
        if stretch.change is not None:
            fall = (means[action] - means[below]) @ (values - trace.contract(stretch.entry))
            loss = max(float(fall), 0.0)
            scale, short = stretch.change.safest(loss, float(means[action] @ trace.direction))
            risk = short * loss
            # A few rounds at the stretch's foot cannot vouch for it.
            scale = max(scale, trace.quantile(stretch, 0.2)) * (1 + margin)
        contract = trace.contract(scale)
        net, own = values - contract, stretch.counts / stretch.rounds
        profits, own_profit = tables[:, action] @ net, float(own @ net)
        # The stretch may have been pooled wrongly, so its own answers count again.
        utility = profits[0] + 0.4 * (own_profit - profits[0])
        own_variance = max(float(own @ net**2) - own_profit**2, 0) + 0.1 / stretch.rounds
        errors = profits[1:] - profits[0]
        doubt = math.sqrt(errors @ errors / len(errors) + own_variance / stretch.rounds / 4)
        # If effort rises smoothly, the stretch's answers were bought at its mean payment.
        unproven = max(stretch.paid / stretch.rounds - own @ contract, 0)
        yield Offer(float(utility - risk - _CAUTION * doubt - unproven), trace, scale)
