"""What is believed about the agent before any data: two normal laws on the model's parameters.

One is centred near the agent of theory, and the other on a crowd of people.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import rankdata

from instances.validation import Floats
from learners.revealed.model import Layout
from learners.revealed.tuning import Tuning

# Logits stay within this, and the other parameters within these, so that nothing overflows.
_LARGEST_LOGIT = 30.0
_LIMITS = {
    "costs": (1e-7, 1e4),
    "temperatures": (1e-6, 10),
    "aversion": (1e-3, 3),
    "spread": (1e-6, 2.5),
}


class Prior:
    """Actions stand in order of cost. Dearer ones tend to better outcomes; neighbours are alike."""

    def __init__(self, values: Floats, tuning: Tuning) -> None:
        self.layout = layout = Layout(tuning.actions, len(values), tuning.types)
        effort = np.linspace(-0.5, 0.5, layout.actions)
        quality = (rankdata(values) - 1) / max(len(values) - 1, 1) - 0.5
        root = tuning.cost_root
        low, high = np.power(tuning.cost_range, 1 / root)
        ladder = np.linspace(low, high, layout.actions - 1) ** root
        *usual, people = tuning.traits
        self.mean = np.concatenate(
            [
                tuning.tilt * np.outer(effort, quality).ravel(),
                np.log([*ladder, *tuning.temperatures, *usual]),
                np.zeros(2 * layout.types),
            ]
        )
        self._people = self.mean.copy()
        self._people[layout["aversion"]] = self._people[layout["spread"]] = np.log(people)
        costs = tuning.trait_sd**2 * _alike(effort[1:], 2 * tuning.likeness)
        others = [2 * tuning.trait_sd] * 2 + [tuning.trait_sd] * 2
        others += [tuning.type_sd] * 2 * layout.types
        covariance = block_diag(
            _table_covariance(effort, quality, tuning),
            costs + tuning.rough_sd**2 * np.eye(len(ladder)),
            np.diag(np.square(others)),
        )
        self.precision = np.linalg.inv(covariance)
        self._root = np.linalg.cholesky(covariance)
        self.high = np.full(layout.size, _LARGEST_LOGIT)
        self.low = -self.high
        for part, limits in _LIMITS.items():
            self.low[layout[part]], self.high[layout[part]] = np.log(limits)

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of random offsets from a centre, in opposite pairs."""
        half = rng.standard_normal(((count + 1) // 2, len(self.mean))) @ self._root.T
        return np.vstack([half, -half])[:count]

    def place(self, scatter: Floats) -> Floats:
        """Parameters at these offsets, from each of the two centres in turn."""
        person = np.arange(len(scatter)) % 2 == 1
        centres = np.where(person[:, None], self._people, self.mean)
        return np.clip(centres + scatter, self.low, self.high)

    def offsets(self, parameters: Floats) -> Floats:
        """How far each row lies from the nearer centre."""
        between = self._people - self.mean
        person = (parameters - self.mean - between / 2) @ (self.precision @ between) > 0
        return parameters - self.mean - person[:, None] * between

    def energy(self, parameters: Floats) -> Floats:
        """Minus the log density of each row."""
        offsets = self.offsets(parameters)
        return 0.5 * ((offsets @ self.precision) * offsets).sum(axis=1)


def _alike(ranks: Floats, reach: float) -> Floats:
    return np.exp(-0.5 * ((ranks[:, None] - ranks) / reach) ** 2)


def _table_covariance(effort: Floats, quality: Floats, tuning: Tuning) -> Floats:
    """Effort may change any outcome, the worst alone, or the tilt. The free action stands apart."""
    is_worst = 1.0 * (quality == quality.min())
    worst, tilt = np.outer(is_worst, is_worst), np.outer(quality, quality)
    any_outcome = (np.eye(len(quality)) + _alike(quality, tuning.likeness)) / 2
    smooth = _alike(effort, 2 * tuning.likeness) + np.diag(effort == effort.min()) / 2
    covariance = tuning.smooth_sd**2 * np.kron(smooth, any_outcome + worst + tilt)
    return covariance + tuning.rough_sd**2 * np.eye(len(covariance))
