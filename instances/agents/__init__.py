"""How the agent responds to a contract."""

from collections.abc import Mapping
from typing import Any

from instances.agents.adversarial import Approximate, TiesAgainst
from instances.agents.base import Agent
from instances.agents.exact import BestResponse
from instances.agents.logit import Logit
from instances.agents.optimum import Optimum
from instances.agents.population import Population
from instances.agents.risk import RiskAverse
from instances.errors import InputError, unknown
from instances.plugins import load_class
from instances.validation import check_options

__all__ = [
    "Agent",
    "AgentLike",
    "Approximate",
    "BestResponse",
    "Logit",
    "Optimum",
    "Population",
    "RiskAverse",
    "TiesAgainst",
    "agent_names",
    "make_agent",
]

AgentLike = Agent | str | Mapping[str, Any] | None
_AGENTS: dict[str, type[Agent]] = {
    "best-response": BestResponse,
    "ties-against": TiesAgainst,
    "approximate": Approximate,
    "logit": Logit,
    "risk-averse": RiskAverse,
    "population": Population,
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
    options = dict(agent) if isinstance(agent, Mapping) else {"name": agent or "best-response"}
    name = options.pop("name", None)
    if not isinstance(name, str) or (name not in _AGENTS and ":" not in name):
        raise unknown("agent", name, _AGENTS)
    kind = _AGENTS.get(name) or load_class(name)
    if not issubclass(kind, Agent):
        raise InputError(f"{name} is not a subclass of instances.Agent")
    check_options(f"agent {name!r}", kind, options)
    return kind(**options)
