"""Optimal contracts with full information."""

from instances.solver.cheapest import Inducement, cheapest_contract
from instances.solver.optimal import SOLVER_TOLERANCE, Solution, solve

__all__ = ["SOLVER_TOLERANCE", "Inducement", "Solution", "cheapest_contract", "solve"]
