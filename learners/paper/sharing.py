"""Choosing the robustification share from the amount of data, where no ε fixes it."""

from collections.abc import Iterator

import numpy as np

from instances import Instance
from instances.validation import Floats

_SHARES = np.append(0.0, np.geomspace(1e-6, 0.5, 60))
_MAX_CELLS = 4_000_000


def plausible_tables(
    estimate: Instance, counts: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """Bayesian-bootstrap draws of the table; rows past those of `counts` are taken as known.

    One imagined round is spread over the outcomes, so that an unseen one is not impossible.
    """
    for _ in range(int(np.clip(_MAX_CELLS // counts.size, 40, 400))):
        weights = rng.gamma(counts + 1 / counts.shape[1])
        drawn = weights / weights.sum(axis=1, keepdims=True)
        yield np.vstack([drawn, estimate.probabilities[len(counts) :]])


def share_for_sample(
    estimate: Instance, counts: Floats, contract: Floats, bound: float, rng: np.random.Generator
) -> float:
    """The share that earns most on average over instances that could have given `counts`.

    More data makes those instances more alike, and so the share smaller.
    """
    values = estimate.values
    shared = np.minimum(contract + _SHARES[:, None] * (values - contract), bound)
    earned = np.zeros(len(_SHARES))
    for table in plausible_tables(estimate, counts, rng):
        chosen = (shared @ table.T - estimate.costs).argmax(axis=1)
        earned += (table[chosen] * (values - shared)).sum(axis=1)
    return float(_SHARES[earned.argmax()])
