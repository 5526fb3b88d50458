"""An experiment's file: JSON with one row to a line."""

import json
import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, get_args

import numpy as np

from instances.errors import InputError, at
from instances.files.text import open_text
from instances.limits import MAX_FILE_BYTES, check_version
from instances.validation import whole_number
from learners.experiment.state import roster_format
from learners.experiment.state.journal import Basis, Contract, Journal, Offer, Plan, Record, Row
from learners.experiment.state.migration import from_format_1
from learners.experiment.state.settings import Settings, check_settings
from learners.experiment.state.waves import stored_wave

FORMAT = "principal-env experiment"
FORMAT_VERSION = 2


def as_text(settings: Settings, journal: Journal) -> str:
    """The whole file."""
    stated = {field.name: getattr(settings, field.name) for field in fields(settings)}
    stated["bound"] = "none" if settings.bound == math.inf else settings.bound
    plans = [
        _with_list(
            {"wave": plan.wave, "arms": plan.arms, "rounds": plan.rounds, "state": plan.state},
            "offers",
            [asdict(offer) for offer in plan.offers],
        )
        for plan in journal.plans
    ]
    records = [
        _with_list(
            {"record": number, "source": record.source, "undone": record.undone},
            "rows",
            [_row_fields(row) for row in record.rows],
        )
        for number, record in enumerate(journal.records, 1)
    ]
    lists = {
        "plans": plans,
        "rosters": [_with_list(*roster_format.of_roster(r)) for r in journal.rosters.values()],
        "records": records,
        "payouts": [_with_list(*roster_format.of_payout(payout)) for payout in journal.payouts],
    }
    body = ",\n".join(
        f'  "{name}": [{",".join(items)}\n  ]'
        for name, items in lists.items()
        if items or name in ("plans", "records")
    )
    lines = ",\n".join(f"    {_json(name)}: {_json(value)}" for name, value in stated.items())
    text = (
        f'{{\n  "format": "{FORMAT}",\n  "format_version": {FORMAT_VERSION},\n'
        f'  "settings": {{\n{lines}\n  }},\n{body}\n}}\n'
    )
    # A file's name may hold bytes that are not text. As escapes they are valid JSON.
    content = text.encode(errors="backslashreplace")
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the experiment's file would pass the limit of {MAX_FILE_BYTES:,} bytes")
    return content.decode()


def read(path: Path) -> tuple[Settings, Journal]:
    """The settings and the log in a file, checked as closely as a caller's input."""
    with open_text(path, MAX_FILE_BYTES) as stream, at(str(path)):
        try:
            document = json.load(stream)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not an experiment's file, or is damaged: {error}") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("this is not an experiment's file")
        check_version(document.get("format_version"), FORMAT_VERSION)
        try:
            stated = {**document["settings"]}
            if stated["bound"] == "none":
                stated["bound"] = math.inf
            settings = check_settings(**{**stated, "seed": whole_number("seed", stated["seed"], 0)})
            size = len(settings.values)
            plans = [_plan(entry, size) for entry in document["plans"]]
            entries = document["records"]
            if document["format_version"] == 1:
                from_format_1(entries)
            records = read_records(entries, size, scored=settings.scores is not None)
            rosters = [roster_format.roster(entry, plans) for entry in document.get("rosters", ())]
            payouts = [roster_format.payout(entry) for entry in document.get("payouts", ())]
        except (KeyError, TypeError, AttributeError, ArithmeticError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"the file is damaged: {cause}") from None
    return settings, Journal(settings.points, plans, records, rosters, payouts)


def read_records(entries: list[dict[str, Any]], size: int, scored: bool = False) -> list[Record]:
    """The records of an experiment with `size` outcomes, from their JSON."""
    return [_record(number, entry, size, scored) for number, entry in enumerate(entries, 1)]


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=np.ndarray.tolist)


def _with_list(head: dict[str, Any], name: str, items: list[dict[str, Any]]) -> str:
    lines = ",".join(f"\n      {_json(item)}" for item in items)
    return f'\n    {_json(head)[:-1]}, "{name}": [{lines}\n    ]}}'


def _row_fields(row: Row) -> dict[str, Any]:
    return {f.name: value for f in fields(row) if (value := getattr(row, f.name)) != f.default}


def _plan(entry: dict[str, Any], size: int) -> Plan:
    with at(f"the plan of wave {entry['wave']}"):
        offers = tuple(
            Offer(
                str(offer["arm"]),
                _contract(offer["contract"], size),
                whole_number("rounds", offer["rounds"]),
                str(offer["role"]),
            )
            for offer in entry["offers"]
        )
        wave, arms, rounds = (whole_number(key, entry[key]) for key in ("wave", "arms", "rounds"))
        state = _one_of("state", entry["state"], ("open", "closed", "replaced"))
        return Plan(wave, arms, rounds, offers, state)


def _record(number: int, entry: dict[str, Any], size: int, scored: bool) -> Record:
    with at(f"record {number}"):
        rows = tuple(_row(row, size, scored) for row in entry["rows"])
        return Record(rows, str(entry["source"]), _one_of("undone", entry["undone"], (False, True)))


def _row(entry: dict[str, Any], size: int, scored: bool) -> Row:
    people, repeats = (tuple(map(tuple, entry.get(key, ()))) for key in ("people", "repeats"))
    outcomes = people if scored else people + repeats
    if not all(tuple(map(type, one)) == (str, int) and 0 <= one[1] < size for one in outcomes):
        raise InputError("each person must be an id and the number of an outcome")
    if not all(len(one) == 2 and type(one[0]) is str and math.isfinite(one[1]) for one in repeats):
        raise InputError("each repeat must be an id and a score")
    absent = roster_format.ids(entry.get("absent", []))
    counts = _counts(entry["counts"], size, bool(repeats or absent))
    scores, before = (tuple(entry.get(key, ())) for key in ("scores", "before"))
    if len(scores) not in (0, sum(counts)) or len(before) not in (0, len(scores)):
        raise InputError("there must be a score for each round, and a `before` for each or none")
    if not all(map(math.isfinite, scores + tuple(x for x in before if x is not None))):
        raise InputError("each score must be a finite number")
    return Row(
        None if entry["wave"] is None else stored_wave(entry["wave"]),
        _contract(entry["contract"], size),
        counts,
        str(entry.get("arm", "")),
        _one_of("basis", entry.get("basis", "known"), get_args(Basis)),
        people=people,
        repeats=repeats,
        scores=scores,
        before=before,
        absent=tuple(absent),
        **{k: whole_number(k, entry[k]) for k in ("dropouts", "plan") if k in entry},
    )


def _contract(payments: list[Any], size: int) -> Contract:
    if len(payments) != size or not all(0 <= payment < math.inf for payment in payments):
        raise InputError(f"a contract must be {size} payments of 0 or more, not {payments!r}")
    return tuple(map(float, payments))


def _counts(counts: list[Any], size: int, may_be_zero: bool) -> tuple[int, ...]:
    whole = all(type(n) is int and n >= 0 for n in counts)
    if len(counts) != size or not whole or not (may_be_zero or any(counts)):
        raise InputError(f"counts must be {size} whole numbers, not all 0, and not {counts!r}")
    return tuple(counts)


def _one_of(what: str, value: Any, choices: tuple[Any, ...]) -> Any:
    if value not in choices:
        raise InputError(f"{what} must be one of {_json(choices)}, not {_json(value)}")
    return value
