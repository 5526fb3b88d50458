"""A last bisection for the least pay that keeps the agent's action. It uses no model.

The model's agents are always a little warm, so they keep a margin from a cliff that an exact
agent does not need.
"""

from collections.abc import Generator

import numpy as np
from scipy.special import chdtrc

from instances.validation import Counts, Floats
from learners.problem import ContractQuery
from learners.revealed.evidence import deviance
from learners.revealed.tuning import Tuning


def to_the_edge(
    contract: Floats, rounds: int, tuning: Tuning
) -> Generator[list[ContractQuery], Counts, Floats]:
    """Scale the contract down to just above a jump in its outcomes; or keep it if there is none."""
    each = rounds // (tuning.edge_steps + 6)
    (usual,) = yield [ContractQuery(contract, 2 * each)]
    low, high = 1 - tuning.edge_depth, 1.0
    for _ in range(tuning.edge_steps):
        middle = (low + high) / 2
        (counts,) = yield [ContractQuery(middle * contract, each)]
        low, high = (middle, high) if _differ(usual, counts, tuning.edge_level) else (low, middle)
    # A smooth response ends the bisection somewhere too, but shows no jump to fresh rounds.
    (above,) = yield [ContractQuery(high * contract, 2 * each)]
    (below,) = yield [ContractQuery(low * contract, 2 * each)]
    jump = _differ(above, below, tuning.edge_level**3)
    return high * contract if jump and not _differ(usual, above, tuning.edge_level) else contract


def _differ(first: Counts, second: Counts, level: float) -> bool:
    """Whether the likelihood-ratio test tells two samples apart."""
    both = np.array([first, second], dtype=np.float64)
    pooled = both.sum(axis=0) / max(both.sum(), 1)
    return bool(chdtrc(max(np.count_nonzero(pooled) - 1, 1), deviance(both, pooled).sum()) < level)
