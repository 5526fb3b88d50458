"""How likely further rounds are to show a challenger better, or to rule it out."""

import numpy as np

from instances.validation import Floats
from learners.experiment.decision.comparison import Comparison


def chances(comparison: Comparison, arm: int, more: Floats, min_gain: float) -> Floats:
    """The chances that its interval lies above 0, and under `min_gain`, after each further weight.

    The true gain is taken to be the observed one, give or take its standard error.
    """
    from scipy.special import ndtr

    boundaries, bets = comparison.boundaries, comparison.bets
    own = np.flatnonzero(boundaries.owners == arm)[:, None]
    weights = boundaries.evidence.weights[boundaries.runs[own]]
    sums = weights * boundaries.evidence.gains[boundaries.runs[own]]
    below, above = boundaries.radii(own, more)
    # What the further rounds must gain for some boundary to be crossed.
    to_win = ((below * (weights + more) - sums) / more).min(axis=0)
    to_lose = (((min_gain - above) * (weights + more) - sums) / more).max(axis=0)
    spread = np.hypot(bets.spreads[arm], bets.unseen[:, arm].max() / np.sqrt(bets.weights[arm]))
    doubt = spread * np.sqrt(1 / bets.weights[arm] + 1 / more)
    leads = np.array([bets.gains[arm] - to_win, to_lose - bets.gains[arm]])
    return np.asarray(ndtr(leads / doubt) if spread else leads > 0, dtype=np.float64)
