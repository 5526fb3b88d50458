"""Whether a policy would be played as it was trained. Each check refuses, or gives its notes."""

import math
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from instances import InputError
from learners.policy.normalising import Statistics, is_untrained, may_be_normalised, normaliser_in
from learners.policy.stack import Stack, is_sb3_vector, layers_of
from learners.problem import Problem
from principal_env import ContractQueryEnv
from principal_env.history import History

_PASS_MAKE_ENV = "pass make_env, the function that made its training environment"
_DEFAULT_WRAPPERS = ["HistorySummary", "NormalizedContracts"]
#: Wrappers that change neither what a policy sees nor what it offers. `normalize` covers one.
_NEUTRAL = frozenset(
    {
        *("Autoreset", "ClipAction", "Monitor", "NormalizeReward", "OrderEnforcing"),
        *("PassiveEnvChecker", "RecordEpisodeStatistics", "RegretTracker", "TimeLimit"),
        *("VecCheckNan", "VecMonitor", "VecNormalize"),
    }
)
#: The bound under which a built-in family is trained, whatever its largest value.
_FAMILY_BOUND = 1.0


def check_default(
    model: Any, problem: Problem, steps: int, normalize: Any, statistics: Statistics | None
) -> list[str]:
    """For a policy whose wrappers were not stated."""
    outcomes = problem.n_outcomes
    shape = getattr(getattr(model, "action_space", None), "shape", None)
    if shape and len(shape) == 1 and shape != (outcomes,):
        raise InputError(
            f"the policy pays for {shape[0]} outcomes, not {outcomes}; if its actions are not "
            f"payments, {_PASS_MAKE_ENV}"
        )
    seen = spaces.Box(-1.0, 1.0, (History.size(outcomes),))
    _check_spaces(model, seen, spaces.Box(-1.0, 1.0, (outcomes,)))
    _check_statistics(model, seen, normalize, statistics)
    held = _held_layers(model)
    core = held[-1] if held and isinstance(held[-1], ContractQueryEnv) else None
    _check_wrappers(held, _DEFAULT_WRAPPERS if core else [])
    if core is None:
        if problem.bound == problem.scale < _FAMILY_BOUND:
            return [
                "the policy's actions are read as shares of this instance's range of values, "
                f"but a built-in family trains them as shares of 1; {_PASS_MAKE_ENV}"
            ]
        return []
    notes = []
    if not math.isclose(limit := min(core.bound, core.max_payment), problem.offer_limit):
        notes.append(
            f"the policy's largest action paid {limit:g} in training, and pays this problem's "
            f"bound here; to keep its payments, {_PASS_MAKE_ENV}"
        )
    rounds = next(
        vars(each).get("_rounds") for each in held if _name(each) == "NormalizedContracts"
    )
    if steps * rounds != problem.budget or core.horizon not in (None, problem.budget):
        notes.append(
            f"the policy was trained on offers of {rounds:,} rounds and a horizon of "
            f"{core.horizon}, which steps and the budget do not match; {_PASS_MAKE_ENV}"
        )
    return notes


def check_stated(
    model: Any, problem: Problem, stack: Stack, normalize: Any, statistics: Statistics | None
) -> list[str]:
    """For a policy that comes with its `make_env`."""
    core, names = stack.core, problem.outcomes
    if len(core.values) != problem.n_outcomes:
        raise InputError(
            f"the policy was trained on {len(core.values)} outcomes, not {problem.n_outcomes}"
        )
    if names and names != core.instance.outcomes and set(names) == set(core.instance.outcomes):
        raise InputError(
            f"the policy was trained on the outcomes in the order {core.instance.outcomes}"
        )
    limited = core.horizon or any(_name(layer) == "TimeLimit" for layer in stack.layers)
    if problem.budget is None and not limited:
        raise InputError("a policy needs a budget, or a make_env with a horizon")
    _check_spaces(model, stack.env.observation_space, stack.env.action_space)
    if (normaliser := normaliser_in(stack.layers)) is None:
        _check_statistics(model, stack.env.observation_space, normalize, statistics)
    elif statistics is not None:
        statistics.check(normaliser.observation_space)
    elif is_untrained(normaliser):
        raise InputError(
            f"make_env gives a new {_name(normaliser)}, without the statistics of training; "
            "pass the trained one, or its file, as normalize"
        )
    if held := _held_layers(model):
        whole = isinstance(held[-1], ContractQueryEnv)
        _check_wrappers(held, _wrappers([e for e in stack.layers if whole or is_sb3_vector(e)]))
        if whole and _terms(held) != _terms(stack.layers):
            raise InputError(
                f"the policy was trained with {_terms(held)}, but make_env has "
                f"{_terms(stack.layers)}; {_PASS_MAKE_ENV}"
            )
    limit = min(core.bound, stack.limit)
    if limit < problem.offer_limit and not math.isclose(limit, problem.offer_limit):
        return [f"the policy was trained to pay at most {limit:g}, which is below the bound here"]
    return []


def _check_spaces(model: Any, seen: spaces.Space[Any], action: spaces.Space[Any]) -> None:
    for what, played in (("observation", seen), ("action", action)):
        trained = getattr(model, f"{what}_space", None)
        if isinstance(trained, spaces.Space) and not _same(trained, played):
            raise InputError(
                f"the policy's {what}s were {trained}, and here would be {played}; {_PASS_MAKE_ENV}"
            )


def _same(one: spaces.Space[Any], other: spaces.Space[Any]) -> bool:
    if not (isinstance(one, spaces.Box) and isinstance(other, spaces.Box)):
        return one == other
    return one.shape == other.shape and np.allclose([one.low, one.high], [other.low, other.high])


def _check_statistics(
    model: Any, seen: spaces.Space[Any], normalize: Any, statistics: Statistics | None
) -> None:
    if statistics is not None:
        statistics.check(seen)
    elif normalize is None and not _held_layers(model) and may_be_normalised(model):
        raise InputError(
            "the policy seems to have been trained under VecNormalize, which is saved apart from "
            "it; pass that, or its file, as normalize, or normalize=False if there was none"
        )


def _held_layers(model: Any) -> list[Any]:
    """The environment that a model was trained in, if it still has it."""
    env = model.get_env() if hasattr(model, "get_env") else None
    return [] if env is None else layers_of(env)


def _check_wrappers(held: list[Any], played: list[str]) -> None:
    if (trained := _wrappers(held)) != played:
        raise InputError(
            f"the policy was trained under the wrappers {trained}, and would be played under "
            f"{played}; {_PASS_MAKE_ENV}"
        )


def _wrappers(layers: list[Any]) -> list[str]:
    """The names of those that matter to a policy."""
    return [
        _name(layer)
        for layer in layers
        if (isinstance(layer, gymnasium.Wrapper) or "venv" in vars(layer))
        and not isinstance(layer, gymnasium.RewardWrapper)
        and _name(layer) not in _NEUTRAL
    ]


def _terms(layers: list[Any]) -> dict[str, Any]:
    """The options of an environment that give an action its meaning."""
    return {key: getattr(layers[-1], key) for key in ("bound", "max_payment", "batched")}


def _name(layer: Any) -> str:
    return type(layer).__name__
