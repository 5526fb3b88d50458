"""Linear and threshold contracts, and robustification."""

import math

import numpy as np
from numpy.typing import ArrayLike

from instances.validation import Floats, amounts, as_contract, real_number, whole_number


def linear_contract(values: ArrayLike, share: float) -> Floats:
    """Pay `share` (ρ) of each outcome's value."""
    return real_number("share", share) * amounts("values", values)


def threshold_contract(values: ArrayLike, outcome: int, payment: float) -> Floats:
    """Pay `payment` (r) for `outcome` (ω) and every better one; equal values rank as given."""
    ranks = np.argsort(np.argsort(amounts("values", values), kind="stable"))
    outcome = whole_number("outcome", outcome, 0, len(ranks) - 1)
    return np.where(ranks >= ranks[outcome], real_number("payment", payment), 0.0)


def robustify(
    contract: ArrayLike, values: ArrayLike, share: float, bound: float | None = None
) -> Floats:
    """Hand the agent `share` of the principal's profit on each outcome: p + share·(v − p).

    The result stays within any bound that is at least the largest value. A smaller `bound` caps
    it, which the paper's lemma does not cover.
    """
    worth = amounts("values", values)
    payments = as_contract(contract, len(worth))
    shared = payments + real_number("share", share, 0, 1) * (worth - payments)
    return np.clip(shared, 0, math.inf if bound is None else real_number("bound", bound))


def value_scale(values: Floats) -> float:
    """The unit that ε is a share of: the largest value, or 1 if nothing is worth anything."""
    return float(values.max()) or 1.0


def resolve_bound(bound: float | None, values: Floats) -> float:
    """The bound H of a problem or an environment: the largest value unless given."""
    return value_scale(values) if bound is None else real_number("bound", bound)
