"""Choosing the robustification share from the amount of data, where no ε fixes it."""

from collections.abc import Iterator

import numpy as np

from instances import Instance
from instances.validation import Floats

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

    More data makes those instances more alike, and so the share smaller. It is at least
    0.2/√n for n samples an action, which costs less than the noise and keeps off the tie.
    """
    values, least = estimate.values, 0.2 / np.sqrt(counts.sum(axis=1).mean())
    shares = np.geomspace(least, 0.5, 60)
    shared = np.minimum(contract + shares[:, None] * (values - contract), bound)
    earned = np.zeros(len(shares))
    for table in plausible_tables(estimate, counts, rng):
        chosen = (shared @ table.T - estimate.costs).argmax(axis=1)
        earned += (table[chosen] * (values - shared)).sum(axis=1)
    return float(shares[earned.argmax()])
