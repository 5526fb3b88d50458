"""An agent that errs, the more rarely the more an error costs it."""

from dataclasses import dataclass

import numpy as np

from instances.agents.base import ArrayAgent, contract_rows
from instances.agents.stack import Stack
from instances.contracts import value_scale
from instances.model import Instance
from instances.validation import Floats, real_number


@dataclass(frozen=True)
class Logit(ArrayAgent):
    """Takes each action with probability proportional to exp(utility / temperature).

    `temperature` is a share of the largest value.
    """

    temperature: float = 0.01

    def __post_init__(self) -> None:
        real_number("temperature", self.temperature, strict=True)

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """For each contract, the actions' distributions mixed by their chances."""
        utility = contract_rows(instance, contracts) @ instance.probabilities.T - instance.costs
        weights = self._weights(utility, value_scale(instance.values))
        return weights @ instance.probabilities / weights.sum(axis=1, keepdims=True)

    def _respond_stacked(self, stack: Stack, contracts: Floats) -> Floats:
        weights = self._weights(stack.payments(contracts) - stack.costs, stack.scales)
        # A padding action has no outcomes, so its weight drops out of the mixture and its sum.
        mixture = np.einsum("ia,iao->io", weights, stack.probabilities)
        return mixture / mixture.sum(axis=1, keepdims=True)

    def _weights(self, utility: Floats, scale: Floats | float) -> Floats:
        return np.exp((utility - utility.max(axis=1, keepdims=True)) / (self.temperature * scale))
