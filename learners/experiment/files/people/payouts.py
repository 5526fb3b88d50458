"""Files of payments to upload. Each is remembered, since to upload one twice pays twice."""

import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from sys import float_info

from instances.errors import InputError
from instances.files.layout import listed, note
from instances.files.text import as_path
from instances.validation import real_number, whole_number
from learners.experiment.experiment import Experiment
from learners.experiment.files.people.owing import Earnings, earnings, exact
from learners.experiment.files.people.upload import holds, write_upload
from learners.experiment.state.rosters import Payments, Payout
from learners.experiment.state.waves import Wave, as_wave

Amounts = dict[str, Decimal]
_ZERO = Decimal(0)


@dataclass(frozen=True)
class Statement:
    """The payout's `number`, and each id's amount in its file; None and none if nothing is unpaid.

    `less` has what was taken off each person's pay in each of its waves. `overpaid` people have
    had that much more than they have earned, and `set_off` was taken from amounts for that reason.
    """

    number: int | None
    amounts: Amounts
    less: dict[Wave, Decimal] = field(default_factory=dict)
    overpaid: Amounts = field(default_factory=dict)
    set_off: Amounts = field(default_factory=dict)


def write_payouts(
    experiment: Experiment,
    path: str | os.PathLike[str],
    wave: Wave | None = None,
    *,
    less: float | None = None,
    repeats: bool = False,
    replaces: int | None = None,
) -> Statement:
    """Write `id,amount` for all that is earned, in one `wave` or in any, and in no earlier payout.

    `less` is paid to each person in each wave in another way; by default it is as before. With
    `repeats`, a person's further results in a wave are paid too. The payout that this one
    `replaces` was never uploaded. If nothing is unpaid, a new file is empty. Save the experiment
    afterwards, or it forgets this payout.
    """
    path, journal = as_path("path", path), experiment.journal
    payouts = list(journal.payouts)
    if replaces is not None:
        payouts[replaces - 1] = replace(_standing(payouts, replaces), replaced=True)
    parts = [part for payout in payouts if not payout.replaced for part in payout.waves]
    earned = earnings(experiment.settings, journal)
    chosen = _chosen(earned, wave)
    usual = payouts[-1].waves[-1].less if payouts else _ZERO
    taken_off = _taken_off(parts, chosen, less, usual, stated=wave is not None)
    owed, excess = _balances(earned, parts, taken_off, chosen, repeats)
    payout, statement = _settle(os.path.normpath(path), owed, excess, taken_off)
    _write(path, statement.amounts, payouts, [] if wave is None else chosen)
    if statement.amounts:
        payouts.append(payout)
        statement = replace(statement, number=len(payouts))
    journal.payouts = payouts
    for message in _notes(
        [earned[one] for one in earned if wave is None or one in chosen], repeats
    ):
        note(path, message)
    return statement


def copy_payout(experiment: Experiment, number: int, path: str | os.PathLike[str]) -> Statement:
    """Write an earlier payout's file again, as it was. Only one of the two may be uploaded."""
    payout = _standing(experiment.journal.payouts, number)
    amounts = payout.lines()
    write_upload(as_path("path", path), amounts)
    return Statement(number, amounts, {part.wave: part.less for part in payout.waves})


def payout_in(payouts: list[Payout], path: Path) -> int | None:
    """The number of the latest payout that a file holds, if it holds any."""
    numbered = reversed(list(enumerate(payouts, 1))) if path.is_file() else ()
    return next((n for n, payout in numbered if holds(path, payout.lines())), None)


def _write(path: Path, amounts: Amounts, payouts: list[Payout], stated: list[Wave]) -> None:
    """Write the amounts, though there be none, in place of nothing that may yet be wanted.

    A payout makes way if it was replaced, or if it is all of other waves than those `stated`.
    """
    number = payout_in(payouts, path)
    if number is None or payouts[number - 1].replaced:
        write_upload(path, amounts, overwrite=number is not None)
    elif stated and all(part.wave not in stated for part in payouts[number - 1].waves):
        write_upload(path, amounts, overwrite=True)
        note(path, f"it held payout {number}; if that was never uploaded, give --again {number}")
    elif amounts:
        raise InputError(
            f"{path} exists already, and holds payout {number}. If that was uploaded, choose "
            f"another --out for what is still unpaid; if it was not, give --replace {number}"
        )


def _standing(payouts: list[Payout], number: int) -> Payout:
    if whole_number("a payout's number", number) > len(payouts):
        raise InputError(f"there is no payout {number}; the experiment has {len(payouts)}")
    if payouts[number - 1].replaced:
        raise InputError(f"payout {number} has been replaced, and must not be uploaded")
    return payouts[number - 1]


def _chosen(earned: dict[Wave | None, Earnings], wave: Wave | None) -> list[Wave]:
    named = [one for one, found in earned.items() if one is not None and found.first]
    if wave is None:
        return named
    wave = as_wave(wave)
    if chosen := [one for one in named if wave == one or wave in earned[one].plans]:
        return chosen
    others = f"; those that have are {listed(list(map(repr, named)))}" * bool(named)
    raise InputError(f"wave {wave!r} has no results with ids{others}")


def _taken_off(
    parts: list[Payments], chosen: list[Wave], less: float | None, usual: Decimal, stated: bool
) -> dict[Wave, Decimal]:
    """What is paid another way in each wave. Only its own number changes a paid wave's."""
    earlier = {part.wave: part.less for part in parts}
    if less is None:
        return dict.fromkeys(chosen, usual) | earlier
    amount = exact(real_number("less", less, most=float_info.max))
    for wave in chosen:
        if earlier.get(wave, amount) != amount and not stated:
            raise InputError(
                f"wave {wave!r} was paid with --less {earlier[wave]:f}; say with --wave which "
                f"wave has {amount:f} taken off"
            )
    return earlier | dict.fromkeys(chosen, amount)


def _balances(
    earned: dict[Wave | None, Earnings],
    parts: list[Payments],
    taken_off: dict[Wave, Decimal],
    chosen: list[Wave],
    repeats: bool,
) -> tuple[dict[Wave, Amounts], dict[Wave, Amounts]]:
    """What is unpaid in the chosen waves, and what was paid too much in any wave."""
    paid: defaultdict[Wave, Amounts] = defaultdict(dict)
    for part in parts:
        for person, amount in part.amounts.items():
            paid[part.wave][person] = paid[part.wave].get(person, _ZERO) + amount
    owed: defaultdict[Wave, Amounts] = defaultdict(dict)
    excess: defaultdict[Wave, Amounts] = defaultdict(dict)
    for wave, less in taken_off.items():
        found, had, wanted = earned.get(wave, Earnings()), paid[wave], wave in chosen
        # In the rosters' order, and not a set's, so that sorting them later has little to do.
        for person in found.first | had:
            first, so_far = found.first.get(person, _ZERO), had.get(person, _ZERO)
            most = max(first + found.further.get(person, _ZERO) - less, _ZERO)
            due = most if repeats else first - less
            if so_far > most:
                excess[wave][person] = so_far - most
            elif wanted and due > so_far:
                owed[wave][person] = due - so_far
    return owed, excess


def _settle(
    file: str,
    owed: dict[Wave, Amounts],
    excess: dict[Wave, Amounts],
    taken_off: dict[Wave, Decimal],
) -> tuple[Payout, Statement]:
    """Set what a person has had too much against what they are owed.

    Results that were paid, and then moved to another wave, are thus not paid again.
    """
    net = _totals(owed)
    too_much = _totals(excess)
    for person, amount in too_much.items():
        net[person] = net.get(person, _ZERO) - amount
    parts = []
    for wave, less in taken_off.items():
        amounts = owed.get(wave, {}) | {p: -amount for p, amount in excess.get(wave, {}).items()}
        if amounts := {p: amounts[p] for p in sorted(amounts) if net[p] > 0}:
            parts.append(Payments(wave, less, amounts))
    payout = Payout(file, tuple(parts))
    return payout, Statement(
        None,
        payout.lines(),
        {part.wave: part.less for part in parts},
        {person: -net[person] for person in sorted(too_much) if net[person] < 0},
        {person: too_much[person] for person in sorted(too_much) if net[person] > 0},
    )


def _totals(waves: dict[Wave, Amounts]) -> Amounts:
    totals: Amounts = {}
    for amounts in waves.values():
        for person, amount in amounts.items():
            totals[person] = totals[person] + amount if person in totals else amount
    return totals


def _notes(waves: list[Earnings], repeats: bool) -> list[str]:
    notes = []
    if unnamed := sum(wave.unnamed for wave in waves):
        notes.append(f"rounds that were recorded with no id are not in it: {unnamed:,}")
    if unsure := sum(wave.unsure for wave in waves):
        notes.append(
            f"results whose wave is not known, or that may repeat others, are not in it: "
            f"{unsure:,}. Record them again with --wave, --add or --replace"
        )
    if not repeats and (people := sum(any(w.further.values()) and len(w.further) for w in waves)):
        notes.append(
            f"people with several results in one wave get the pay of their first: {people:,}. "
            "With --repeats, the others are paid too"
        )
    return notes
