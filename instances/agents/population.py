"""A population of agents, one drawn afresh each round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from instances.agents.base import ArrayAgent
from instances.agents.mixed_integer import MAX_BINARIES, maximise
from instances.agents.optimum import Optimum, settle
from instances.contracts import value_scale
from instances.errors import InputError
from instances.files import load
from instances.model import Instance
from instances.ties import tied_for_best
from instances.validation import Floats, amounts


@dataclass(frozen=True)
class Population(ArrayAgent):
    """Each round a type is drawn, and best-responds; ties go to the principal.

    A type is the instance with its costs multiplied by one of `cost_scales`, or else one of
    `types`: instances (or names or paths) with their own actions and the same outcomes.
    `weights` are the types' relative frequencies, equal by default.
    """

    cost_scales: Sequence[float] = (0.5, 1.0, 1.5)
    weights: Sequence[float] | None = None
    types: Sequence[Instance] | None = None

    def __post_init__(self) -> None:
        scales = tuple(amounts("cost_scales", self.cost_scales).tolist())
        types = None if self.types is None else tuple(load(source) for source in self.types)
        count = len(scales if types is None else types)
        weights = amounts("weights", np.ones(count) if self.weights is None else self.weights)
        if len(weights) != count or weights.sum() == 0:
            raise InputError(f"weights must be {count} numbers, one a type, and not all zero")
        shares = tuple((weights / weights.sum()).tolist())
        self.__dict__.update(cost_scales=scales, types=types, weights=shares)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.cost_scales)[:, None], np.array(self.weights)

    def _groups(self, instance: Instance) -> list[tuple[Floats, Floats, Floats]]:
        """Types that share a table, as (table, a row of costs for each, their weights)."""
        scales, weights = self._arrays
        if self.types is None:
            return [(instance.probabilities, scales * instance.costs, weights)]
        for kind in self.types:
            if not np.array_equal(kind.values, instance.values):
                raise InputError(f"the type {kind.name!r} has other values than {instance.name!r}")
        return [(t.probabilities, t.costs[None], weights[[i]]) for i, t in enumerate(self.types)]

    def respond_many(self, instance: Instance, contracts: Floats) -> Floats:
        mixture = np.zeros(contracts.shape)
        for table, costs, weights in self._groups(instance):
            payments = (contracts @ table.T)[:, None]
            profits = np.where(
                tied_for_best(payments, costs), table @ instance.values - payments, -np.inf
            )
            mixture += weights @ table[profits.argmax(axis=2)]
        return mixture

    def optimum(self, instance: Instance, bound: float) -> Optimum:
        """Each type picks one action; the principal gets its welfare less the type's utility."""
        score, scale = partial(self.principal_utilities, instance), value_scale(instance.values)
        types = [
            (table, row / scale, weight)
            for table, costs, weights in self._groups(instance)
            for row, weight in zip(costs, weights, strict=True)
        ]
        choices, m = sum(len(costs) for _, costs, _ in types), instance.n_outcomes
        if bound == math.inf or choices > MAX_BINARIES or len(types) > 20:
            return settle(score, instance, bound)
        cap, start = bound / scale, m + len(types)
        objective, blocks, limits = np.zeros(start + choices), [], []
        for index, (table, costs, weight) in enumerate(types):
            n = len(costs)
            picks, big = slice(start, start + n), cap + costs
            objective[m + index], objective[picks] = (
                -weight,
                weight * (table @ instance.values / scale - costs),
            )
            block = np.zeros((2 * n + 2, len(objective)))
            block[:n, :m], block[:n, m + index] = table, -1
            block[n:-2] = -block[:n]
            block[n:-2, picks], block[-2, picks], block[-1, picks] = np.diag(big), 1, -1
            blocks.append(block)
            limits += [costs, big - costs, [1, -1]]
            start += n
        upper = np.append(np.full(m + len(types), cap), np.ones(choices))
        point, proven = maximise(
            objective, np.vstack(blocks), np.concatenate(limits), 0 * upper, upper, choices
        )
        leads = [] if point is None else [point[:m] * scale]
        return settle(score, instance, bound, leads, proven * scale)
