"""Whether a policy would be played as it was trained. Each check refuses, or gives its notes."""

import math
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from instances import InputError
from learners.policy.normalising import (
    Statistics,
    is_home_of,
    is_untrained,
    may_be_normalised,
    normaliser_in,
)
from learners.policy.probing import change_nothing, plain_kind
from learners.policy.vectors import is_adapter
from learners.policy.wrapped import Stack, is_sb3_vector, layers_of
from learners.problem import Problem
from principal_env import ContractQueryEnv, NormalizedContracts
from principal_env.history import History

_PASS_MAKE_ENV = "pass make_env, the function that made its training environment"
_DEFAULT_WRAPPERS = ["HistorySummary", "NormalizedContracts"]
#: Wrappers that change neither what a policy sees nor what it offers. `normalize` covers one.
_NEUTRAL = frozenset(
    {
        *("Autoreset", "ClipAction", "Monitor", "NormalizeReward", "OrderEnforcing"),
        *("PassiveEnvChecker", "RecordEpisodeStatistics", "RegretTracker", "TimeLimit"),
        *("BatchRounds", "VecCheckNan", "VecMonitor", "VecNormalize"),
    }
)
_LIBRARIES = ("gymnasium.", "principal_env.", "stable_baselines3.")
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
    _check_last_observation(model, outcomes)
    held = _held_layers(model)
    if held and is_adapter(held[-1]):
        raise InputError(f"the policy was trained under other vector wrappers; {_PASS_MAKE_ENV}")
    core = held[-1] if held and isinstance(held[-1], ContractQueryEnv) else None
    wrappers, notes = _wrappers_that_matter(held, _DEFAULT_WRAPPERS)
    if sorted(wrappers) != (_DEFAULT_WRAPPERS if core else []):
        raise InputError(f"the policy was trained under the wrappers {wrappers}; {_PASS_MAKE_ENV}")
    lengths = {episode["l"] for episode in getattr(model, "ep_info_buffer", None) or ()}
    if lengths and steps not in lengths:
        notes.append(f"the policy was trained on {max(lengths):,} offers, and steps is {steps:,}")
    if core is None:
        if held:
            notes.append("the policy's training environment is out of sight, with its wrappers")
        if problem.bound == problem.scale < _FAMILY_BOUND:
            notes.append(
                "the policy's actions are read as shares of this instance's range of values, "
                "but a built-in family trains them as shares of 1"
            )
    else:
        if not math.isclose(limit := min(core.bound, core.max_payment), problem.offer_limit):
            notes.append(f"an action of 1 paid {limit:g} in training, and pays the bound here")
        horizon, rounds = _lengths(held)
        if steps * rounds != problem.budget or horizon not in (None, problem.budget):
            notes.append(
                f"the policy was trained on offers of {rounds:,} rounds and a horizon of "
                f"{horizon}, which steps and the budget do not match"
            )
    return [f"{note}; {_PASS_MAKE_ENV}" for note in notes]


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
    normaliser = normaliser_in(stack.layers)
    if normaliser is not None and statistics is not None and is_home_of(statistics, normaliser):
        statistics.check(normaliser.observation_space)
    elif normaliser is not None and is_untrained(normaliser):
        raise InputError(
            f"make_env gives a new {_name(normaliser)}, without the statistics of training; "
            "pass the trained one, or its file, as normalize"
        )
    elif not is_sb3_vector(normaliser):
        _check_statistics(model, stack.env.observation_space, normalize, statistics)
    notes = _compare(_held_layers(model), stack.layers)
    limit = min(core.bound, stack.limit)
    if limit < problem.offer_limit and not math.isclose(limit, problem.offer_limit):
        notes.append(f"the policy was trained to pay at most {limit:g}, below the bound here")
    return notes


def _compare(held: list[Any], stated: list[Any]) -> list[str]:
    """The environment that a model holds against `make_env`'s, as far down as it can be seen."""
    if not held:
        return []
    wrappers, notes = _wrappers_that_matter(held, _wrappers(stated))
    if isinstance(held[-1], ContractQueryEnv):
        trained, played = _terms(held) | {"wrappers": wrappers}, _terms(stated)
    else:
        trained = {"wrappers": wrappers}
        played = {"wrappers": _wrappers(list(filter(is_sb3_vector, stated)))}
    if trained != played:
        raise InputError(
            f"the policy was trained with {trained}, but make_env has {played}; {_PASS_MAKE_ENV}"
        )
    if isinstance(held[-1], ContractQueryEnv) and _lengths(held) != _lengths(stated):
        notes += ["make_env has another horizon, or other rounds, than the policy was trained on"]
    return notes


def _wrappers_that_matter(held: list[Any], played: list[str]) -> tuple[list[str], list[str]]:
    """A model's wrappers, less any that are not played and change nothing, and a note of those."""
    layers = _not_neutral(held)
    extra = [type(layer) for layer in layers if _name(layer) not in played]
    if not (extra and isinstance(held[-1], ContractQueryEnv) and change_nothing(held[0], extra)):
        return _wrappers(held), []
    kinds = (plain_kind(layer) if type(layer) in extra else type(layer) for layer in layers)
    names = [kind.__name__ for kind in extra]
    note = f"the wrappers {names} are left out, since a trial showed that they change nothing"
    return [kind.__name__ for kind in kinds if kind], [note]


def _check_last_observation(model: Any, outcomes: int) -> None:
    """A summary of the history starts with the values, as shares of the largest."""
    for name in ("_last_original_obs", "_last_obs"):
        if (seen := getattr(model, name, None)) is not None:
            values = seen[0, :outcomes]
            if values.min() < 0 or values.max() not in (0, 1):
                raise InputError(f"the policy did not observe a HistorySummary; {_PASS_MAKE_ENV}")
            return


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


def _wrappers(layers: list[Any]) -> list[str]:
    """The names of those that matter to a policy."""
    return list(map(_name, _not_neutral(layers)))


def _not_neutral(layers: list[Any]) -> list[Any]:
    return [
        layer
        for layer in layers
        if (isinstance(layer, gymnasium.Wrapper) or is_sb3_vector(vars(layer).get("venv")))
        and not isinstance(layer, gymnasium.RewardWrapper)
        and not (_name(layer) in _NEUTRAL and type(layer).__module__.startswith(_LIBRARIES))
    ]


def _terms(layers: list[Any]) -> dict[str, Any]:
    """What gives an environment's observations and actions their meaning."""
    core = layers[-1]
    return {"wrappers": _wrappers(layers), "bound": core.bound, "max_payment": core.max_payment}


def _lengths(layers: list[Any]) -> tuple[int | None, int]:
    """The rounds of an episode, and those of an offer."""
    offers = (layer for layer in layers if isinstance(layer, NormalizedContracts))
    return layers[-1].horizon, next((layer._rounds for layer in offers), 1)


def _name(layer: Any) -> str:
    return type(layer).__name__
