"""Users' own constraints on the payments, put on a scale that a solver can be trusted at."""

from collections.abc import Callable
from typing import Any

import numpy as np

from instances.errors import InputError, PrecisionError
from instances.validation import Floats

#: Takes the cvxpy expression of the payments, in the user's units, and returns constraints on it.
Constraints = Callable[[Any], Any]

RESCALE = "write any non-linear constraint in units near 1, such as cp.norm(p / 1e6) <= 2"
_LARGEST_CONE_DATA = 1e5


def constraints_on(constraints: Constraints, payments: Any) -> list[Any]:
    """The user's constraints on an expression of one variable, whose usual size is 1."""
    import cvxpy as cp

    made = constraints(payments) if callable(constraints) else None
    listed = list(made) if isinstance(made, list | tuple) else [made]
    if not all(isinstance(constraint, cp.Constraint) for constraint in listed):
        raise InputError(
            "constraints must be a function from the payments to cvxpy constraints, "
            "such as lambda p: [p[0] >= 0.05]"
        )
    if not all(constraint.is_dcp() for constraint in listed):
        raise InputError("the constraints on the payments must be convex by cvxpy's rules")
    (variable,) = payments.variables()
    return [_normalised(constraint, variable) for constraint in listed]


def _normalised(constraint: Any, variable: Any) -> Any:
    import cvxpy as cp

    if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
        return constraint
    size: Any = 0.0
    for point in (0.0, 1.0, np.sqrt(np.arange(1, variable.size + 1)).reshape(variable.shape)):
        variable.value = point * np.ones(variable.shape)
        with np.errstate(all="ignore"):
            if (level := constraint.expr.value) is None:
                return constraint
        size = np.maximum(size, np.nan_to_num(np.abs(level), posinf=0.0))
    scaled = cp.multiply(1 / np.where(size > 0, size, 1.0), constraint.expr)
    return scaled <= 0 if isinstance(constraint, cp.constraints.Inequality) else scaled == 0


def check_scale(constraints: list[Any]) -> None:
    """Refuse cones with data so large that a solver calls them infeasible by mistake."""
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(0), constraints)
    if not problem.is_lp():
        data = problem.get_problem_data(cp.CLARABEL)[0]
        if max(abs(data["A"]).max(), np.abs(data["b"]).max()) > _LARGEST_CONE_DATA:
            raise PrecisionError(f"precision ran out; {RESCALE}")


def satisfied(
    constraints: Constraints, contract: Floats, unit: float, tolerance: float
) -> bool | None:
    """Whether a contract meets the constraints; None if they have variables of their own."""
    import cvxpy as cp

    variable = cp.Variable(len(contract))
    listed = constraints_on(constraints, unit * variable)
    if any(
        len(constraint.variables()) > 1 or variable.id not in [v.id for v in constraint.variables()]
        for constraint in listed
    ):
        return None
    variable.value = contract / unit
    with np.errstate(all="ignore"):
        return all(np.all(constraint.violation() <= tolerance) for constraint in listed)
