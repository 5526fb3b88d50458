"""People who differ in more than their costs, one drawn afresh each round."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from instances.agents.base import ArrayAgent, contract_rows, for_own_response
from instances.agents.optimum import Optimum
from instances.agents.perceiving import SLACK, Case, best_of_cases, favourite, in_units, surplus
from instances.agents.population import Population
from instances.contracts import value_scale
from instances.errors import InputError
from instances.model import Instance
from instances.tails import to_probabilities
from instances.validation import Floats, amounts


@dataclass(frozen=True)
class MixedAbility(ArrayAgent):
    """Equally common types, for whom the same effort at the same cost yields different outcomes.

    A type raises the chance of each outcome or a better one to the power 1 / ability. These are
    hidden types in the sense of Guruganesh, Schneider and Wang (2021).
    """

    abilities: Sequence[float] = (0.4, 1.0, 2.5)

    def __post_init__(self) -> None:
        abilities = amounts("abilities", self.abilities)
        if abilities.min() == 0:
            raise InputError("abilities must all be above 0")
        self.__dict__.update(abilities=tuple(abilities.tolist()))

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """For each row of contracts, the mean of the types' best responses."""
        return _by_ability(instance, self.abilities).respond_many(instance, contracts)

    @for_own_response
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """That of the population of these types."""
        return _by_ability(instance, self.abilities).optimum(instance, bound)


@lru_cache(maxsize=64)
def _by_ability(instance: Instance, abilities: tuple[float, ...]) -> Population:
    tails, places = np.clip(instance.tails, 0, 1), np.argsort(instance.order)
    tails[:, 0] = 1
    tables = (np.maximum(to_probabilities(tails ** (1 / ability)), 0) for ability in abilities)
    return Population(
        types=[
            Instance(instance.values, instance.costs, table[:, places], outcomes=instance.outcomes)
            for table in tables
        ]
    )


@dataclass(frozen=True)
class Leaving(ArrayAgent):
    """People who best-respond, but leave if the job is worth less than their outside option.

    That is random participation (Rochet and Stole, 2002). `outside_options` are equally common,
    and are shares of the first best's surplus. The round of one who leaves ends in the worst
    outcome, and costs the principal that outcome's payment.
    """

    outside_options: Sequence[float] = (0.05, 0.15, 0.25, 0.35, 0.45, 0.6)

    def __post_init__(self) -> None:
        options = amounts("outside_options", self.outside_options)
        self.__dict__.update(outside_options=tuple(sorted(options.tolist())))

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        """For each row of contracts, the best response of those who stay, and the rest's zero."""
        contracts = contract_rows(instance, contracts)
        payments = contracts @ instance.probabilities.T
        rent = (payments - instance.costs).max(axis=1) + SLACK * value_scale(instance.values)
        options = surplus(instance) * np.array(self.outside_options)
        staying = np.searchsorted(options, rent, side="right") / len(options)
        chances = (
            staying[:, None] * instance.probabilities[favourite(instance, contracts, payments)]
        )
        chances[:, instance.values.argmin()] += 1 - staying
        return chances

    @for_own_response
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """A linear program for each action and each number of people who stay."""
        unit, scale = in_units(instance)
        options = surplus(instance) / scale * np.array(self.outside_options)
        return best_of_cases(self, instance, bound, _staying(unit, options, bound / scale))


def _staying(unit: Instance, options: Floats, cap: float) -> Iterator[Case]:
    table, costs = unit.probabilities, unit.costs
    worst = np.arange(unit.n_outcomes) == unit.values.argmin()
    for action, own in enumerate(table):
        rows = np.vstack([table - own, -own])
        for count, rent in enumerate([0.0, *options]):
            share = count / len(options)
            chances = share * own + (1 - share) * worst
            worth, limits = chances @ unit.values, np.append(costs, -rent) - costs[action]
            yield worth - share * (costs[action] + rent), worth, chances, rows, limits, cap
