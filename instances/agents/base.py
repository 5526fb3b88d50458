"""The interface of an agent: how it responds, and what the principal could earn against it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from instances.agents.optimum import Optimum, settle
from instances.errors import InputError
from instances.labels import align, align_table
from instances.limits import MAX_BATCH
from instances.model import ROW_SUM_TOLERANCE, Instance
from instances.validation import Floats, as_contract

_Method = TypeVar("_Method", bound=Callable[..., Optimum])


class Agent(ABC):
    """A memoryless response to contracts, so that a batch of rounds is one multinomial draw.

    Only `respond` must be written. The benchmark is then a search, labelled as the best known.
    For an agent with memory, subclass `LearningAgent`.
    """

    #: The most rounds that it can answer in one batch.
    max_batch = MAX_BATCH

    @abstractmethod
    def respond(self, instance: Instance, contract: Floats) -> Floats:
        """The distribution of the outcome in a round with this contract."""

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """`respond` for each row of contracts."""
        rows = contract_rows(instance, contracts)
        return np.array([checked_response(self, instance, contract) for contract in rows])

    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """The best contract against this agent that pays at most `bound` (which may be inf)."""
        return settle(partial(self.principal_utilities, instance), instance, bound)

    def principal_utility(self, instance: Instance, contract: ArrayLike) -> float:
        """The principal's exact expected utility in a round against this agent."""
        payments = as_contract(contract, instance.n_outcomes, names=instance.outcomes)
        return float(checked_response(self, instance, payments) @ (instance.values - payments))

    def principal_utilities(self, instance: Instance, contracts: Floats) -> Floats:
        """`principal_utility` for each row of contracts, which are not checked."""
        contracts = contract_rows(instance, contracts)
        return (checked_responses(self, instance, contracts) * (instance.values - contracts)).sum(
            axis=1
        )


class ArrayAgent(Agent):
    """An agent whose response is written once, for many contracts."""

    @abstractmethod
    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """The distribution of the outcome for each row of contracts."""

    def respond(self, instance: Instance, contract: Floats) -> Floats:
        """`respond_many` for one contract."""
        return self.respond_many(instance, contract_array(instance, contract)[None])[0]


def rewrites(agent: Agent, kind: type, *methods: str) -> bool:
    """Whether the agent's class has replaced any of these methods of `kind`."""
    return any(getattr(type(agent), name) is not getattr(kind, name) for name in methods)


def for_own_response(optimum: _Method) -> _Method:
    """Marks an `optimum` whose proof holds only for the response of the class that defines it.

    A subclass that responds otherwise gets a search, which also starts from that contract.
    """

    @wraps(optimum)
    def checked(self: Agent, instance: Instance, bound: float) -> Optimum:
        found = optimum(self, instance, bound)
        owner = next(kind for kind in type(self).__mro__ if vars(kind).get("optimum") is checked)
        if not rewrites(self, owner, "respond", "respond_many"):
            return found
        score = partial(self.principal_utilities, instance)
        return settle(score, instance, bound, [found.contract])

    return cast(_Method, checked)


def contract_array(instance: Instance, contract: Any) -> Floats:
    """A contract in the order of the outcomes. An array is trusted, since every step has one."""
    if isinstance(contract, np.ndarray):
        return contract
    return as_contract(contract, instance.n_outcomes, names=instance.outcomes)


def contract_rows(instance: Instance, contracts: Any) -> Floats:
    """`contract_array` for a table with a contract in each row."""
    if isinstance(contracts, np.ndarray):
        return contracts
    return np.asarray(align_table("contracts", contracts, columns=instance.outcomes), np.float64)


def checked_response(agent: Agent, instance: Instance, contract: Floats) -> Floats:
    """An agent's `respond`, checked. It gets a copy, so that it cannot change what is paid."""
    return as_distribution(agent, instance, agent.respond(instance, contract.copy()))


def checked_responses(agent: Agent, instance: Instance, contracts: Floats) -> Floats:
    """`checked_response` for `respond_many`."""
    # A subclass that rewrites only `respond` inherits a `respond_many` that knows nothing of it.
    methods = (vars(kind) for kind in type(agent).__mro__)
    if "respond_many" not in next(m for m in methods if "respond" in m or "respond_many" in m):
        return Agent.respond_many(agent, instance, contracts)
    responses = agent.respond_many(instance, contracts.copy())
    chances = _numbers(align_table("the agent's responses", responses, columns=instance.outcomes))
    if chances.shape != (shape := (len(contracts), instance.n_outcomes)):
        raise _bad_response(agent, f"respond_many must give shape {shape}, not {chances.shape}")
    errors = np.abs(chances @ np.ones(instance.n_outcomes) - 1)
    if not (errors.max(initial=0) < ROW_SUM_TOLERANCE and chances.min(initial=0) >= 0):
        for row in chances:
            as_distribution(agent, instance, row)
    return chances


def as_distribution(agent: Agent, instance: Instance, response: Any) -> Floats:
    """An agent's response as an array, if it is a distribution over the outcomes."""
    chances = _numbers(align("the agent's response", response, instance.outcomes))
    if chances.shape != instance.values.shape:
        raise _bad_response(agent, f"{instance.n_outcomes} probabilities, not {response!r}")
    listed = chances.tolist()
    # A NaN fails the test of the sum.
    if not abs(sum(listed) - 1) < ROW_SUM_TOLERANCE:
        raise _bad_response(agent, f"{listed} sums to {sum(listed):.9g}, not 1")
    if min(listed) < 0:
        raise _bad_response(agent, f"{listed} has a negative probability")
    return chances


def _numbers(response: Any) -> Floats:
    """The response as floats; what is not numbers becomes a scalar, which has the wrong shape.

    It is a copy, since an agent may write every response into one array.
    """
    try:
        return np.array(response, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _bad_response(agent: Agent, cause: str) -> InputError:
    return InputError(f"{type(agent).__name__} must respond with a distribution: {cause}")
