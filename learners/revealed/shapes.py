"""Bonuses that need no model: the first wave, random ones, and random changes to good ones."""

import numpy as np
from scipy.spatial.distance import cdist

from instances.validation import Floats
from learners.revealed.terms import Terms
from learners.revealed.tuning import Range, Tuning


def opening(terms: Terms, arms: int, tuning: Tuning) -> Floats:
    """Shares of the gain from small to large, and bonuses above a threshold.

    A wide wave also offers no bonus, and a bonus for one outcome at a time.
    """
    gains, (low, high) = terms.gains, np.sqrt(tuning.opening_shares)
    better = np.argsort(-gains, kind="stable")[:-1][: max(arms - tuning.wide_opening, 0)]
    singles = high**2 * (np.arange(len(gains)) == better[:, None])
    arms -= len(singles)
    count = int(arms * tuning.opening_thresholds) if len(gains) > 2 else 0
    low *= arms < tuning.wide_opening
    shares = np.linspace(low, high, arms - count) ** 2 if arms > 1 else np.array([0.5])
    levels = np.unique(gains)[1:]
    thresholds = levels[np.linspace(len(levels) - 1, 0, count).round().astype(int)]
    steps = np.resize(tuning.opening_bonuses, count)[:, None] * (gains >= thresholds[:, None])
    powers = np.resize(tuning.opening_powers, len(shares))[::-1, None]
    return _reach(terms) * np.vstack([shares[:, None] * gains**powers, steps, singles])


def random_bonuses(terms: Terms, count: int, rng: np.random.Generator) -> Floats:
    """Equally many for one outcome, above a threshold, and scattered over the better outcomes."""
    gains = terms.gains
    shape = count, len(gains)
    outcome = rng.integers(len(gains), size=count)
    scattered = rng.random(shape) * (rng.random(shape) < (1 + gains) / 3)
    kinds = np.arange(len(gains)) == outcome[:, None], gains >= gains[outcome, None], scattered
    sizes = _reach(terms) * rng.random((count, 1)) ** 2
    return sizes * np.choose(rng.integers(len(kinds), size=(count, 1)), kinds)


def variations(
    parents: Floats, count: int, steps: Range, rng: np.random.Generator, tuning: Tuning
) -> Floats:
    """Random changes, mostly to the first parents, of sizes that are log-uniform in `steps`.

    Each is the sum of one or two moves: of the scale, of one payment, of the payments from one
    upwards, of every payment, or along the line between two parents, which tends to follow a ridge.
    """

    def parent() -> Floats:
        return parents[(len(parents) * rng.random(count) ** tuning.eagerness).astype(int)]

    base, outcomes = parent(), parents.shape[1]
    size = np.maximum(base.max(axis=1, keepdims=True), tuning.small_bonus)

    def move() -> Floats:
        outcome = rng.integers(outcomes, size=(count, 1))
        kinds = (
            base,
            size * (np.arange(outcomes) == outcome),
            size * (base >= np.take_along_axis(base, outcome, axis=1)),
            base * rng.standard_normal(base.shape),
            (away := parent() - base) * size / (np.abs(away).max(axis=1, keepdims=True) + 1e-12),
        )
        kind = np.choose(rng.integers(len(kinds), size=(count, 1)), kinds)
        return kind * rng.standard_normal((count, 1))

    moves = move() + move() * rng.integers(2, size=(count, 1))
    return base + log_uniform(rng, steps, (count, 1)) * moves


def changes(
    terms: Terms, ranked: Floats, count: int, steps: Range, rng: np.random.Generator, tuning: Tuning
) -> Floats:
    """Contracts made from the best of each hill among `ranked`, by a variation or by a leap.

    A leap sets one payment or a run of them to a new level, or goes to a random contract.
    """
    hills = ranked[:1] - terms.lowest
    while len(hills) < tuning.leaders:
        apart = distances(ranked - terms.lowest, hills, tuning) > tuning.small_bonus * len(hills)
        if not apart.any():
            break
        hills = np.vstack([hills, ranked[apart.argmax()] - terms.lowest])
    varied, outcomes = variations(hills, count, steps, rng, tuning), np.arange(ranked.shape[1])
    first, last = np.sort(rng.integers(len(outcomes), size=(2, count, 1)), axis=0)
    spans = outcomes == first, (first <= outcomes) & (outcomes <= last), outcomes >= 0
    kind = rng.integers(len(spans), size=(count, 1))
    leaps = np.choose(kind, spans) & (rng.random((count, 1)) < tuning.leaps)
    levels = np.where(kind == 2, random_bonuses(terms, count, rng), _levels(varied, rng))
    return terms.nearest(terms.lowest + np.where(leaps, levels, varied))


def distances(bonuses: Floats, others: Floats, tuning: Tuning) -> Floats:
    """How far each row is from the nearest of `others`, in amounts and in shape."""

    def shapes(rows: Floats) -> Floats:
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + tuning.small_bonus)

    return (cdist(bonuses, others) + cdist(shapes(bonuses), shapes(others)) / 2).min(axis=1)


def steps_for(rounds: float, tuning: Tuning) -> Range:
    """The finest and the widest change that is worth trying after so many rounds."""
    return min(tuning.finest_step / np.sqrt(rounds), tuning.widest_step / 2), tuning.widest_step


def log_uniform(rng: np.random.Generator, limits: Range, shape: tuple[int, ...]) -> Floats:
    """Random numbers that favour no order of magnitude between the limits."""
    return np.exp(rng.uniform(np.log(limits[0]), np.log(limits[1]), shape))


def _levels(bonuses: Floats, rng: np.random.Generator) -> Floats:
    """A payment for each row, which is mostly a small share of its largest."""
    return bonuses.max(axis=1, keepdims=True) * rng.exponential(size=(len(bonuses), 1)) ** 2 / 3


def _reach(terms: Terms) -> float:
    """The size of a large bonus. Under a tight bound the best contracts reach it, so pass it."""
    return min(1, 2 * terms.room)
