"""Which contracts may be offered, and what each outcome is worth."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from instances import InputError
from instances.contracts import value_scale
from instances.validation import Floats

# A payment within this share of a unit from a whole number of units counts as that number.
_ROUNDING_SLACK = 1e-9
# A bonus below this share of the largest is left over from arithmetic.
_DUST = 1e-6
# A unit is taken as an exact fraction if one with at most this denominator equals it.
_FINEST = 10**12


@dataclass(frozen=True, eq=False)
class Terms:
    """Payments lie between `floor` and `bound`, and are whole numbers of `unit` if it is given.

    A `monotone` contract never pays less for a better outcome.
    """

    values: Floats
    bound: float
    floor: float = 0.0
    unit: float | None = None
    monotone: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, dtype=np.float64))
        if self.lowest > self.highest * (1 + _ROUNDING_SLACK):
            units = f" in whole units of {self.unit:g}" if self.unit else ""
            raise InputError(
                f"no payment{units} lies between the floor {self.floor:g} "
                f"and the bound {self.bound:g}"
            )

    @cached_property
    def lowest(self) -> float:
        """The least payment allowed."""
        if not self.unit:
            return self.floor
        units = np.ceil(self.floor / self.unit - _ROUNDING_SLACK) + 0.0
        return max(float(self._money(units)), self.floor)

    @cached_property
    def highest(self) -> float:
        """The largest payment allowed."""
        if not self.unit or self.bound == math.inf:
            return self.bound
        units = np.floor(self.bound / self.unit + _ROUNDING_SLACK)
        return min(float(self._money(units)), self.bound)

    @cached_property
    def stake(self) -> float:
        """The best outcome's value less the worst's: the unit of every tuned amount of money."""
        return float(np.ptp(self.values)) or value_scale(self.values)

    @cached_property
    def gains(self) -> Floats:
        """Each outcome's value above the worst."""
        return self.values - self.values.min()

    @property
    def no_bonus(self) -> Floats:
        """The contract that pays the least allowed, whatever the outcome."""
        return np.full(len(self.values), self.lowest, dtype=np.float64)

    @property
    def settled(self) -> bool:
        """Whether no contract can beat `no_bonus`, whatever the agent."""
        return not self.gains.any() or self.room <= 0

    @property
    def room(self) -> float:
        """The largest bonus allowed."""
        return self.highest - self.lowest

    def in_stakes(self) -> "Terms":
        """The same terms with money counted in stakes, and the worst outcome worth 0."""
        stake, unit = self.stake, self.unit and self.unit / self.stake
        limits = self.highest / stake, self.lowest / stake
        return Terms(self.gains / stake, *limits, unit, self.monotone)

    def nearest(self, contracts: ArrayLike) -> Floats:
        """A contract, or rows of them, changed just enough to be allowed."""
        payments = np.array(contracts, dtype=np.float64)
        if self.monotone:
            order = np.argsort(self.values, kind="stable")
            payments[..., order] = np.maximum.accumulate(payments[..., order], axis=-1)
        if self.unit:
            payments = self._money(np.round(payments / self.unit))
        return np.clip(payments, self.lowest, self.highest)

    def with_bonus(self, bonuses: Floats) -> Floats:
        """The allowed contracts nearest to the least payment plus these bonuses.

        A bonus that every outcome gets buys nothing, so it is left out.
        """
        bonuses = np.maximum(bonuses, 0)
        bonuses = bonuses - bonuses.min(axis=-1, keepdims=True)
        bonuses[bonuses < _DUST * bonuses.max(axis=-1, keepdims=True)] = 0
        return self.nearest(self.lowest + bonuses)

    @cached_property
    def _unit_ratio(self) -> tuple[float, float]:
        assert self.unit
        ratio = Fraction(float(self.unit)).limit_denominator(_FINEST)
        exact = float(ratio) == self.unit
        return (float(ratio.numerator), float(ratio.denominator)) if exact else (self.unit, 1.0)

    def _money(self, units: Floats) -> Floats:
        # 3 * 3 / 20 is 0.45, where 3 * 0.15 is 0.44999999999999996.
        above, below = self._unit_ratio
        return units * above / below
