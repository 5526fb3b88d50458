"""Whether any contract has been shown to beat the status quo."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from instances.validation import Floats
from learners.experiment.decision.comparison import Comparison
from learners.experiment.state.settings import Settings

#: The share of a wave's rounds for the status quo, and again for its challenger.
DUEL_SHARE = 0.3
# With no contract ahead, the rounds needed are those for a gain of this share of the values' range.
_GAIN_WORTH_FINDING = 0.05
# With no results, a round's profit is taken to have a standard deviation of this share of it.
_USUAL_SPREAD = 0.35
#: A verdict comes at about this many standard errors.
STANDARD_ERRORS = 4.5


@dataclass(frozen=True, eq=False)
class Verdict:
    """`better` says whether `contract` is shown to beat the status quo.

    `interval` holds its gain a round, and `gain` is the one observed. There is a chance of at most
    5% that any such interval ever misses, however often one looks. Without a win, `contract` is
    the one nearest to it, and `rounds_needed` is roughly how many more rounds of the whole
    experiment would show a gain of `assumed_gain`. Until some contract has run beside the status
    quo, `contract` is the status quo, `gain` is None and the interval says nothing.
    """

    better: bool
    contract: Floats
    interval: tuple[float, float]
    gain: float | None = None
    rounds_needed: int | None = None
    assumed_gain: float | None = None
    decision: Literal["switch", "keep", "continue"] = "continue"
    #: With "continue", about what the further `rounds_needed` will pay in all.
    cost: float | None = None
    #: The gain a round that is worth having, which "keep" rules out.
    min_gain: float | None = None
    #: The share of the variance that `before` took out, if there was any `before`.
    noise_removed: float | None = None


def judge(
    settings: Settings, comparison: Comparison | None, prospect: float | None = None
) -> Verdict:
    """The verdict on the contracts that keep to the terms. One that was paid needs no rounding."""
    if comparison is None:
        return _nothing_compared(settings)
    if not (allowed := settings.allows(comparison.contracts, any_unit=True)).any():
        return _nothing_compared(settings)
    gains, low = comparison.bets.gains, np.where(allowed, comparison.low, -np.inf)
    leader, rounds, assumed = int(low.argmax()), None, None
    if low[leader] <= 0:
        ahead = allowed & (gains > 0)
        hopes = np.where(ahead, gains, _GAIN_WORTH_FINDING * settings.terms.stake)
        weights = comparison.bets.weight_needed(hopes, comparison.risks)
        if np.isfinite(weights[ahead]).any():
            leader = int(np.where(ahead, weights, np.inf).argmin())
        if np.isfinite(weights[leader]):
            # A unit of weight takes two rounds on each side.
            rounds, assumed = _roughly(2 * weights[leader] / DUEL_SHARE), float(hopes[leader])
    worth = settings.min_gain or _GAIN_WORTH_FINDING * settings.terms.stake
    keep = low[leader] <= 0 and max(comparison.high[allowed].max(), prospect or 0) < worth
    rounds, assumed = (None, None) if keep else (rounds, assumed)
    return Verdict(
        bool(low[leader] > 0),
        comparison.contracts[leader].copy(),
        (float(low[leader]), float(comparison.high[leader])),
        float(gains[leader]),
        rounds,
        assumed,
        "switch" if low[leader] > 0 else "keep" if keep else "continue",
        rounds and rounds * float(settings.baseline.mean()),
        worth,
    )


def _nothing_compared(settings: Settings) -> Verdict:
    widest = max(float(np.ptp(settings.values - settings.baseline)), settings.terms.stake)
    verdict = Verdict(False, settings.baseline.copy(), (-widest, widest))
    if settings.status_quo is None:
        return verdict
    weight = (STANDARD_ERRORS * _USUAL_SPREAD / _GAIN_WORTH_FINDING) ** 2
    hope = _GAIN_WORTH_FINDING * settings.terms.stake
    return replace(verdict, rounds_needed=_roughly(2 * weight / DUEL_SHARE), assumed_gain=hope)


def _roughly(rounds: float) -> int:
    """Rounded up to two digits."""
    step = 10 ** max(len(str(math.ceil(rounds))) - 2, 0)
    return max(math.ceil(rounds / step), 1) * step
