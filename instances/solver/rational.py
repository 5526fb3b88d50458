"""The dual simplex method in exact integers, for the programs that floating point cannot settle."""

from fractions import Fraction
from math import lcm

import numpy as np

from instances.errors import PrecisionError
from instances.validation import Floats

# Table cells × machine words, summed over the pivots: some tens of seconds.
_MAX_WORK = 3 * 10**8


def _integers(row: Floats) -> list[int]:
    ratios = [number.as_integer_ratio() for number in row.tolist()]
    common = lcm(*(denominator for _, denominator in ratios))
    return [numerator * (common // denominator) for numerator, denominator in ratios]


def minimise_exactly(objective: Floats, rows: Floats, limits: Floats) -> Floats | None:
    """The x ≥ 0 with rows·x ≤ limits and the least objective·x, or None if there is none.

    The objective must be non-negative, so that x = 0 is a dual-feasible start. Pivots are
    fraction-free, and Bland's rule takes over from the greedy one if it is slow to end.
    """
    count, width = rows.shape
    body = [*np.column_stack([rows, limits]), np.append(objective, 0.0)]
    table = np.array([_integers(row) for row in body], dtype=object)
    sizes = [max(1, *map(abs, row)).bit_length() for row in table[:-1]]
    free, basic = list(range(width)), list(range(width, width + count))
    divisor, work, pivots = 1, 0, 0
    while violated := [i for i in range(count) if table[i, -1] < 0]:
        if pivots < 5 * width:
            row = max(violated, key=lambda i: table[i, -1].bit_length() - sizes[i])
        else:
            row = min(violated, key=basic.__getitem__)
        entering = [j for j in range(width) if table[row, j] < 0]
        if not entering:
            return None
        column = min(entering, key=lambda j: (Fraction(table[-1, j], -table[row, j]), free[j]))
        pivot, pivot_row, pivot_column = -table[row, column], -table[row], table[:, column].copy()
        table = (table * pivot - np.outer(pivot_column, pivot_row)) // divisor
        table[row], table[:, column] = pivot_row, pivot_column
        table[row, column] = -divisor
        free[column], basic[row], divisor = basic[row], free[column], pivot
        sizes[row] = 0
        pivots, work = pivots + 1, work + table.size * (1 + divisor.bit_length() // 64)
        if work > _MAX_WORK:
            raise PrecisionError(
                "precision ran out: floating point cannot settle this instance, "
                "and it is too large for exact arithmetic"
            )
    point = np.zeros(width)
    for row, variable in enumerate(basic):
        if variable < width:
            try:
                point[variable] = table[row, -1] / divisor
            except OverflowError:
                raise PrecisionError("precision ran out: a payment passes 1e308") from None
    return point
