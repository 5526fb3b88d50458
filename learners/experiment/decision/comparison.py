"""Each challenger beside the status quo, in the waves that had both. No model is used."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from instances.validation import Floats
from learners.experiment.decision.sequence import Bets, Side, share
from learners.experiment.state.journal import Contract, Journal, added
from learners.experiment.state.settings import Settings

#: The chance that any interval, of any challenger, ever misses its true gain.
RISK = 0.05
# The first so many challengers share half of the risk, and all later ones the rest.
_USUAL_CHALLENGERS = 10

#: A contract's counts in each wave, with the waves numbered as they first appear.
_ByWave = dict[int, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row for each contract that has run beside the status quo."""

    contracts: Floats
    bets: Bets
    #: The chance allowed for each end of each interval to be wrong.
    risks: Floats
    low: Floats
    high: Floats


def compare(settings: Settings, journal: Journal) -> Comparison | None:
    """Intervals for every challenger's gain; None if no wave has both it and the status quo.

    Only the totals of each arm and wave matter, and not the parts in which they came.
    """
    if settings.status_quo is None:
        return None
    values, status_quo = settings.values, journal.same(settings.status_quo)
    arms: dict[Contract, _ByWave] = defaultdict(dict)
    order: dict[Hashable, int] = {}
    for row in journal.comparable():
        wave = order.setdefault(row.wave, len(order))
        arms[row.contract][wave] = added(arms[row.contract].get(wave), row.counts)
    base = arms.pop(status_quo, {})
    shared = {contract: sorted(arm.keys() & base.keys()) for contract, arm in arms.items()}
    judged = [contract for contract in arms if shared[contract]]
    if not judged:
        return None
    owners = np.repeat(np.arange(len(judged)), [len(shared[contract]) for contract in judged])
    cells = [(contract, wave) for contract in judged for wave in shared[contract]]
    contracts = np.array(judged)
    profits, base_profits = values - contracts, values - status_quo
    own_counts = np.array([arms[contract][wave] for contract, wave in cells], dtype=float)
    base_counts = np.array([base[wave] for _, wave in cells], dtype=float)
    bets = Bets(
        Side.of(profits[owners], own_counts, owners),
        Side.of(np.broadcast_to(base_profits, base_counts.shape), base_counts, owners),
        owners,
    )
    risks = _risks(arms, judged)
    radii = bets.radii(risks)
    low = np.maximum(bets.gains - radii, profits.min(axis=1) - base_profits.max())
    high = np.minimum(bets.gains + radii, profits.max(axis=1) - base_profits.min())
    return Comparison(contracts, bets, risks, low, high)


def profit_intervals(profits: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Intervals for the mean profit of each row, with the risk shared among the rows.

    As in Agresti and Coull's interval for a proportion, a few rounds are first added at the lowest
    and the highest profit. That allows for an outcome too rare to have been seen.
    """
    z, rows = NormalDist().inv_cdf(1 - RISK / 2 / len(counts)), np.arange(len(counts))
    padded = counts.copy()
    padded[rows, profits.argmin(axis=1)] += z**2 / 2
    padded[rows, profits.argmax(axis=1)] += z**2 / 2
    rounds = padded.sum(axis=1)
    means = (padded * profits).sum(axis=1) / rounds
    radii = z * np.sqrt((padded * (profits - means[:, None]) ** 2).sum(axis=1)) / rounds
    lowest, highest = profits.min(axis=1), profits.max(axis=1)
    return np.clip(means - radii, lowest, highest), np.clip(means + radii, lowest, highest)


def _risks(arms: dict[Contract, _ByWave], judged: list[Contract]) -> Floats:
    """The risk is shared among the challengers in the order of the waves that first had them.

    All newcomers of a wave count as its last, since results may be recorded best first.
    """
    arrivals = Counter(map(min, arms.values()))
    waves = sorted(arrivals)
    ranks = dict(zip(waves, np.cumsum([arrivals[wave] for wave in waves]), strict=True))
    return RISK / 2 * share([ranks[min(arms[contract])] for contract in judged], _USUAL_CHALLENGERS)
