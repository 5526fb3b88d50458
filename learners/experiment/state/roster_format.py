"""Rosters and payouts as an experiment's file holds them."""

import math
from decimal import Decimal
from typing import Any

from instances.errors import InputError, at
from instances.validation import whole_number
from learners.experiment.state.journal import Plan
from learners.experiment.state.rosters import Payments, Payout, Roster
from learners.experiment.state.waves import stored_wave

Json = dict[str, Any]
#: An entry's own keys, the name of its list, and the items, which get a line each.
Entry = tuple[Json, str, list[Json]]


def of_roster(roster: Roster) -> Entry:
    """A roster, with an item for each arm."""
    arms: dict[str, Json] = {
        arm: {"arm": arm, "share": share, "ids": []} for arm, share in roster.shares.items()
    }
    for person, arm in roster.arms.items():
        arms[arm]["ids"].append(person)
    for item in arms.values() if roster.before else ():
        item["before"] = list(map(roster.before.get, item["ids"]))
    return {"wave": roster.wave}, "arms", list(arms.values())


def roster(entry: Json, plans: list[Plan]) -> Roster:
    """The inverse of `of_roster`, checked."""
    wave = whole_number("a roster's wave", entry["wave"])
    with at(f"the roster of wave {wave}"):
        shares = {item["arm"]: whole_number("a share", item["share"]) for item in entry["arms"]}
        planned = [{offer.arm for offer in plan.offers} for plan in plans if plan.wave == wave]
        if planned[-1:] != [set(shares)]:
            raise InputError("its arms are not those of the wave's plan")
        arms = {person: item["arm"] for item in entry["arms"] for person in ids(item["ids"])}
        if len(arms) != sum(len(item["ids"]) for item in entry["arms"]):
            raise InputError("it has a person twice")
        before: dict[str, float] = {}
        for item in entry["arms"]:
            scores = item.get("before", ())
            known = {p: x for p, x in zip(item["ids"], scores, strict=False) if x is not None}
            if len(scores) not in (0, len(item["ids"])) or not all(
                map(math.isfinite, known.values())
            ):
                raise InputError("`before` must have a finite number or null for each person")
            before |= known
        return Roster(wave, shares, arms, before)


def of_payout(payout: Payout) -> Entry:
    """A payout, with an item for each wave. Amounts are text, so that they stay exact."""
    items = [
        {
            "wave": part.wave,
            "less": f"{part.less:f}",
            "amounts": {person: f"{amount:f}" for person, amount in part.amounts.items()},
        }
        for part in payout.waves
    ]
    return {"file": payout.file, "replaced": payout.replaced}, "waves", items


def payout(entry: Json) -> Payout:
    """The inverse of `of_payout`, checked."""
    with at(f"the payout {entry['file']}"):
        if type(entry["replaced"]) is not bool:
            raise InputError("replaced must be true or false")
        parts = tuple(
            Payments(
                stored_wave(item["wave"]),
                _amount(item["less"]),
                {person: _amount(text) for person, text in item["amounts"].items()},
            )
            for item in entry["waves"]
        )
        if not parts:
            raise InputError("it has no waves")
        return Payout(str(entry["file"]), parts, entry["replaced"])


def ids(given: Any) -> list[str]:
    """A list of ids, checked."""
    if not (isinstance(given, list) and all(type(person) is str for person in given)):
        raise InputError("ids must be a list of texts")
    return given


def _amount(text: Any) -> Decimal:
    try:
        if (amount := Decimal(str(text))).is_finite():
            return amount
    except ArithmeticError:
        pass
    raise InputError(f"an amount must be a number, not {text!r}")
