"""What is fixed when an experiment starts, checked once."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances import InputError
from instances.contracts import resolve_bound
from instances.labels import align, names_of
from instances.validation import Floats, as_contract, as_values, real_number, whole_number
from learners.revealed import Terms

MAX_OUTCOMES = 200


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `Experiment`, with every default filled in."""

    values: Floats
    outcomes: tuple[str, ...]
    bound: float
    floor: float
    unit: float | None
    monotone: bool
    status_quo: Floats | None
    waves: int | None
    max_spend: float | None
    currency: str
    seed: int

    @cached_property
    def terms(self) -> Terms:
        """Which contracts may be offered."""
        return Terms(self.values, self.bound, self.floor, self.unit, self.monotone)

    @property
    def baseline(self) -> Floats:
        """What gains are measured from: the status quo, or else the contract with no bonus."""
        return self.terms.no_bonus if self.status_quo is None else self.status_quo

    def allows(self, contracts: Floats, any_unit: bool = False) -> NDArray[np.bool_]:
        """Whether each row of contracts keeps to the terms, or to all of them but the unit."""
        terms = replace(self.terms, unit=None) if any_unit else self.terms
        kept = np.isclose(terms.nearest(contracts), contracts, rtol=1e-11, atol=0)
        return np.asarray(kept.all(axis=1))

    def contract(self, payments: ArrayLike) -> Floats:
        """Any payments that are not negative, in the order of the outcomes."""
        return as_contract(payments, len(self.values), names=self.outcomes)


def check_settings(
    *,
    values: ArrayLike,
    outcomes: Sequence[str] | None,
    bound: float | None,
    floor: float,
    unit: float | None,
    monotone: bool,
    status_quo: ArrayLike | None,
    waves: int | None,
    max_spend: float | None,
    currency: str,
    seed: int | None,
) -> Settings:
    """Settings from a caller's arguments. A seed is drawn if none is given, so it can be saved."""
    given = names_of(values) if outcomes is None else outcomes
    names = None if given is None else _outcome_names(given)
    worth = as_values(align("values", values, names))
    names = names or tuple(map(str, range(len(worth))))
    if len(names) != len(worth):
        raise InputError(f"there are {len(worth)} values for {len(names)} outcomes")
    if len(worth) > MAX_OUTCOMES:
        raise InputError(f"{len(worth):,} outcomes is past the limit of {MAX_OUTCOMES}; bin them")
    if not isinstance(monotone, bool | np.bool_):
        raise InputError(f"monotone must be True or False, not {monotone!r}")
    if not (isinstance(currency, str) and currency.isprintable()):
        raise InputError(f"currency must be a sign or a word, such as '$', not {currency!r}")
    if status_quo is not None:
        status_quo = _status_quo(status_quo, names)
    cap = None if max_spend is None else real_number("max_spend", max_spend)
    settings = Settings(
        values=worth,
        outcomes=names,
        bound=resolve_bound(bound, worth),
        floor=real_number("floor", floor, most=np.finfo(float).max),
        unit=None if unit is None else real_number("unit", unit, strict=True),
        monotone=bool(monotone),
        status_quo=status_quo,
        waves=None if waves is None else whole_number("waves", waves),
        max_spend=None if cap == math.inf else cap,
        currency=currency.strip(),
        seed=secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0),
    )
    _ = settings.terms  # Terms refuses a floor, unit and bound that leave no payment.
    return settings


def _status_quo(payments: ArrayLike, names: tuple[str, ...]) -> Floats:
    try:
        return as_contract(payments, len(names), names=names)
    except InputError as error:
        raise InputError(f"the status quo: {error}") from None


def _outcome_names(given: Sequence[str]) -> tuple[str, ...]:
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"outcomes must be a list of names, not {given!r}")
    names = tuple(str(name).strip() for name in given)
    if not all(name and name.isprintable() for name in names):
        raise InputError("an outcome's name is empty, or holds a control character")
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("two outcomes have the same name")
    return names
