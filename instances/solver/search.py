"""The best general or monotone contract: one program an action, for as few actions as possible."""

import numpy as np

from instances.solver.program import ROUNDING, Indices, ProgramSolver
from instances.solver.shapes import Shape
from instances.validation import Floats

# Hopes are lowered this many table cells at a time, which bounds the memory.
_CHUNK = 200_000
_EACH_SIDE = 2
_GRANT = 4 * ROUNDING


def best_contract(shape: Shape, tolerance: float) -> tuple[Floats, float]:
    """The best contract, and the utility that its program promises.

    Every action has a hope: a proven cap on what inducing it can earn, at first its welfare. The
    most hopeful action is solved, and the rivals that hold it back lower the hopes of the others.
    The search ends when no hope is above the best contract found.
    """
    instance = shape.instance
    costs, worth = instance.costs, instance.expected_values
    contract, utility = np.zeros(instance.n_outcomes), float(worth[costs == 0].max())
    hope = np.where(costs * (1 - _GRANT) <= shape.bound * (1 + _GRANT), instance.welfare, -np.inf)
    by_cost = np.argsort(costs, kind="stable")
    rank = np.empty_like(by_cost)
    rank[by_cost] = np.arange(len(costs))
    solver, binding = ProgramSolver(), by_cost[:0]
    step = max(_CHUNK // instance.n_outcomes, 1)
    while hope[action := int(hope.argmax())] > utility + tolerance:
        near = by_cost[max(rank[action] - _EACH_SIDE, 0) : rank[action] + _EACH_SIDE + 1]
        start = np.array(sorted({by_cost[0], *near, *binding} - {action}), dtype=np.intp)
        ceiling = worth[action] - utility
        answer = solver.minimise(shape.least_payment(action, ceiling), start, ceiling, tolerance)
        hope[action], binding = -np.inf, answer.rivals
        if answer.point is not None:
            contract = shape.contract(answer.point)
            utility = float(worth[action] - shape.features[action] @ answer.point)
        # Along a chain, an action is held back by its own neighbour and the same distant rivals.
        offsets = rank[binding] - rank[action]
        distant = np.abs(offsets) > _EACH_SIDE
        side = 1 if offsets[~distant] @ answer.weights[~distant] > 0 else -1
        alive = np.flatnonzero(hope > utility + tolerance)
        for first in range(0, len(alive), step):
            some = alive[first : first + step]
            beside = by_cost[np.clip(rank[some] + side, 0, len(costs) - 1)]
            neighbour = shape.features[beside], costs[beside]
            fixed = _mix(shape, binding[distant], answer.weights[distant])
            hope[some] = np.fmin(hope[some], _hopes(shape, some, utility, neighbour, fixed))
            some = some[hope[some] > utility + tolerance]
            if len(some) and len(binding):
                rival = _mix(shape, binding, answer.weights / answer.weights.sum())[:2]
                hope[some] = np.fmin(hope[some], _hopes(shape, some, utility, rival))
    return contract, utility


def _mix(shape: Shape, rivals: Indices, weights: Floats) -> tuple[Floats, Floats, float]:
    """The weighted sums of the rivals' features and costs, and the total weight."""
    return weights @ shape.features[rivals], weights @ shape.instance.costs[rivals], weights.sum()


def _hopes(
    shape: Shape,
    actions: Indices,
    utility: float,
    rival: tuple[Floats, Floats],
    fixed: tuple[Floats, Floats, float] | None = None,
) -> Floats:
    """Caps on what each action can earn, if more than `utility`, by weak duality.

    The `fixed` rivals keep their multipliers. The best multiplier for `rival` comes from a
    fractional knapsack; any other would give a weaker cap, never a wrong one.
    """
    ours, cost = shape.features[actions], shape.instance.costs[actions]
    worth = shape.instance.expected_values[actions]
    box = shape.box(ours, (worth - utility)[:, None])
    generous, thrifty = ours * (1 + _GRANT), cost * (1 - _GRANT)
    lead, need = generous - rival[0] * (1 - _GRANT), thrifty - rival[1] * (1 + _GRANT)
    price, floor = ours, np.zeros(len(actions))
    if fixed is not None and fixed[2]:
        price = ours - fixed[2] * generous + fixed[0] * (1 - _GRANT)
        floor = fixed[2] * thrifty - fixed[1] * (1 + _GRANT)
    with np.errstate(all="ignore"):
        supply = lead * box
        short = need - (supply * (price < 0)).sum(axis=1)
        turns = np.where((price >= 0) == (lead > 0), price / lead, np.inf)
        order, rows = np.argsort(turns, axis=1), np.arange(len(actions))
        met = np.cumsum(np.abs(supply)[rows[:, None], order], axis=1) >= short[:, None]
        turn = np.where(met[:, -1], np.abs(turns[rows, order[rows, met.argmax(axis=1)]]), np.inf)
        weight = np.where(short > 0, np.fmin(turn, 1e30), 0.0)
        floor += weight * need + (np.minimum(price - weight[:, None] * lead, 0) * box).sum(axis=1)
    return worth - floor
