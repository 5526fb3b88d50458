"""The interface of an agent: how it responds, and what the principal could earn against it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from numpy.typing import ArrayLike

from instances.model import Instance
from instances.validation import Floats, as_contract


@dataclass(frozen=True)
class Optimum:
    """The benchmark for gap and regret; only the best known unless `exact`."""

    contract: Floats
    utility: float
    exact: bool


class Agent(ABC):
    """A memoryless response to contracts, so that a batch of rounds is one multinomial draw."""

    @abstractmethod
    def respond(self, instance: Instance, contract: Floats) -> Floats:
        """The distribution of the outcome in a round with this contract."""

    @abstractmethod
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """The best contract against this agent that pays at most `bound` (which may be inf)."""

    def principal_utility(self, instance: Instance, contract: ArrayLike) -> float:
        """The principal's exact expected utility in a round against this agent."""
        payments = as_contract(contract, instance.n_outcomes)
        return float(self.respond(instance, payments) @ (instance.values - payments))
