"""`Experiment` as an Optuna sampler. Importing this module needs the `optuna` extra."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from instances.errors import InputError, import_extra
from learners.experiment.experiment import USUAL_ARMS, USUAL_ROUNDS, Experiment
from learners.experiment.state.journal import Offer
from learners.problem import ContractQuery

if TYPE_CHECKING:
    import optuna
else:
    optuna = import_extra("optuna", "optuna")


class ContractSampler(optuna.samplers.BaseSampler):
    """Makes a trial of each arm of an experiment's waves, for a study in one thread.

    An objective calls `suggest`, runs that contract, and returns `report`. The experiment needs
    the count of each outcome, which a trial's value alone would not give it.
    """

    def __init__(
        self, experiment: Experiment, arms: int = USUAL_ARMS, rounds: int = USUAL_ROUNDS
    ) -> None:
        settings = experiment.settings
        if settings.bound == math.inf:
            raise InputError("Optuna needs a finite bound on payments")
        self.experiment, self.arms, self.rounds = experiment, arms, rounds
        self._names = [f"pay {outcome}" for outcome in settings.outcomes]
        usual = 0.0 if settings.status_quo is None else float(settings.status_quo.max())
        self._highest = max(settings.bound, usual)
        self._waiting: list[tuple[int, Offer]] = []
        self._trials: dict[int, tuple[int, Offer]] = {}

    def suggest(self, trial: optuna.Trial) -> ContractQuery:
        """The trial's contract and rounds. Its parameters are named `pay <outcome>`."""
        if trial.number not in self._trials:
            if not self._waiting:
                plan = self.experiment.plan(self.arms, self.rounds)
                self._waiting = [(plan.wave, offer) for offer in plan.offers]
            self._trials[trial.number] = self._waiting.pop(0)
        payments = [trial.suggest_float(name, 0, self._highest) for name in self._names]
        wave, offer = self._trials[trial.number]
        if tuple(payments) != offer.contract:
            # An enqueued trial is an arm of the user's own, and the planned one keeps its turn.
            self._waiting.insert(0, (wave, offer))
            self._trials[trial.number] = wave, Offer("", tuple(payments), offer.rounds)
        return ContractQuery(np.array(payments), offer.rounds)

    def report(self, trial: optuna.Trial, counts: ArrayLike) -> float:
        """Record the trial's outcomes, and return its mean profit a round, to be maximised."""
        contract, journal = self.suggest(trial).contract, self.experiment.journal
        before = len(journal.records)
        self.experiment.record(contract, counts, wave=self._trials[trial.number][0])
        if len(journal.records) == before:
            raise optuna.TrialPruned("no rounds came back")
        profits = self.experiment.settings.values - contract
        return float(np.average(profits, weights=journal.records[-1].rows[0].counts))

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """Nothing: the payments are chosen together in `suggest`."""
        return {}

    def sample_relative(self, study: Any, trial: Any, search_space: Any) -> dict[str, Any]:
        """Nothing, as the relative search space is empty."""
        return {}

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> float:
        """One payment of the trial's contract."""
        if param_name not in self._names or trial.number not in self._trials:
            raise InputError(f"this sampler chooses contracts through suggest, not {param_name!r}")
        return self._trials[trial.number][1].contract[self._names.index(param_name)]
