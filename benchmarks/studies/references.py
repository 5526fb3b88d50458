"""The textbook solvers, one linear program an action at default settings, to compare with."""

import math
from collections.abc import Iterable

import numpy as np

from instances import Instance


def linprog_optimum(
    instance: Instance, bound: float | None, actions: Iterable[int] | None = None, **options: float
) -> float:
    from scipy.optimize import linprog

    table, costs, best = instance.probabilities, instance.costs, -math.inf
    for a in range(len(costs)) if actions is None else actions:
        found = linprog(
            table[a], table - table[a], costs - costs[a], bounds=(0, bound), options=options
        )
        if found.status == 0:
            best = max(best, instance.expected_values[a] - found.fun)
    return float(best)


def cvxpy_optimum(instance: Instance, bound: float, actions: Iterable[int]) -> float:
    import cvxpy as cp

    table, costs, best = instance.probabilities, instance.costs, -math.inf
    for a in actions:
        p = cp.Variable(instance.n_outcomes, nonneg=True)
        problem = cp.Problem(
            cp.Minimize(table[a] @ p), [(table - table[a]) @ p <= costs - costs[a], p <= bound]
        )
        problem.solve()
        if np.isfinite(problem.value):
            best = max(best, instance.expected_values[a] - problem.value)
    return float(best)
