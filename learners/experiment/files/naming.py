"""From the names of arms in a log to their contracts."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from instances.errors import InputError, at
from instances.files.layout import listed, note
from learners.experiment.files.reading import ContractLog
from learners.experiment.state.journal import HISTORY, STATUS_QUO, Contract, Journal, Row
from learners.experiment.state.settings import Settings
from learners.experiment.state.waves import Wave

# A spreadsheet may cut a payment short by this share of the contract's largest.
_PRINTING = 1e-6


def identify(
    log: ContractLog, settings: Settings, journal: Journal, wave: Wave | None
) -> list[Row]:
    """The lines that have results, each with its contract, and its wave if that is stated.

    A name is a planned arm's, "status quo", or one that this file or an earlier one spelt out.
    The `plan` of a row is the wave that gave its arm that name. A column such as `date` gives
    a wave only where neither the user nor a planned arm of that date does.
    """
    planned = {
        _key(offer.arm): (offer.contract, plan.wave)
        for plan in journal.plans
        for offer in plan.offers
    }
    own = _spelt_out([(row.arm, row.contract) for row in journal.rows()])
    if settings.status_quo is not None:
        own[_key(STATUS_QUO)] = own["status_quo"] = {journal.same(settings.status_quo)}
    own |= _spelt_out([(line.arm, line.contract) for line in log.lines])
    lines = [line for line in log.lines if any(line.counts)]
    beside: defaultdict[Wave | None, set[int]] = defaultdict(set)
    for line in lines:
        if line.wave is not None and _key(line.arm) in planned:
            beside[line.wave].add(planned[_key(line.arm)][1])
    rows = []
    for line in lines:
        contract, planned_wave = planned.get(_key(line.arm), ((), None))
        with at(str(log.path)):
            if contract:
                check_payments(line.arm, line.contract, contract)
            else:
                contract = line.contract or _only(line.arm, own, bool(planned))
        choices: list[Wave | None] = [line.wave, wave, planned_wave]
        if log.waves_from:
            shared = beside[line.wave] if len(beside[line.wave]) == 1 else ()
            choices = [wave, planned_wave, *shared, line.wave]
        found = HISTORY if wave == HISTORY else next((w for w in choices if w is not None), None)
        row = Row(found, journal.same(contract), line.counts, line.arm, plan=planned_wave)
        row = replace(row, dropouts=line.dropouts, people=line.people)
        rows.append(replace(row, scores=line.scores, before=line.before))
    if log.waves_from and wave != HISTORY:
        pairs = {(row.wave, line.wave) for row, line in zip(rows, lines, strict=True)}
        _note_waves(log, pairs, stated=wave is not None)
    return rows


def _note_waves(
    log: ContractLog, pairs: set[tuple[Wave | None, Wave | None]], stated: bool
) -> None:
    """Say what became of a column such as `date`, from each row's wave and its cell there."""
    columns = listed(log.waves_from)
    if not stated and any(wave == cell for wave, cell in pairs):
        note(log.path, f"with no `wave` column or --wave, waves were read from {columns}")
    if len(dict(pairs)) < len(pairs):
        note(
            log.path,
            f"rows that differ in {columns} share the wave that --wave or a planned arm gives. If "
            "they were not assigned together, `undo` this record, and head that column 'wave'",
        )


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _spelt_out(pairs: list[tuple[str, Contract]]) -> dict[str, set[Contract]]:
    contracts: dict[str, set[Contract]] = {}
    for name, contract in pairs:
        if name and contract:
            contracts.setdefault(_key(name), set()).add(contract)
    return contracts


def _only(name: str, own: dict[str, set[Contract]], sheets: bool) -> Contract:
    found = own.get(_key(name), set())
    if len(found) == 1:
        return next(iter(found))
    advice = "give its payments in a `pay <outcome>` column for each outcome"
    if found:
        raise InputError(f"the arm {name!r} has stood for {len(found)} contracts; {advice}")
    hint = "use a name from a wave's sheet, or " if sheets else ""
    raise InputError(f"the arm {name!r} is not known; {hint}{advice}")


def check_payments(arm: str, stated: Contract, planned: Contract) -> None:
    """Refuse a file's payments for a planned arm, if they are not the plan's."""
    slack = _PRINTING * max(planned)
    if stated and not np.allclose(stated, planned, rtol=0, atol=slack):
        raise InputError(
            f"the arm {arm!r} was planned to pay {list(planned)}, not {list(stated)}; "
            "if that is what it paid, give it a name of your own"
        )
