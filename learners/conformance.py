"""A checker that tells an author what their learner gets wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from instances import InputError, Instance
from instances.validation import as_contract, whole_number
from learners.loop import setup
from learners.registry import make, resolve

_TABLE = [[0.0, 1.0, 0.0], [0.2, 0.4, 0.4], [0.6, 0.1, 0.3]]
# The second is in dollars and out of order; the third has a bound and a cap below the values.
_CASES: tuple[tuple[list[float], list[float], dict[str, Any]], ...] = (
    ([0.5, 0.0, 1.0], [0, 0.05, 0.15], {"budget": 2_000}),
    ([400.0, 20.0, 150.0], [0, 15, 70], {"budget": 257}),
    ([1.0, 0.0, 0.5], [0, 0.02, 0.1], {"budget": 500, "bound": 0.25, "max_payment": 0.3}),
    ([1.0, 0.0, 0.5], [0, 0.05, 0.15], {"budget": 1}),
)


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
    """
    kind = resolve(learner)
    faults: dict[str, str] = {}
    for values, costs, limits in _CASES:
        instance = Instance(values, costs, _TABLE)
        try:
            first = list(_transcript(kind, options, instance, limits, peek=False))
            if first != list(_transcript(kind, options, instance, limits, peek=False)):
                raise _Fault("seeding: the same seed gave different runs; draw only from self.rng")
            if first != list(_transcript(kind, options, instance, limits, peek=True)):
                raise _Fault("order of calls: calling recommend changed the run")
        except _Fault as fault:
            faults.setdefault(str(fault).partition(":")[0], f"{fault} (values {values}, {limits})")
    if faults:
        raise ConformanceError(list(faults.values()))


def _transcript(
    kind: type, options: dict[str, Any], instance: Instance, limits: dict[str, Any], peek: bool
) -> Iterator[Any]:
    """Every query, then the recommendation; with `peek`, recommend is called at every turn."""
    model = getattr(kind, "query_model", "contract")
    problem, env = setup(instance, query_model=model, **limits)
    env.reset(seed=1)
    learner = _call("construction: Class(problem, seed=seed)", make, kind, problem, 7, **options)

    def recommendation(when: str) -> list[float]:
        contract = _call(f"order of calls: recommend {when}", learner.recommend)
        topic = f"bounds: the recommendation {when} must lie in [0, bound], but checking it"
        return _call(
            topic, as_contract, contract, problem.n_outcomes, problem.bound, "the bound"
        ).tolist()

    used = 0
    while True:
        if peek:
            recommendation("during a run" if used else "before any query")
        if (query := _call("order of calls: ask", learner.ask)) is None:
            break
        rounds = _call(
            "budget: checking rounds", whole_number, "rounds", getattr(query, "rounds", None)
        )
        if (used := used + rounds) > limits["budget"]:
            raise _Fault(f"budget: it asked for {used} rounds of a budget of {limits['budget']}")
        action = {model: getattr(query, model, None), "rounds": rounds}
        counts = _call(f"bounds: playing its {model}", env.step, action)[0]
        yield np.asarray(action[model]).tolist(), rounds
        _call("order of calls: tell", learner.tell, counts)
    if _call("order of calls: ask after the end", learner.ask) is not None:
        raise _Fault("order of calls: ask returned a query after it had returned None")
    yield recommendation("at the end")


def _call(topic: str, function: Any, /, *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except InputError as error:
        raise _Fault(f"{topic} failed: {error}") from error
    except Exception as error:
        raise _Fault(f"{topic} raised {type(error).__name__}: {error}") from error
