"""Agents who judge their pay against a reference, against the principal's, or as a gift."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instances.agents.base import for_own_response
from instances.agents.optimum import Optimum
from instances.agents.perceiving import Case, Perceiving, best_of_cases, in_units, surplus
from instances.contracts import gains
from instances.model import Instance
from instances.validation import Floats, real_number


class _Kinked(Perceiving):
    """Feels each outcome's payment more keenly below that outcome's kink than above it."""

    @abstractmethod
    def _shape(self, instance: Instance) -> tuple[Floats, Floats, float, float]:
        """For each outcome, how no pay feels and where the kink is; then the two slopes."""

    def felt(self, instance: Instance, contracts: Floats) -> Floats:
        """The expectation of how each outcome's payment feels."""
        unpaid, kinks, steep, flat = self._shape(instance)
        feelings = unpaid + flat * contracts + (steep - flat) * np.minimum(contracts, kinks)
        return feelings @ instance.probabilities.T

    @for_own_response
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """A linear program for each action, in the parts of pay below and above the kinks."""
        (unit, scale), table = in_units(instance), instance.probabilities
        unpaid, kinks, steep, flat = self._shape(instance)
        below = np.minimum(kinks, bound) / scale

        def contract(parts: Floats) -> Floats:
            feelings = np.array([steep, flat]) @ parts.reshape(2, -1)
            return np.maximum(feelings / steep, below + (feelings - steep * below) / flat)

        felt, costs = np.hstack([steep * table, flat * table]), unit.costs - table @ unpaid / scale
        caps = np.append(below, bound / scale - below)
        cases = (
            (worth, worth, np.tile(table[a], 2), felt - felt[a], costs - costs[a], caps)
            for a, worth in enumerate(unit.expected_values)
        )
        return best_of_cases(self, instance, bound, cases, contract)


@dataclass(frozen=True)
class LossAverse(_Kinked):
    """Feels pay short of a reference as a loss, which weighs `aversion` times as much as a gain.

    After de Meza and Webb (2007), with the aversion that Tversky and Kahneman (1992) measured.
    `reference` is a share of the first best's surplus.
    """

    aversion: float = 2.25
    reference: float = 0.15

    def __post_init__(self) -> None:
        real_number("aversion", self.aversion, 1)
        real_number("reference", self.reference)

    def _shape(self, instance: Instance) -> tuple[Floats, Floats, float, float]:
        kinks = np.full(instance.n_outcomes, self.reference * surplus(instance))
        return np.zeros(len(kinks)), kinks, self.aversion, 1.0


@dataclass(frozen=True)
class InequityAverse(_Kinked):
    """Dislikes an unequal split of each outcome's gain (Fehr and Schmidt, 1999).

    It loses `envy` for each unit by which the principal keeps more than it pays, and `guilt` for
    each unit by which the principal keeps less.
    """

    envy: float = 0.5
    guilt: float = 0.25

    def __post_init__(self) -> None:
        real_number("envy", self.envy)
        real_number("guilt", self.guilt, 0, 0.45)

    def _shape(self, instance: Instance) -> tuple[Floats, Floats, float, float]:
        values = gains(instance.values)
        return -self.envy * values, values / 2, 1 + 2 * self.envy, 1 - 2 * self.guilt


@dataclass(frozen=True)
class Reciprocal(Perceiving):
    """Returns a gift with good work (Akerlof, 1982; after Englmaier and Leider, 2012).

    The gift is the base pay, which is the least payment, and the share `earned` of expected pay
    beyond that. It lowers the action's cost by `reciprocity` times the gift times the action's
    quality, which runs from 0 for the least valuable action to 1 for the most.
    """

    reciprocity: float = 1.5
    earned: float = 0.25

    def __post_init__(self) -> None:
        real_number("reciprocity", self.reciprocity)
        real_number("earned", self.earned, 0, 1)

    def _weights(self, instance: Instance) -> tuple[Floats, Floats]:
        """For each action, what a unit of its expected pay is worth, and one of base pay."""
        worth = instance.expected_values
        returned = self.reciprocity * (worth - worth.min()) / (np.ptp(worth) or 1.0)
        return 1 + self.earned * returned, (1 - self.earned) * returned

    def felt(self, instance: Instance, contracts: Floats) -> Floats:
        """Expected pay, and the cost that the gift takes away."""
        pay, base = self._weights(instance)
        return pay * (contracts @ instance.probabilities.T) + base * contracts.min(axis=1)[:, None]

    @for_own_response
    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """A linear program for each action, and each outcome that may be the one paid least."""
        unit, scale = in_units(instance)
        return best_of_cases(self, instance, bound, self._cases(unit, bound / scale))

    def _cases(self, unit: Instance, cap: float) -> Iterator[Case]:
        (pay, base), each = self._weights(unit), np.eye(unit.n_outcomes)
        hopes = unit.expected_values - unit.costs / (pay + base)
        for least in each:
            felt = pay[:, None] * unit.probabilities + np.outer(base, least)
            for action, worth in enumerate(unit.expected_values):
                rows = np.vstack([felt - felt[action], least - each])
                limits = np.append(unit.costs - unit.costs[action], np.zeros(len(each)))
                yield hopes[action], worth, unit.probabilities[action], rows, limits, cap
