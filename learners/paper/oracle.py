"""A subgradient oracle for a tail curve's inverse, made of threshold contracts."""

from collections.abc import Generator, Iterable

import numpy as np

from instances import threshold_contract
from instances.validation import Counts, Floats
from learners.paper.accuracy import hoeffding_radius
from learners.paper.batches import sample
from learners.problem import ContractQuery, Query


def subgradient_oracle(
    values: Floats, outcome: int, payments: Iterable[float], samples: int, failure: float
) -> Generator[Query, Counts, Floats]:
    """For each payment r, a point x̃ just above one where r is a subgradient of F(ω|·)⁻¹.

    Paid r for reaching `outcome` (ω), the agent stops where the cost of more probability is r.
    Each x̃ is at most two Hoeffding radii above that point, but for chance `failure`.
    """
    reached = threshold_contract(values, outcome, 1.0)
    points = []
    for payment in payments:
        counts = yield from sample(ContractQuery(payment * reached, samples))
        rounds = counts.sum()
        points.append(counts @ reached / rounds + hoeffding_radius(rounds, failure))
    return np.array(points)
