"""Programs that need cvxpy: the least variance, and users' own constraints."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from instances.contracts import value_scale
from instances.errors import PrecisionError
from instances.model import Instance
from instances.solver.constraints import RESCALE, Constraints, check_scale, constraints_on
from instances.solver.shapes import RAY_KINDS, directions
from instances.validation import Floats

_INTERIOR_TOLERANCES = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}


def convex_contract(
    instance: Instance,
    action: int,
    objective: str,
    bound: float,
    kind: str,
    constraints: Constraints | None,
) -> list[tuple[Floats, Floats | None]]:
    """The solver's contracts for an action, right to its tolerance only, and their directions.

    A threshold kind has one for each threshold that works; the other kinds have one or none.
    """
    rays: Iterable[Floats | None] = directions(instance, kind) if kind in RAY_KINDS else [None]
    found = [(_minimise(instance, action, objective, bound, kind, constraints, r), r) for r in rays]
    return [(contract, ray) for contract, ray in found if contract is not None]


def _minimise(
    instance: Instance,
    action: int,
    objective: str,
    bound: float,
    kind: str,
    constraints: Constraints | None,
    ray: Floats | None,
) -> Floats | None:
    import cvxpy as cp

    table, costs, chances = instance.probabilities, instance.costs, instance.probabilities[action]
    unit = float(costs[action]) or value_scale(instance.values)
    # A rare outcome needs a large payment to matter, so each variable has its own scale.
    likeliest = table.max(axis=0)
    reach = np.minimum(unit / np.where(likeliest > 0, likeliest, 1.0), bound or unit)
    if ray is None:
        payments = cp.multiply(reach, cp.Variable(instance.n_outcomes, nonneg=True))
    else:
        payments = reach[ray > 0].min(initial=unit) * cp.Variable(nonneg=True) * ray
    rows, limits = table - chances, costs - costs[action]
    norms = np.maximum(np.abs(rows * reach).max(axis=1), np.abs(limits))
    norms[norms == 0] = 1.0
    required = [(rows / norms[:, None]) @ payments <= limits / norms]
    if bound < math.inf:
        required.append(payments / unit <= bound / unit)
    if kind == "monotone" and instance.n_outcomes > 1:
        required.append(cp.diff(payments[instance.order]) / unit >= 0)
    if constraints is not None:
        theirs = constraints_on(constraints, payments)
        check_scale(theirs)
        required += theirs
    mean = chances @ payments / unit
    goal = {
        "payment": mean,
        "budget": cp.max(payments) / unit,
        # A constant added to a contract leaves its variance alone: the last term removes it.
        "variance": cp.sum_squares(cp.multiply(np.sqrt(chances), payments / unit - mean))
        + 1e-9 * mean,
    }[objective]
    problem = cp.Problem(cp.Minimize(goal), required)
    lost = f"precision ran out for action {action}" + (
        "" if constraints is None else f"; {RESCALE}"
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the status and the replay are checked instead
            if problem.is_lp():
                problem.solve(
                    cp.HIGHS, primal_feasibility_tolerance=1e-10, small_matrix_value=1e-12
                )
            else:
                problem.solve(cp.CLARABEL, **_INTERIOR_TOLERANCES)
    except cp.SolverError:
        raise PrecisionError(lost) from None
    if problem.status in (cp.INFEASIBLE, "infeasible_or_unbounded"):
        return None
    if payments.value is None:
        raise PrecisionError(lost)
    return np.clip(payments.value, 0, bound)
