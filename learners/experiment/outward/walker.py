"""Advice that starts from today's plan, and goes as far from it as the evidence allows."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.validation import Floats
from learners.experiment.outward.dials import DIALS, Dials
from learners.experiment.outward.findings import Findings
from learners.experiment.outward.posterior import Posterior
from learners.experiment.outward.steps import Steps
from learners.experiment.state.journal import Row
from learners.experiment.state.settings import Settings
from learners.problem import ContractQuery
from learners.revealed import Adviser, Log
from learners.wave_limits import share_rounds

# Plans this near, in swings, pay the same.
_SAME = 1e-9


class Field(NamedTuple):
    """Plans, with each workforce's gain from them, and the covariance that the process adds."""

    plans: Floats
    gains: Floats
    covariance: Floats

    @property
    def means(self) -> Floats:
        return self.gains.mean(axis=0)

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.gains.var(axis=0) + np.maximum(self.covariance.diagonal(), 0))


class Walker:
    """It answers as an `Adviser` does. The same arguments give the same advice.

    The `adviser` lends it scouts, and gives the advice where people are unlike its own model.
    """

    def __init__(
        self, settings: Settings, rows: Sequence[Row], adviser: Adviser, dials: Dials = DIALS
    ) -> None:
        self._settings, self._adviser, self._dials = settings, adviser, dials
        self._rows = rows
        self.log: Log = adviser.log
        self._step = dials.step if settings.scores is None else dials.step_in_scores
        start = settings.limits.nearest(settings.limits.lowest + self._step * settings.terms.gains)
        self._today = start if settings.status_quo is None else settings.status_quo

    def propose(
        self, arms: int, rounds: int, waves_left: float | None = None, beside: ArrayLike = ()
    ) -> list[ContractQuery]:
        """At most `arms` plans, which share `rounds`, for a wave that has those `beside` them."""
        arms, wave = min(arms, rounds), []
        if scouts := self._scouts(arms, rounds):
            known = np.vstack([self._today, self.findings.contracts])
            for query in self._scouting(scouts, rounds * scouts // arms, waves_left):
                wave.append(ContractQuery(self._steps.towards(query.contract, known), query.rounds))
        if arms > scouts:
            plans = self._draws(arms - scouts, np.reshape(beside, (-1, len(self._today))))
            sizes = share_rounds([1] * len(plans), rounds - rounds * scouts // arms)
            wave += map(ContractQuery, plans, sizes)
        return wave

    def recommend(self) -> Floats:
        """The plan whose gain is highest after an allowance for doubt."""
        if not len(self.findings):
            return self._tried.plans[0].copy()
        if self.overruled:
            return self._advisers_choice()
        field = self._field
        doubts = self._dials.doubt * field.errors
        doubts[len(self._tried.plans) :] *= 2
        return field.plans[(field.means - doubts).argmax()].copy()

    def predict(self, contracts: ArrayLike, model_only: bool = False) -> Floats:
        """The expected shares of the outcomes under a plan, or under each row of several."""
        if self.overruled:
            return self._adviser.predict(contracts, model_only)
        shares = self.posterior.respond(np.atleast_2d(contracts), not model_only).mean(axis=0)
        return _proper(shares).reshape(np.shape(contracts))

    def utility_draws(self, contracts: ArrayLike) -> Floats:
        """Plausible profits a round, as draws × contracts. They are few, and trust the model."""
        if self.overruled:
            return self._adviser.utility_draws(contracts)
        plans = np.atleast_2d(contracts)
        return (self.posterior.respond(plans) * (self._settings.values - plans)).sum(axis=2)

    def prospect(self) -> float:
        """The most that a plan within a step of the leaders may gain, with much good luck."""
        most = (self._field.means + 2 * self._dials.doubt * self._field.errors).max()
        if self.overruled:
            draws = self._adviser.utility_draws([self._today, self._adviser.recommend()])
            most = max(most, np.diff(draws).mean())
        return float(most)

    @cached_property
    def findings(self) -> Findings:
        """The results, as the workforces are fitted to them."""
        return Findings(self._settings, self._rows, self._dials)

    @cached_property
    def overruled(self) -> bool:
        """Whether the adviser's model is the better guide to these results."""
        if self._settings.scores is not None or not len(self.findings):
            return False
        return self.findings.partial or self.posterior.refuted

    @cached_property
    def posterior(self) -> Posterior:
        """The fitted workforces."""
        settings = self._settings
        told = settings.left is not None or settings.scores is not None
        return Posterior(
            self.findings, settings.values, self._today, told, self._rng("fit"), self._dials
        )

    @cached_property
    def _steps(self) -> Steps:
        reach = self._step * self._dials.widening ** self.findings.waves.shape[1]
        return Steps(self._settings, self.findings.levels, reach)

    def _advisers_choice(self) -> Floats:
        """Its best tried plan, unless that is barred or clearly behind the leader within waves.

        Its model knows nothing of waves, of leaving, or of each outcome's own limits.
        """
        best, leader = self._adviser.recommend(untried=False), self._tried.plans[self._ranking[0]]
        if self.log.find(best[None])[0] < 0 or not self._settings.allows(best[None])[0]:
            return leader.copy()
        gains, doubt = self.posterior.gains(np.array([leader, best]))
        behind, variance = gains @ [1, -1], max(np.array([1, -1]) @ doubt @ [1, -1], 0)
        clear = behind.mean() > 2 * self._dials.doubt * np.sqrt(behind.var() + variance)
        return leader.copy() if clear and not self.findings.partial else best

    def _scouts(self, arms: int, rounds: int) -> int:
        if self._settings.scores is not None or not len(self.findings):
            return 0
        if self.overruled:
            return arms - arms // 3
        return (arms + 1) // 2 if self._stuck or rounds >= self._dials.plenty * arms else 0

    def _scouting(self, arms: int, rounds: int, waves_left: float | None) -> list[ContractQuery]:
        """The adviser's proposals. If the walk is stuck, a few rounds ask what high pay brings."""
        limits, usual = self._settings.limits, self.findings.levels.points
        share, size = self._dials.probe
        high = limits.nearest(limits.lowest + share * self._settings.terms.gains)
        few, swing = int(size * rounds / arms), self.posterior.swing
        tried = self.findings.contracts @ usual >= high @ usual - self._dials.apart * swing
        if arms == 1 or not few or tried.any() or not self._stuck:
            return self._adviser.propose(arms, rounds, waves_left)
        others = self._adviser.propose(arms - 1, rounds - few, waves_left)
        return [ContractQuery(high, few), *others]

    @property
    def _stuck(self) -> bool:
        sure = (self._tried.means - self._tried.errors).max()
        return bool(sure < self._dials.stuck * self.posterior.swing)

    def _draws(self, arms: int, beside: Floats) -> Floats:
        """Thompson's draws: each is the best of the safe plans for one plausible workforce."""
        field, dials, posterior, rng = self._field, self._dials, self.posterior, self._rng("wave")
        margins = field.means - field.errors - field.means[self._ranking[0]]
        safe = margins >= min(-dials.risk * posterior.swing, np.quantile(margins, 1 - dials.safest))
        variances, directions = np.linalg.eigh(field.covariance)
        spread = directions * np.sqrt(np.maximum(variances, 0))
        apart, chosen = posterior.distances(field.plans, beside).min(axis=1, initial=np.inf), []
        for gains in np.resize(rng.permutation(field.gains), (arms, len(field.plans))):
            spaced = safe & (apart >= dials.apart)
            if not (free := spaced if spaced.any() else safe & (apart > _SAME)).any():
                break
            draw = gains + spread @ rng.standard_normal(len(gains))
            chosen.append(np.where(free, draw, -np.inf).argmax())
            apart = np.minimum(
                apart, posterior.distances(field.plans, field.plans[chosen[-1:]])[:, 0]
            )
        return field.plans[chosen or self._ranking[:1]]

    @cached_property
    def _tried(self) -> Field:
        """Today's plan, or the nearest that is allowed, and then the allowed ones that ran."""
        settings, plans = self._settings, np.unique(self.findings.contracts, axis=0)
        first = self._today[None]
        if not settings.allows(first, any_unit=True)[0]:
            first = settings.limits.nearest(first)
        plans = np.vstack([first, plans[settings.allows(plans) & (plans != first).any(axis=1)]])
        return Field(plans, *self.posterior.gains(plans))

    @cached_property
    def _ranking(self) -> list[int]:
        """The tried plans, from the leader down."""
        tried = self._tried
        return np.argsort(self._dials.doubt * tried.errors - tried.means, kind="stable").tolist()

    @cached_property
    def _field(self) -> Field:
        """The tried plans, and then new ones near the best of them."""
        tried, rng, dials = self._tried.plans, self._rng("plans"), self._dials
        leaders = tried[self._ranking[: dials.leaders]]
        counts = share_rounds([rank**-2 for rank in range(1, len(leaders) + 1)], dials.plans)
        near = [self._steps.around(plan, n, rng) for plan, n in zip(leaders, counts, strict=True)]
        plans = np.vstack([tried, *near])
        plans = plans[np.sort(np.unique(plans, axis=0, return_index=True)[1])]
        return Field(plans, *self.posterior.gains(plans))

    def _rng(self, purpose: str) -> np.random.Generator:
        rounds = int(self.findings.rounds.sum())
        return np.random.default_rng([self._settings.seed, rounds, *purpose.encode()])


def _proper(shares: Floats) -> Floats:
    shares = np.maximum(shares, 0)
    return shares / shares.sum(axis=-1, keepdims=True)
