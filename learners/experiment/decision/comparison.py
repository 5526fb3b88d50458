"""Each challenger beside the status quo, in the waves that had both. No model is used."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from instances.validation import Floats
from learners.experiment.decision.sequence import Bets, Side, share
from learners.experiment.state.journal import HISTORY, Contract, Row, added

#: The chance that any interval, of any challenger, ever misses its true gain.
RISK = 0.05
# The first so many challengers share half of the risk, and all later ones the rest.
_USUAL_CHALLENGERS = 10
# Results that revise a past wave start the bets afresh, with a part of the risk kept for that.
_RISK_FOR_REVISIONS = 0.25
_USUAL_REVISIONS = 4


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row for each contract that has run beside the status quo."""

    contracts: Floats
    bets: Bets
    #: The chance allowed for each end of each interval to be wrong.
    risks: Floats
    low: Floats
    high: Floats


@dataclass
class _Arm:
    counts: dict[int, tuple[int, ...]] = field(default_factory=dict)
    doubtful: set[int] = field(default_factory=set)
    revisions: int = 0

    def waves(self) -> list[int]:
        return sorted(self.counts.keys() - self.doubtful)


def compare(rows: Iterable[Row], values: Floats, status_quo: Contract) -> Comparison | None:
    """Intervals for every challenger's gain; None if no wave has both it and the status quo."""
    arms = _pool([row for row in rows if row.wave != HISTORY], status_quo)
    base = arms.pop(status_quo, _Arm())
    base_waves = set(base.waves())
    shared = {
        contract: [w for w in arm.waves() if w in base_waves] for contract, arm in arms.items()
    }
    judged = [contract for contract in arms if shared[contract]]
    if not judged:
        return None
    owners = np.repeat(np.arange(len(judged)), [len(shared[contract]) for contract in judged])
    cells = [(contract, wave) for contract in judged for wave in shared[contract]]
    contracts = np.array(judged)
    profits, base_profits = values - contracts, values - status_quo
    own_counts = np.array([arms[contract].counts[wave] for contract, wave in cells], dtype=float)
    base_counts = np.array([base.counts[wave] for _, wave in cells], dtype=float)
    bets = Bets(
        Side.of(profits[owners], own_counts, owners),
        Side.of(np.broadcast_to(base_profits, base_counts.shape), base_counts, owners),
        owners,
    )
    risks = _risks(arms, judged, base.revisions)
    radii = bets.radii(risks)
    low = np.maximum(bets.gains - radii, profits.min(axis=1) - base_profits.max())
    high = np.minimum(bets.gains + radii, profits.max(axis=1) - base_profits.min())
    return Comparison(contracts, bets, risks, low, high)


def _risks(arms: dict[Contract, _Arm], judged: list[Contract], base_revisions: int) -> Floats:
    """The risk is shared among the challengers in the order of the waves that first had them.

    All newcomers of a wave count as its last, since results may be recorded best first.
    """
    arrivals = Counter(min(arm.counts) for arm in arms.values())
    waves = sorted(arrivals)
    ranks = dict(zip(waves, np.cumsum([arrivals[wave] for wave in waves]), strict=True))
    own = share([ranks[min(arms[contract].counts)] for contract in judged], _USUAL_CHALLENGERS)
    revisions = base_revisions + np.array([arms[contract].revisions for contract in judged])
    revised = _RISK_FOR_REVISIONS * share(np.maximum(revisions, 1), _USUAL_REVISIONS)
    return RISK / 2 * own * np.where(revisions, revised, 1 - _RISK_FOR_REVISIONS)


def _pool(rows: Sequence[Row], status_quo: Contract) -> dict[Contract, _Arm]:
    """Each contract's counts by wave, with the waves numbered as they first appear."""
    arms: dict[Contract, _Arm] = {}
    order: dict[Hashable, int] = {}
    for row, label in zip(rows, _waves(rows, status_quo), strict=True):
        wave = order.setdefault(label, len(order))
        arm = arms.get(row.contract) or arms.setdefault(row.contract, _Arm())
        before = arm.counts.get(wave)
        # A file in order of arms, not of waves, revises nothing: each arm's waves still rise.
        late = before is not None or wave < next(reversed(arm.counts), wave)
        arm.revisions += late + row.corrections
        arm.counts[wave] = added(before, row.counts)
        if row.basis == "doubtful":
            arm.doubtful.add(wave)
    return arms


def _waves(rows: Sequence[Row], status_quo: Contract) -> list[Hashable]:
    """The rows' waves. Guessed ones are guessed again if the status quo seems to end each wave.

    The journal starts a wave whenever a contract repeats. That is right if the status quo is
    recorded first, or if the arms stay the same. If it is recorded last, the same rule is right
    when read from the end.
    """
    waves: list[Hashable] = []
    for guessed, group in groupby(rows, lambda row: row.basis == "guessed"):
        run = list(group)
        quos = [row.contract == status_quo for row in run]
        if not (guessed and quos[-1] and not quos[0] and sum(quos) > 1):
            waves += [row.wave for row in run]
            continue
        seen: set[Contract] = set()
        number, labels = 0, []
        for row in reversed(run):
            if row.contract in seen:
                number, seen = number + 1, set()
            seen.add(row.contract)
            labels.append((len(waves), number))
        waves += reversed(labels)
    return waves
