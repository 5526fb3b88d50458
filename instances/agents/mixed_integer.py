"""Mixed-integer programs on HiGHS, with a proven bound even when they are cut short."""

import math

import highspy
import numpy as np

from instances.validation import Floats

#: Programs with more choices than this are not attempted.
MAX_BINARIES = 1_000
# A limit on nodes, not on time, so that every machine gets the same answer.
_MAX_NODES = 20_000


def maximise(
    objective: Floats, rows: Floats, limits: Floats, lower: Floats, upper: Floats, binaries: int
) -> tuple[Floats | None, float]:
    """The best x found with rows·x ≤ limits, and a cap on the optimum; the last x are binary."""
    highs, width = highspy.Highs(), len(objective)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_max_nodes", _MAX_NODES)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 1e-8)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.addVars(width, lower, upper)
    highs.changeColsCost(width, np.arange(width, dtype=np.int32), -objective)
    for column in range(width - binaries, width):
        highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
    row, column_of = np.nonzero(rows)
    starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
    floor = np.full(len(rows), -np.inf)
    entries = rows[row, column_of]
    highs.addRows(len(rows), floor, limits, len(row), starts, column_of.astype(np.int32), entries)
    highs.run()
    solution = highs.getSolution()
    if not solution.value_valid:
        return None, math.inf
    return np.array(solution.col_value), -highs.getInfo().mip_dual_bound
