"""The paper's agent."""

from dataclasses import dataclass

from instances.agents.base import Agent, Optimum
from instances.model import Instance
from instances.solver import solve
from instances.validation import Floats


@dataclass(frozen=True)
class BestResponse(Agent):
    """Maximises expected payment less cost, with ties to the principal."""

    def respond(self, instance: Instance, contract: Floats) -> Floats:
        return instance.probabilities[instance.best_response(contract)]

    def optimum(self, instance: Instance, bound: float) -> Optimum:
        best = solve(instance, bound=bound)
        return Optimum(best.contract, best.utility, exact=True)
