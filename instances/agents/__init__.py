"""How the agent responds to a contract."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from instances.agents.adversarial import Approximate, TiesAgainst
from instances.agents.base import Agent
from instances.agents.behavioural import InequityAverse, LossAverse, Reciprocal
from instances.agents.exact import BestResponse
from instances.agents.learning import Batch, LearningAgent
from instances.agents.logit import Logit
from instances.agents.mean_based import FollowTheLeader, Hedge
from instances.agents.optimum import Optimum
from instances.agents.people import Leaving, MixedAbility
from instances.agents.population import Population
from instances.agents.risk import RiskAverse
from instances.agents.stack import Stack
from instances.agents.weighting import ProbabilityWeighting
from instances.errors import InputError, unknown
from instances.plugins import load_class, reference_to
from instances.validation import Floats, check_options

__all__ = [
    "Agent",
    "AgentLike",
    "Approximate",
    "Batch",
    "BestResponse",
    "FollowTheLeader",
    "Hedge",
    "InequityAverse",
    "LearningAgent",
    "Leaving",
    "Logit",
    "LossAverse",
    "MixedAbility",
    "Optimum",
    "Population",
    "ProbabilityWeighting",
    "Reciprocal",
    "RiskAverse",
    "TiesAgainst",
    "agent_names",
    "describe_agent",
    "make_agent",
]

#: Whatever `make_agent` takes: an agent, a name, a mapping of a name and options, or None.
AgentLike = Agent | str | Mapping[str, Any] | None
_AGENTS: dict[str, type[Agent]] = {
    "best-response": BestResponse,
    "ties-against": TiesAgainst,
    "approximate": Approximate,
    "logit": Logit,
    "risk-averse": RiskAverse,
    "population": Population,
    "mixed-ability": MixedAbility,
    "leaving": Leaving,
    "probability-weighting": ProbabilityWeighting,
    "loss-averse": LossAverse,
    "reciprocal": Reciprocal,
    "inequity-averse": InequityAverse,
    "follow-the-leader": FollowTheLeader,
    "hedge": Hedge,
}


def agent_names() -> tuple[str, ...]:
    """The built-in agents' names."""
    return tuple(_AGENTS)


def make_agent(agent: AgentLike = None) -> Agent:
    """An agent from a name, `file.py:Class`, or a mapping of `name` and options.

    The default is the paper's.
    """
    if isinstance(agent, Agent):
        return agent
    if isinstance(agent, type):
        raise InputError(f"give an agent, not its class: {agent.__name__}()")
    options = dict(agent) if isinstance(agent, Mapping) else {"name": agent or "best-response"}
    name = options.pop("name", None)
    if not isinstance(name, str) or (name not in _AGENTS and ":" not in name):
        raise unknown("agent", name, _AGENTS)
    kind = _AGENTS.get(name) or load_class(name)
    if not issubclass(kind, Agent):
        raise InputError(f"{name} is not a subclass of instances.Agent")
    if inspect.isabstract(kind):
        raise InputError(f"{name} must define {', '.join(sorted(kind.__abstractmethods__))}")
    check_options(f"agent {name!r}", kind, options)
    return kind(**options)


def stacked_response(agent: Agent) -> Callable[[Stack, Floats], Floats] | None:
    """The agent's response to a contract for each instance of a stack, if it has one as arrays.

    A subclass has none, since it may respond otherwise than the class that it extends. Nor has a
    population of whole instances, whose tables are not those of the stack.
    """
    if type(agent) not in _AGENTS.values() or getattr(agent, "types", None) is not None:
        return None
    return getattr(agent, "_respond_stacked", None)


def describe_agent(agent: Agent) -> dict[str, Any] | None:
    """The mapping from which `make_agent` builds this agent, or None if that cannot be told.

    It can be told for a dataclass, and for a class with no attributes.
    """
    names = {kind: name for name, kind in _AGENTS.items()}
    name = names.get(type(agent)) or reference_to(type(agent))
    if dataclasses.is_dataclass(agent):
        fields = (field.name for field in dataclasses.fields(agent) if field.init)
        return {"name": name, **{field: getattr(agent, field) for field in fields}}
    return None if vars(agent) else {"name": name}
