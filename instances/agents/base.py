"""The interface of an agent: how it responds, and what the principal could earn against it."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from instances.agents.optimum import Optimum, settle
from instances.model import Instance
from instances.validation import Floats, as_contract


class Agent(ABC):
    """A memoryless response to contracts, so that a batch of rounds is one multinomial draw.

    Only `respond` must be written. The benchmark is then a search, labelled as the best known.
    """

    @abstractmethod
    def respond(self, instance: Instance, contract: Floats) -> Floats:
        """The distribution of the outcome in a round with this contract."""

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """`respond` for each row of contracts."""
        return np.array([self.respond(instance, contract) for contract in contracts])

    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """The best contract against this agent that pays at most `bound` (which may be inf)."""
        return settle(partial(self.principal_utilities, instance), instance, bound)

    def principal_utility(self, instance: Instance, contract: ArrayLike) -> float:
        """The principal's exact expected utility in a round against this agent."""
        payments = as_contract(contract, instance.n_outcomes)
        return float(self.respond(instance, payments) @ (instance.values - payments))

    def principal_utilities(self, instance: Instance, contracts: Floats) -> Floats:
        """`principal_utility` for each row of contracts, which are not checked."""
        return (self.respond_many(instance, contracts) * (instance.values - contracts)).sum(axis=1)


class ArrayAgent(Agent):
    """An agent whose response is written once, for many contracts."""

    @abstractmethod
    def respond_many(self, instance: Instance, contracts: Floats) -> Floats: ...

    def respond(self, instance: Instance, contract: Floats) -> Floats:
        return self.respond_many(instance, contract[None])[0]
