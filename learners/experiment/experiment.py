"""A live experiment: propose a wave, record its results, ask for the verdict."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances import InputError, InputNote
from instances.labels import align, align_table
from instances.limits import MAX_BATCH
from instances.validation import Floats, amounts, whole_number
from learners.experiment.decision.advice import advise
from learners.experiment.decision.comparison import Comparison, compare
from learners.experiment.decision.soundness import uneven_sizes
from learners.experiment.decision.verdict import Verdict, judge
from learners.experiment.planning import plan_wave
from learners.experiment.state.journal import (
    HISTORY,
    MAX_ARMS_IN_A_WAVE,
    Contract,
    Journal,
    Plan,
    Row,
)
from learners.experiment.state.migration import from_format_1
from learners.experiment.state.settings import check_settings
from learners.experiment.state.storage import read_records
from learners.experiment.state.stored import Stored
from learners.experiment.state.waves import Wave, as_wave, check_dates
from learners.problem import ContractQuery
from learners.revealed import Adviser, Log

USUAL_ARMS, USUAL_ROUNDS = 8, 2000


class Experiment(Stored):
    """Finds a better contract in a few waves, and says when it is shown to beat the status quo.

    `values` are the outcomes' worth, and `outcomes` their names. Proposals pay between `floor` and
    `bound`, in whole `unit`s if one is given; `monotone` ones never pay less for a better outcome.
    `waves` is how many are planned, if known. The `status_quo` is an arm of every wave. The waves
    together never pay more than `max_spend`, whatever the outcomes. Reports show amounts in the
    `currency`, such as "$".

    Its state is its `settings` and its `journal`. Models are fitted anew from them.

    >>> experiment = Experiment([0, 10], status_quo=[0, 1])
    >>> experiment.record([0, 1], [800, 200])
    >>> experiment.record([0, 3], [300, 700])
    >>> verdict = experiment.verdict()
    >>> verdict.better, verdict.contract.tolist(), round(verdict.gain, 2)
    (True, [0.0, 3.0], 3.1)
    """

    def __init__(
        self,
        values: ArrayLike,
        bound: float | None = None,
        seed: int | None = None,
        waves: int | None = None,
        status_quo: ArrayLike | None = None,
        *,
        outcomes: Sequence[str] | None = None,
        floor: float = 0.0,
        unit: float | None = None,
        monotone: bool = False,
        max_spend: float | None = None,
        currency: str = "",
    ) -> None:
        settings = check_settings(
            values=values,
            outcomes=outcomes,
            bound=bound,
            floor=floor,
            unit=unit,
            monotone=monotone,
            status_quo=status_quo,
            waves=waves,
            max_spend=max_spend,
            currency=currency,
            seed=seed,
        )
        super().__init__(settings, Journal())
        usual = self.settings.status_quo
        if usual is not None and not self.settings.allows(usual[None], any_unit=True).all():
            message = "the status quo breaks the bound, floor or order of payments, but is offered"
            warnings.warn(f"{message} as it is in every wave", InputNote, stacklevel=2)
        self._adviser: tuple[object, Adviser] | None = None
        # The arrays that `propose` returned, by id. One that comes back late tells its own wave.
        self._issued: dict[int, tuple[Floats, int]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_adviser": None, "_issued": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        settings, journal = state["settings"], state["journal"]
        if not hasattr(journal, "opening"):  # Release 0.1.0 pickled rows of format 1.
            kept = "wave", "contract", "counts", "arm", "basis"
            entries = [
                {"source": record.source, "undone": record.undone}
                | {"rows": [{key: getattr(row, key) for key in kept} for row in record.rows]}
                for record in journal.records
            ]
            from_format_1(entries)
            super().__init__(
                settings, Journal(journal.plans, read_records(entries, len(settings.values)))
            )
            state = {"_adviser": None, "_issued": {}}
        self.__dict__.update(state)

    def propose(self, arms: int = USUAL_ARMS, rounds: int = USUAL_ROUNDS) -> list[ContractQuery]:
        """The next wave: at most `arms` contracts, whose rounds sum to at most `rounds`.

        Until the wave has results, the same arguments give the same wave, and others replace it.
        It is also replaced if other results have left too little money for it.
        """
        plan = self.plan(arms, rounds)
        queries = [ContractQuery(np.array(offer.contract), offer.rounds) for offer in plan.offers]
        self._issued |= {id(query.contract): (query.contract, plan.wave) for query in queries}
        return queries

    def plan(self, arms: int = USUAL_ARMS, rounds: int = USUAL_ROUNDS) -> Plan:
        """`propose`, with the wave's number and each arm's name and role."""
        arms = whole_number("arms", arms, most=MAX_ARMS_IN_A_WAVE)
        rounds = whole_number("rounds", rounds, most=MAX_BATCH)
        plan = self.journal.unanswered()
        if plan is None or (plan.arms, plan.rounds) != (arms, rounds) or self._overspends(plan):
            plan = plan_wave(
                self.settings, self.journal, self.adviser(), self.comparison(), arms, rounds
            )
            self.journal.add_plan(plan)
        return plan

    def record(self, contract: ArrayLike, counts: ArrayLike, wave: Wave | None = None) -> None:
        """Log how often each outcome came up under any contract, proposed or not.

        The verdict compares arms within a `wave`: a number, a date or a name. It need not be given
        for results that a proposed wave awaits, or for the first results, if they ran together.
        Any others without one are read only by the model, as are those of the wave "history".
        """
        journal, tally = self.journal, self._counts(counts)
        payments = journal.same(self.settings.contract(contract).tolist())
        wave = None if wave is None else as_wave(wave)
        if not any(tally):
            return
        if isinstance(wave, str) and wave not in journal.waves:
            check_dates([wave], journal.waves)
        row = self._placed(contract, payments, tally, wave)
        fresh = not journal.returned(row.plan or row.wave, payments)
        journal.add([row])
        notes = uneven_sizes(journal, {row.plan or row.wave}, whole=True) if fresh else []
        if row.wave is None and self.settings.status_quo is not None:
            also = ", and the first ones, which may not have run together" * (row.basis == "first")
            notes.append(
                f"the wave of these results is not known, so the verdict leaves them out{also}; "
                "take them back with undo(), and record them with wave="
            )
        for message in notes:
            warnings.warn(message, InputNote, stacklevel=2)

    def undo(self, record: int | None = None) -> int:
        """Take back a record, by its number from 1 or else the last. Returns the number."""
        return self.journal.undo(None if record is None else whole_number("record", record))

    def close_waves(self) -> None:
        """Stop waiting for missing results, and free the money that was held for them."""
        self.journal.close()

    def predict(self, contract: ArrayLike) -> Floats:
        """The expected distribution of outcomes under a contract, or under each row of several."""
        if np.asarray(contract, dtype=object).ndim != 2:
            return self.adviser().predict(self.settings.contract(contract))
        rows = amounts(
            "contracts", align_table("contracts", contract, None, self.settings.outcomes), 2
        )
        self.settings.contract(rows[0])
        return self.adviser().predict(rows)

    def recommend(self) -> Floats:
        """The best guess at the best contract within the terms. `verdict` says what is proven."""
        return advise(self.settings, self.journal, self.adviser(), self.comparison())

    def verdict(self) -> Verdict:
        """Whether a contract is shown to beat the status quo. It is safe to ask at any time."""
        return judge(self.settings, self.comparison())

    def comparison(self) -> Comparison | None:
        """Every challenger's gain over the status quo, or None if there is nothing to compare."""
        if self.settings.status_quo is None:
            return None
        status_quo = self.journal.same(self.settings.status_quo)
        return compare(self.journal.comparable(), self.settings.values, status_quo)

    def adviser(self) -> Adviser:
        """The model of the agent, fitted to every result so far."""
        # Records are only ever added or taken back, so these two counts identify the log.
        state = len(self.journal.records), sum(record.undone for record in self.journal.records)
        if self._adviser is None or self._adviser[0] != state:
            rows, shape = list(self.journal.rows()), (-1, len(self.settings.values))
            log = Log(
                np.array([row.contract for row in rows], dtype=float).reshape(shape),
                np.array([row.counts for row in rows], dtype=float).reshape(shape),
            )
            self._adviser = state, Adviser(self.settings.terms, log, self.settings.seed)
        return self._adviser[1]

    def _overspends(self, plan: Plan) -> bool:
        limit, journal = self.settings.max_spend, self.journal
        if limit is None or not any(max(offer.contract) for offer in plan.offers):
            return False
        most = journal.spent() + journal.committed()
        return most > limit and not math.isclose(most, limit, rel_tol=1e-14)

    def _counts(self, counts: ArrayLike) -> tuple[int, ...]:
        names = self.settings.outcomes
        given = np.asarray(align("counts", counts, names, counts=True), dtype=object)
        if given.shape != (len(names),):
            raise InputError(f"counts has shape {given.shape}, but there are {len(names)} outcomes")
        return tuple(whole_number("a count", count, least=0) for count in given.tolist())

    def _placed(
        self, given: ArrayLike, contract: Contract, counts: tuple[int, ...], wave: Wave | None
    ) -> Row:
        journal, rounds = self.journal, sum(counts)
        array, issuer = self._issued.get(id(given), (None, 0))
        issued = array is given and journal.expects(issuer, contract, rounds)
        plans = {issuer} if issued else journal.awaiting(contract, rounds)
        plan = min(plans) if len(plans) == 1 else None
        if wave is not None:
            named = isinstance(wave, str) and wave != HISTORY
            return Row(wave, contract, counts, plan=plan if named else None)
        if journal.opening and not journal.plans:
            return Row(
                None if journal.returned(1, contract) else 1, contract, counts, basis="first"
            )
        return Row(plan, contract, counts)
