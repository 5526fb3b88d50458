"""A subgradient oracle for a tail curve's inverse, made of threshold contracts."""

import math
from collections.abc import Generator, Iterable

import numpy as np

from instances import threshold_contract
from instances.validation import Counts, Floats
from learners.problem import ContractQuery


def hoeffding_radius(samples: float, failure: float) -> float:
    """How far a frequency may be from its probability, but for chance `failure`."""
    return math.sqrt(math.log(2 / failure) / (2 * samples))


def subgradient_oracle(
    values: Floats, outcome: int, payments: Iterable[float], samples: int, failure: float
) -> Generator[ContractQuery, Counts, Floats]:
    """For each payment r, a point x̃ just above one where r is a subgradient of F(ω|·)⁻¹.

    Paid r for reaching `outcome` (ω), the agent stops where the cost of more probability is r.
    Each x̃ is at most two Hoeffding radii above that point, but for chance `failure`.
    """
    reached = threshold_contract(values, outcome, 1.0)
    radius, points = hoeffding_radius(samples, failure), []
    for payment in payments:
        counts = yield ContractQuery(payment * reached, samples)
        points.append(float(counts @ reached) / int(counts.sum()) + radius)
    return np.array(points)
