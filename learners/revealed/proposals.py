"""A wave of contracts to try: the model's optima, and random changes to good contracts."""

from functools import cached_property

import numpy as np

from instances.validation import Floats
from learners.revealed.belief import Belief
from learners.revealed.log import Log
from learners.revealed.shapes import (
    changes,
    distances,
    log_uniform,
    random_bonuses,
    steps_for,
    variations,
)
from learners.revealed.terms import Terms
from learners.revealed.tuning import Tuning

_TIE_BREAK = 1e-6


class Proposer:
    """Proposes contracts, in stakes. `ranking` lists the log's rows from best to worst."""

    def __init__(
        self, terms: Terms, log: Log, belief: Belief, ranking: np.ndarray, seed: int, tuning: Tuning
    ) -> None:
        self._terms, self._log, self._belief, self._tuning = terms, log, belief, tuning
        self._seed = [seed, len(log), int(log.rounds.sum())]
        self._ranked = terms.nearest(log.contracts[ranking[: tuning.rows]])
        self._leaders = self._ranked[: tuning.leaders]
        self._best_rounds = float(log.rounds[ranking[0]])
        self._steps = steps_for(log.rounds.sum(), tuning)

    def wave(self, arms: int, each: float, last: bool) -> Floats:
        """Contracts that will get about `each` rounds apiece.

        The last wave has no later one to inform, so it holds only possible winners. With few
        rounds it avoids risks, and measures them well.
        """
        rng = np.random.default_rng([*self._seed, *b"wave"])
        terms, tuning = self._terms, self._tuning
        # Rounding at one random offset keeps the total, and gives each kind its share on average.
        trimming = tuning.trims * (each / (each + tuning.ample) if last else 1)
        shares = np.cumsum([trimming, tuning.changes * (not last)])
        trims, free = (arms * shares + rng.random()).astype(int)
        wave = self._promising(arms - free, retest=last or self._best_rounds < each / 2)
        # The model's agents are a little warm, and keep a margin that an exact one does not need.
        cuts = log_uniform(rng, self._steps, (trims, 1))
        good = np.resize(np.vstack([self._leaders[:1], wave]), (trims, wave.shape[1]))
        wave = np.vstack([wave, terms.with_bonus((1 - cuts) * (good - terms.lowest))])
        return np.vstack([wave, *self._hopeful(arms - len(wave), wave, rng)])

    @cached_property
    def candidates(self) -> tuple[Floats, Floats]:
        """Contracts at and near the agents' optima, led by the best tried; and their utilities."""
        terms, belief, tuning = self._terms, self._belief, self._tuning
        rng = np.random.default_rng(self._seed)
        random = terms.with_bonus(random_bonuses(terms, tuning.pool, rng))
        optima = belief.optima(self._leaders, np.vstack([self._ranked, random]), rng)
        best = optima[:, 0] - terms.lowest
        # An optimum lies at the edge of a cliff, so a little more pay is safer.
        safer = best * (1 + log_uniform(rng, self._steps, (len(best), 1)) / 2)
        found = terms.with_bonus(np.vstack([safer, best.mean(axis=0)]))
        contracts = np.vstack([self._leaders, *optima, found])
        draws = belief.utilities(contracts)
        parents = contracts[np.argsort(-draws.mean(axis=0))[: tuning.leaders]] - terms.lowest
        more = terms.with_bonus(variations(parents, tuning.pool, self._steps, rng, tuning))
        return np.vstack([contracts, more]), np.hstack([draws, belief.utilities(more)])

    def _promising(self, count: int, retest: bool) -> Floats:
        """The best on average, and then in turn those that most improve on the wave so far."""
        contracts, draws = self.candidates
        picks = [int(draws.mean(axis=0).argmax()), *([0] if retest else [])]
        bar = draws[:, :1]
        # Once nothing promises a gain, the smallest loss decides.
        losses = _TIE_BREAK * np.maximum(bar - draws, 0).mean(axis=0)
        while len(picks) < min(count, len(contracts)):
            scores = np.maximum(draws - bar, 0).mean(axis=0) - losses
            scores[picks] = -np.inf
            picks.append(int(scores.argmax()))
            bar = np.maximum(bar, draws[:, picks[-1:]])
        return contracts[picks[:count]]

    def _hopeful(self, count: int, wave: Floats, rng: np.random.Generator) -> list[Floats]:
        """Changes that some agent likes or that are unlike any tried, in a new mix for each."""
        if not count:
            return []
        terms, tuning, picks = self._terms, self._tuning, []
        pool = changes(terms, self._ranked, max(2 * tuning.pool, count), self._steps, rng, tuning)
        hopes, bonuses = self._belief.utilities(pool).max(axis=0), pool - terms.lowest
        far = distances(bonuses, np.vstack([self._log.contracts, wave]) - terms.lowest, tuning)
        for novelty in tuning.novelty * rng.random(count):
            picks.append(pool[pick := (hopes + novelty * far).argmax()])
            far, hopes[pick] = np.minimum(far, distances(bonuses, bonuses[[pick]], tuning)), -np.inf
        return picks
