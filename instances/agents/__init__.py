"""How the agent responds to a contract."""

from collections.abc import Mapping
from typing import Any

from instances.agents.base import Agent, Optimum
from instances.agents.exact import BestResponse
from instances.errors import unknown
from instances.validation import check_options

__all__ = ["Agent", "AgentLike", "BestResponse", "Optimum", "agent_names", "make_agent"]

AgentLike = Agent | str | Mapping[str, Any] | None
_AGENTS: dict[str, type[Agent]] = {"best-response": BestResponse}


def agent_names() -> tuple[str, ...]:
    """The names that `make_agent` accepts."""
    return tuple(_AGENTS)


def make_agent(agent: AgentLike = None) -> Agent:
    """An agent from its name, or from a mapping of `name` and options; the paper's by default."""
    if isinstance(agent, Agent):
        return agent
    options = dict(agent) if isinstance(agent, Mapping) else {"name": agent or "best-response"}
    name = options.pop("name", None)
    if name not in _AGENTS:
        raise unknown("agent", name, _AGENTS)
    check_options(f"agent {name!r}", _AGENTS[name], options)
    return _AGENTS[name](**options)
