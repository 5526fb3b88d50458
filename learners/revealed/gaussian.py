"""Conditioning draws of a standard normal vector on noisy linear equations and inequalities."""

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.special import erfcx

from instances.validation import Floats

# Added to each variance in proportion, so that repeated facts leave the matrices positive.
_JITTER = 1e-10
_SURPRISE = 9.0
_PROPAGATIONS = 4


class Draws:
    """Row 0 of `points` is the mean; the others are draws, in pairs mirrored about it.

    Call `equate` once, then `restrict` at most once.
    """

    def __init__(self, size: int, count: int, rng: np.random.Generator) -> None:
        self._count, self._rng = count, rng
        self.points = self._noise(np.ones(size))
        self._settled = np.zeros((0, size))

    def equate(self, offsets: Floats, rows: Floats, variance: Floats) -> None:
        """Learn that offsets + rows·x is 0, up to noise.

        An equation that the others contradict is loosened: it is a wrong fact, not a strong one.
        """
        if not len(rows):
            return
        gram = rows @ rows.T
        variance = variance + _JITTER * np.diag(gram)
        whiten = _whitener(gram, variance)
        for _ in range(3):
            precision = (whiten**2).sum(axis=0)
            surprise = (whiten @ offsets @ whiten) ** 2 / precision
            if surprise.max() < _SURPRISE:
                break
            wrong = surprise > max(_SURPRISE, surprise.max() / 4)
            variance = variance + wrong * (surprise / 4 - 1) / precision
            whiten = _whitener(gram, variance)
        self._settled = whiten @ rows
        misfit = self.points @ self._settled.T + (offsets + self._noise(variance)) @ whiten.T
        self.points -= misfit @ self._settled

    def restrict(self, offsets: Floats, rows: Floats, variance: Floats) -> None:
        """Learn that offsets + rows·x is at least 0, up to noise."""
        if not len(rows):
            return
        free = rows - rows @ self._settled.T @ self._settled
        gram, floor = free @ rows.T, _JITTER * (rows**2).sum(axis=1)
        gram = (gram + gram.T) / 2 + np.diag(floor)
        levels = self.points @ rows.T + offsets
        targets, spread = _stand_ins(levels[0], gram, variance + floor)
        whiten = _whitener(gram, spread)
        self.points -= (levels - targets - self._noise(spread)) @ whiten.T @ whiten @ free

    def _noise(self, variance: Floats) -> Floats:
        half = self._rng.standard_normal((self._count // 2, len(variance))) * np.sqrt(variance)
        mirrored = np.stack([half, -half], axis=1).reshape(-1, len(variance))
        return np.vstack([np.zeros(len(variance)), mirrored])


def _whitener(gram: Floats, variance: Floats) -> Floats:
    """W with WᵀW = (gram + diag(variance))⁻¹; the inverse itself would lose too many digits."""
    return dtrtri(np.linalg.cholesky(gram + np.diag(variance)), lower=1)[0]


def _stand_ins(mean: Floats, gram: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Normal observations that act like level + noise ≥ 0, by expectation propagation."""
    prior = np.maximum(np.diag(gram), 0) + noise
    noise = noise + np.maximum(np.minimum(mean, 0) ** 2 / 6 - prior, 0)
    precision, targets = 1e-6 / prior, mean
    for _ in range(_PROPAGATIONS):
        whiten = _whitener(gram, 1 / precision)
        diagonal = (whiten**2).sum(axis=0)
        # What the other observations say of each level.
        centre = targets - whiten @ (targets - mean) @ whiten / diagonal
        cavity = np.maximum(1 / diagonal - 1 / precision, 0)
        total = cavity + noise
        z = np.clip(centre / np.sqrt(total), -30, 6)
        hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
        shrinkage = np.clip(hazard * (z + hazard), 1e-9, 1 - 1e-6)
        old, new = 0.4 * precision, 0.6 * shrinkage / (total - shrinkage * cavity)
        precision = old + new
        targets = (old * targets + new * (centre + np.sqrt(total) / (z + hazard))) / precision
    return targets, 1 / precision
