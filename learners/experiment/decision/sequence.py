"""Confidence sequences for the gain of challengers over a status quo, compared wave by wave.

This is the empirical Bernstein bet of Waudby-Smith and Ramdas, *Estimating means of bounded random
variables by betting*, for two samples. In a wave with n rounds of a challenger and m of the status
quo, a stake λ puts λm/(n + m) on each of the n profits and −λn/(n + m) on each of the m. What the
wave does to both alike cancels. With D the difference of the two means, g the wave's true gain and
w = nm/(n + m), the bettor's wealth

    exp(λ Σ w (D − g) − penalty(λ))

is a supermartingale over the waves, whatever the distributions and however earlier waves decided n
and m. So is its mean over a grid of stakes, and by Ville's inequality that mean ever reaches 1/α
with a chance of at most α. What is bounded is Σ w g / Σ w, the gain averaged over the waves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.validation import Floats

# Stakes, in units of one over the range of a round's profit. The last suits 10¹⁹ rounds.
_STAKES = 1.7 * 2 ** (-np.arange(64) / 2)
# The first so many stakes, which suit a few thousand rounds, start with half of the wealth.
_USUAL_STAKES = 8
_NEWTON_STEPS = 4
_ROWS_AT_ONCE = 20_000


def share(rank: ArrayLike, usual: float) -> Floats:
    """Shares for ranks 1, 2, … that sum to 1. The first `usual` ranks get half of it."""
    place = np.asarray(rank, dtype=np.float64) + usual
    return usual / ((place - 1) * place)


_LOG_WEALTH = np.log(share(np.arange(1, len(_STAKES) + 1), _USUAL_STAKES))


@dataclass(frozen=True, eq=False)
class Side:
    """The profits of one side of each comparison: a row for each challenger and wave."""

    rounds: Floats
    means: Floats
    #: The sum of the squared errors made by predicting each profit from those before it.
    errors: Floats
    #: The highest profit that a round can give, less the lowest.
    spans: Floats

    @classmethod
    def of(cls, profits: Floats, counts: Floats, owners: NDArray[np.intp]) -> "Side":
        """From each row's profit and count for each outcome. A challenger's rows are in a run.

        Counts do not say in which order the rounds came. Any order makes a valid bet, so by
        Jensen's inequality the errors may be averaged over all orders, which has a closed form.
        """
        from scipy.special import digamma

        rounds = counts.sum(axis=1)
        lowest, highest = profits.min(axis=1), profits.max(axis=1)
        means = (counts * profits).sum(axis=1) / rounds
        squares = (counts * (profits - means[:, None]) ** 2).sum(axis=1)
        # A wave's first round is predicted by the wave before, or else by the middle of the range.
        follows = np.append(False, owners[1:] == owners[:-1])
        guesses = np.where(follows, np.roll(means, 1), (lowest + highest) / 2)
        harmonic = digamma(rounds) + np.euler_gamma
        later = squares * (1 + harmonic / np.maximum(rounds - 1, 1))
        errors = squares / rounds + (means - guesses) ** 2 + later
        return cls(rounds, means, errors, highest - lowest)


class Bets:
    """The bets on every challenger. `owners` numbers each row's challenger from 0, rising."""

    def __init__(self, own: Side, base: Side, owners: NDArray[np.intp]) -> None:
        first = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
        both = own.rounds + base.rounds
        weights = own.rounds * base.rounds / both
        #: Σ w for each challenger: a quarter of the rounds, if both sides had equally many.
        self.weights: Floats = np.bincount(owners, weights).astype(np.float64)
        #: The observed gain a round.
        self.gains: Floats = np.bincount(owners, weights * (own.means - base.means)) / self.weights
        spans = np.maximum(own.spans, base.spans)[first]
        #: The grid of stakes for each challenger, and what betting each has cost so far.
        self.stakes = _STAKES / np.where(spans > 0, spans, 1)[:, None]
        self.penalties = np.zeros_like(self.stakes)
        self._penalty_rates = np.zeros_like(self.stakes)
        for side, parts in ((own, base.rounds / both), (base, own.rounds / both)):
            for start in range(0, len(owners), _ROWS_AT_ONCE):
                at = slice(start, start + _ROWS_AT_ONCE)
                stakes = self.stakes[owners[at]] * parts[at, None]
                penalties = _penalty(stakes, side.spans[at], side.errors[at])
                np.add.at(self.penalties, owners[at], penalties)
            # In even waves to come, a unit of weight is two rounds a side, each at half the stake.
            variances = np.bincount(owners, side.errors) / np.bincount(owners, side.rounds)
            self._penalty_rates += _penalty(self.stakes / 2, side.spans[first], 2 * variances)

    def radii(self, risks: Floats) -> Floats:
        """How far each observed gain ever exceeds the truth, but for a chance of its risk.

        The same holds for falling short of it.
        """
        slopes = self.stakes * self.weights[:, None]
        hurdles = self._hurdles(risks)
        # Start where one stake alone reaches the goal. Newton's steps on a convex function come
        # down from there without passing the root, so stopping early errs on the safe side.
        radii = (hurdles / slopes).min(axis=1)
        for _ in range(_NEWTON_STEPS):
            wealth = np.exp(slopes * radii[:, None] - hurdles)
            total = wealth.sum(axis=1)
            radii = radii - np.log(total) * total / (wealth * slopes).sum(axis=1)
        return radii

    def weight_needed(self, gains: Floats, risks: Floats) -> Floats:
        """The further weight that would show each challenger better, if it gains this much."""
        lacking = self._hurdles(risks) - self.stakes * (self.gains * self.weights)[:, None]
        growth = self.stakes * gains[:, None] - self._penalty_rates
        needed = np.divide(lacking, growth, out=np.full_like(growth, np.inf), where=growth > 0)
        return np.maximum(needed.min(axis=1), 0)

    def _hurdles(self, risks: Floats) -> Floats:
        return self.penalties - _LOG_WEALTH - np.log(risks)[:, None]


def _penalty(stakes: Floats, spans: Floats, errors: Floats) -> Floats:
    """Fan's bound on what betting costs; infinite for a stake that one round could lose whole."""
    at_risk = stakes * spans[:, None]
    safe = np.where(at_risk < 1, at_risk, 0)
    # (−log(1 − x) − x) / x², whose two terms cancel for small x. There 1/2 + x lies just above it.
    large = np.maximum(safe, 1e-4)
    factor = np.where(safe < 1e-4, 0.5 + safe, (-np.log1p(-large) - large) / large**2)
    return np.where(at_risk < 1, factor * stakes**2 * errors[:, None], np.inf)
