"""The loss of an agent on the evidence, and Levenberg–Marquardt steps that lower it."""

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dposv

from instances.validation import Floats
from learners.revealed.evidence import TINY, Evidence, deviance
from learners.revealed.model import Agents
from learners.revealed.prior import Prior
from learners.revealed.tuning import Tuning

# The shares of a step that are tried in turn, and what each does to the damping if it is taken.
_LINE_SEARCH = (1.0, 0.25), (0.35, 2.0), (0.1, 5.0), (0.02, 20.0)
_DAMPING_LIMITS = 0.05, 1e4
# No logit or logarithm moves further than this in one step.
_LONGEST_MOVE = 3.0
# Factors on the curvature's diagonal: against rounding error, and to hold a parameter at a limit.
_RIDGE, _HOLD = 1e-11, 1e6
# A count below this is jittered no more than this one.
_RAREST_COUNT = 0.1
# The constant in the temperature may fall to this share of the least multiple.
_CONSTANT_SHARE = 1 / 30


class Objective:
    """A robust multinomial loss plus the prior, with no row worth more than `cap` rounds.

    Each agent descends on counts and a prior that are jittered in its own way, so the agents end
    about as far apart as the posterior is wide.
    """

    def __init__(
        self, evidence: Evidence, cap: float, prior: Prior, scatter: Floats, tuning: Tuning
    ) -> None:
        self.contracts, self.prior, self._scatter = evidence.contracts, prior, scatter
        self.tuning = tuning
        self.counts = np.minimum(evidence.worth, cap)[:, None] * evidence.frequencies
        self.rounds = self.counts.sum(axis=1)
        sd = tuning.jitter * np.sqrt(np.log1p(1 / np.maximum(self.counts, _RAREST_COUNT)))
        self._jittered = self.counts * np.exp(sd * evidence.jitter - sd**2 / 2)
        self._outlier = tuning.outlier * prior.layout.outcomes
        coldest = tuning.coldest / np.sqrt(self.rounds.sum())
        self.low = prior.low.copy()
        self.low[prior.layout["temperatures"]] = np.log([_CONSTANT_SHARE * coldest, coldest])

    def deviances(self, parameters: Floats) -> Floats:
        """How badly each agent explains each row's true counts."""
        return deviance(self.counts, Agents(self.prior.layout, parameters).respond(self.contracts))

    def misfit(self, deviances: Floats) -> Floats:
        """Minus the log likelihood, but one row that an agent cannot explain does not ruin it."""
        return self._outlier / 2 * np.log1p(deviances / self._outlier).sum(axis=-1)

    def step(self, parameters: Floats, damping: Floats) -> tuple[Floats, Floats]:
        """Every agent's parameters and damping after one step."""
        losses, moves = self._moves(parameters, damping)
        parameters, damping = parameters.copy(), damping.copy()
        left = np.arange(len(parameters))
        for length, factor in _LINE_SEARCH:
            trial = np.clip(parameters[left] + length * moves[left], self.low, self.prior.high)
            chances = Agents(self.prior.layout, trial).respond(self.contracts)
            misfit = self.misfit(deviance(self._jittered[left], chances))
            better = misfit + self.prior.energy(trial - self._scatter[left]) < losses[left]
            parameters[left[better]] = trial[better]
            damping[left[better]] *= factor
            left = left[~better]
            if not len(left):
                break
        damping[left] *= factor
        return parameters, np.clip(damping, *_DAMPING_LIMITS)

    def _moves(self, parameters: Floats, damping: Floats) -> tuple[Floats, Floats]:
        """Each agent's loss, and its Gauss–Newton move."""
        prior, agents = self.prior, Agents(self.prior.layout, parameters)
        choice = agents.choose(self.contracts)
        deviances = deviance(self._jittered, choice.outcomes.mT)
        trust = 1 / (1 + deviances / self._outlier)[:, None]
        chances, counts = choice.outcomes + TINY, self._jittered.mT
        expected = counts.sum(axis=1, keepdims=True) * chances
        # Fisher's weights overshoot on an outcome that is seen far more often than expected.
        weights = np.sqrt(trust * (expected + np.maximum(counts, expected)) / 2) / chances
        residuals = trust * (counts - expected) / chances / weights
        pulls = -prior.offsets(parameters - self._scatter) @ prior.precision
        moves = np.zeros_like(parameters)
        for agent, own in enumerate(parameters):
            slopes = agents.slopes(choice, agent, weights[agent]).reshape(len(own), -1)
            pull = pulls[agent] + slopes @ residuals[agent].ravel()
            curvature = dsyrk(1.0, slopes.T, 1 + damping[agent], prior.precision, trans=1)
            held = ((own <= self.low) & (pull < 0)) | ((own >= prior.high) & (pull > 0))
            curvature.flat[:: len(own) + 1] *= 1 + _RIDGE + _HOLD * held
            _, move, failed = dposv(curvature, pull, overwrite_a=1)
            if not failed:
                moves[agent] = move / max(np.abs(move).max() / _LONGEST_MOVE, 1)
        return self.misfit(deviances) + prior.energy(parameters - self._scatter), moves
