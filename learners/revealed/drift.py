"""Whether the same contract has stopped getting the same answers."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, xlog1py

from instances.validation import Floats

#: The chance of a false alarm that all the tests share. They overlap, so far less is used.
LEVEL = 0.05
#: Sums of counts may be off by this share of all the rounds, which matters from about 10¹⁵ on.
ROUNDING = 1e-14


def changed(history: Iterable[tuple[ArrayLike, ArrayLike]]) -> bool:
    """Whether some contract's answers differ between its plays by more than chance allows.

    `history` holds each play's contract and counts, in the order played. The level is divided
    among all plays, also those of contracts that were never repeated: any of them would have been
    repeated had it been lucky, so the choice of what to repeat cannot raise the false alarms.
    """
    plays: defaultdict[bytes, list[Floats]] = defaultdict(list)
    for contract, counts in history:
        if (tally := np.asarray(counts, np.float64)).any():
            plays[(np.asarray(contract, np.float64) + 0.0).tobytes()].append(tally)
    level = LEVEL / max(sum(map(len, plays.values())), 1)
    return any(_differ(np.array(rows), level) for rows in plays.values() if len(rows) > 1)


def _differ(counts: Floats, level: float) -> bool:
    """Test each play against the others, and the plays up to it against the later ones.

    Each test is of one event: an outcome, or the outcomes up to it. Unlike a test of the whole
    table, it keeps its level when outcomes are many or rare.
    """
    parts = np.vstack([counts.cumsum(axis=0)[:-1], counts[1:]])
    hits, all_hits = _events(parts), _events(counts.sum(axis=0, keepdims=True))
    rounds, all_rounds = parts.sum(axis=1, keepdims=True), counts.sum()
    expected = rounds * all_hits / all_rounds
    # Half a count is forgiven, as Yates does, which brings the test near to Fisher's exact one.
    forgiven = 0.5 + ROUNDING * all_rounds
    excess = np.sign(hits - expected) * np.maximum(np.abs(hits - expected) - forgiven, 0)
    deviance = np.zeros_like(hits)
    for size, side in ((rounds, 1), (all_rounds - rounds, -1)):
        for total, sign in ((all_hits, side), (all_rounds - all_hits, -side)):
            due, more = size * total / all_rounds, sign * excess
            share = np.divide(more, due, out=np.zeros_like(more), where=due > 0)
            deviance += 2 * (xlog1py(np.maximum(due + more, 0), np.maximum(share, -1)) - more)
    return bool(deviance.max() > chdtri(1, level * len(counts) / deviance.size))


def _events(counts: Floats) -> Floats:
    return np.hstack([counts, counts.cumsum(axis=1)[:, 1:-2]])
