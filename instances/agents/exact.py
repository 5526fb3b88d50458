"""The paper's agent."""

from dataclasses import dataclass

from instances.agents.base import Agent
from instances.agents.optimum import Optimum
from instances.model import Instance
from instances.solver import solve
from instances.ties import choose, choose_many
from instances.validation import Floats


@dataclass(frozen=True)
class BestResponse(Agent):
    """The paper's agent: maximises expected payment less cost, with ties to the principal."""

    def respond(self, instance: Instance, contract: Floats) -> Floats:
        table = instance.probabilities
        return table[choose(table.dot(contract), instance.costs, instance.expected_values)]

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        table = instance.probabilities
        actions = choose_many(table @ contracts.T, instance.costs, instance.expected_values)
        return table.take(actions, axis=0)

    def optimum(self, instance: Instance, bound: float) -> Optimum:
        best = solve(instance, bound=bound)
        return Optimum(best.contract, best.utility, exact=True)
