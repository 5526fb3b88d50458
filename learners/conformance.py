"""A checker that tells an author what their learner gets wrong."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from instances import InputError, Instance
from instances.validation import as_contract, whole_number
from learners.loop import next_wave, setup
from learners.registry import make, resolve
from learners.wave_limits import WaveCounter

_TABLE = [[0.0, 1.0, 0.0], [0.2, 0.4, 0.4], [0.6, 0.1, 0.3]]
# The second is in dollars and out of order; the third has a bound and a cap below the values.
_CASES: tuple[tuple[list[float], list[float], dict[str, Any]], ...] = (
    ([0.5, 0.0, 1.0], [0, 0.05, 0.15], {"budget": 2_000}),
    ([400.0, 20.0, 150.0], [0, 15, 70], {"budget": 257}),
    ([1.0, 0.0, 0.5], [0, 0.02, 0.1], {"budget": 500, "bound": 0.25, "max_payment": 0.3}),
    ([1.0, 0.0, 0.5], [0, 0.05, 0.15], {"budget": 1}),
)
# The extra abilities are tried on the second case, which is short.
_SHORT_CASE = _CASES[1]
_LOSSES = [200.0, -180.0, -50.0]
_WAVE_LIMITS = {"waves": 3, "arms": 4}
#: The learner is replaced by a pickled copy after these numbers of answers.
_PICKLED_AFTER = (1, 6, 20)


class ConformanceWarning(UserWarning):
    """A learner keeps to the interface, but lacks an ability that some uses need."""


class ConformanceError(AssertionError):
    """A learner breaks the interface; `faults` has one line for each thing that it gets wrong."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class _Fault(Exception):
    """Ends a trial run."""


def check_learner(learner: str | type, **options: Any) -> None:
    """Play a learner on a few small problems; raise `ConformanceError` with what it gets wrong.

    It checks the budget, the bounds on queries and recommendations, seeding, and the order of
    calls: `recommend` works at any time and changes nothing, and a finished learner stays so.
    A `ConformanceWarning` says if it cannot take short batches or losses, cannot be pickled
    mid-run, or asks waves but does not keep to a problem's limits on them.
    """
    kind = resolve(learner)
    faults: dict[str, str] = {}
    for values, costs, limits in _CASES:
        trial = _Trial(kind, options, Instance(values, costs, _TABLE), limits)
        try:
            first = trial.run()
            if first != trial.run(by_wave=True):
                if first == trial.run():
                    raise _Fault("waves: ask_wave gave other queries than ask")
                raise _Fault("seeding: the same seed gave different runs; draw only from self.rng")
            if first != trial.run(peek=True):
                raise _Fault("order of calls: calling recommend changed the run")
        except _Fault as fault:
            faults.setdefault(str(fault).partition(":")[0], f"{fault} (values {values}, {limits})")
    if faults:
        raise ConformanceError(list(faults.values()))
    for lack in _lacks(kind, options):
        warnings.warn(f"{kind.__name__} {lack}", ConformanceWarning, stacklevel=2)


def _lacks(kind: type, options: dict[str, Any]) -> Iterator[str]:
    """What the learner cannot do, of the things that a learner need not."""
    values, costs, limits = _SHORT_CASE
    trial = _Trial(kind, options, Instance(values, costs, _TABLE), limits)
    usual = trial.run(by_wave=True)
    try:
        trial.run(short=True)
    except _Fault as fault:
        yield f"cannot take a batch that comes back short: {fault}"
    try:
        if trial.run(pickled=True) != usual:
            raise _Fault("the copy went on differently")
    except _Fault as fault:
        yield f"cannot be pickled mid-run: {fault}"
    try:
        _Trial(kind, options, Instance(_LOSSES, costs, _TABLE), limits).run()
    except _Fault as fault:
        yield f"cannot take outcomes that are losses: {fault} (values {_LOSSES})"
    if trial.largest_wave > 1:
        trial.limits = {**limits, **_WAVE_LIMITS}
        try:
            trial.run(by_wave=True)
        except _Fault as fault:
            yield f"does not keep to limits on waves: {fault} ({_WAVE_LIMITS})"


@dataclass
class _Trial:
    """A learner on one problem, which can be played in several manners."""

    kind: type
    options: dict[str, Any]
    instance: Instance
    limits: dict[str, Any]
    #: The most queries that the learner was seen to ask at once.
    largest_wave: int = 0

    def run(self, **manner: bool) -> list[Any]:
        """The whole of `_transcript`."""
        return list(_transcript(self, **manner))


def _transcript(
    trial: _Trial,
    peek: bool = False,
    by_wave: bool = False,
    short: bool = False,
    pickled: bool = False,
) -> Iterator[Any]:
    """Every query, then the recommendation.

    With `peek`, recommend is called at every turn. With `short`, the first batch comes back empty
    and every third one after it is halved.
    """
    model, budget = getattr(trial.kind, "query_model", "contract"), trial.limits["budget"]
    problem, env = setup(trial.instance, query_model=model, **trial.limits)
    env.reset(seed=1)
    topic = "construction: Class(problem, seed=seed)"
    learner = _call(topic, make, trial.kind, problem, 7, **trial.options)
    counter = WaveCounter(problem.waves, problem.arms)

    def recommendation(when: str) -> list[float]:
        contract = _call(f"order of calls: recommend {when}", learner.recommend)
        topic = f"bounds: the recommendation {when} must lie in [0, bound], but checking it"
        return _call(
            topic, as_contract, contract, problem.n_outcomes, problem.bound, "the bound"
        ).tolist()

    used = answers = 0
    while True:
        if peek:
            recommendation("during a run" if used else "before any query")
        if by_wave:
            wave = _call("waves: ask_wave", next_wave, learner)
        else:
            wave = [] if (query := _call("order of calls: ask", learner.ask)) is None else [query]
        if not wave:
            break
        _call("waves: counting them", counter.count, len(wave))
        trial.largest_wave = max(trial.largest_wave, len(wave))
        for query in wave:
            rounds = _call(
                "budget: checking rounds", whole_number, "rounds", getattr(query, "rounds", None)
            )
            if used + rounds > budget:
                raise _Fault(f"budget: it asked for {used + rounds} rounds of a budget of {budget}")
            if short and answers % 3 == 0:
                rounds = rounds // 2 if answers else 0
            action = {model: getattr(query, model, None), "rounds": max(rounds, 1)}
            counts = _call(f"bounds: playing its {model}", env.step, action)[0] * (rounds > 0)
            yield np.asarray(action[model]).tolist(), rounds
            _call("order of calls: tell", learner.tell, counts)
            used, answers = used + rounds, answers + 1
            if pickled and answers in _PICKLED_AFTER:
                learner = _call("pickling", _pickled_copy, learner)
    if _call("order of calls: ask after the end", learner.ask) is not None:
        raise _Fault("order of calls: ask returned a query after it had returned None")
    yield recommendation("at the end")


def _pickled_copy(learner: Any) -> Any:
    # Unlike pickle itself, this takes a class that was defined in a function or a notebook.
    return cloudpickle.loads(cloudpickle.dumps(learner))


def _call(topic: str, function: Any, /, *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except InputError as error:
        raise _Fault(f"{topic} failed: {error}") from error
    except Exception as error:
        raise _Fault(f"{topic} raised {type(error).__name__}: {error}") from error
