"""The learners of a spec, each with its options and its label."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import learners
from instances import InputError
from instances.validation import check_options, whole_number

MAX_BUDGET = 10**21
#: In a list of budgets: let the learner decide when to stop.
NO_BUDGET = "none"


@dataclass(frozen=True)
class Entrant:
    """A learner's class and options. Unless `known_horizon`, it is not told the budget."""

    name: str
    label: str
    kind: type
    options: dict[str, Any]
    budgets: tuple[int | None, ...]
    known_horizon: bool = True

    @property
    def query_model(self) -> str:
        return getattr(self.kind, "query_model", "contract")


def as_list(what: str, given: Any) -> list[Any]:
    """One item or several, as a list that is not empty."""
    items = list(given) if isinstance(given, list | tuple | range) else [given]
    if not items:
        raise InputError(f"{what} is empty")
    return items


def read_budgets(given: Any) -> tuple[int | None, ...]:
    budgets = [
        None if budget in (None, NO_BUDGET) else whole_number("a budget", budget, most=MAX_BUDGET)
        for budget in as_list("budgets", given)
    ]
    return tuple(dict.fromkeys(budgets))


def beside(folder: Path, reference: str) -> str:
    """A path, or the path in `file.py:Class`, from the spec's folder if there is such a file."""
    path, colon, name = reference.rpartition(":") if ".py:" in reference else (reference, "", "")
    found = (
        len(path) < 4096 and "\0" not in path and Path(path).suffix and (folder / path).is_file()
    )
    return f"{folder / path}{colon}{name}" if found else reference


def read_entrants(given: Any, budgets: tuple[int | None, ...], folder: Path) -> list[Entrant]:
    """Resolve every learner and check its options; twins are told apart by their options."""
    entrants = [_entrant(entry, budgets, folder) for entry in as_list("learners", given)]
    times = Counter(entrant.label for entrant in entrants)
    entrants = [replace(e, label=_described(e)) if times[e.label] > 1 else e for e in entrants]
    label, most = Counter(entrant.label for entrant in entrants).most_common(1)[0]
    if most > 1:
        raise InputError(f"the learner {label!r} is listed {most} times; give each a label")
    return entrants


def _entrant(entry: Any, budgets: tuple[int | None, ...], folder: Path) -> Entrant:
    options = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    if "name" not in options:
        raise InputError(f"the learner {options} needs a name")
    given = options.pop("name")
    kind = learners.resolve(beside(folder, given) if isinstance(given, str) else given)
    name = given if isinstance(given, str) else kind.__name__
    label, known = options.pop("label", name), options.pop("known_horizon", True)
    if not isinstance(label, str) or not label or not isinstance(known, bool):
        raise InputError(f"for {name!r}, label must be text and known_horizon true or false")
    if "budgets" in options:
        budgets = read_budgets(options.pop("budgets"))
    check_options(f"learner {name!r}", kind, options, supplied=("problem", "seed"))
    if None in budgets and getattr(kind, "endless", False):
        raise InputError(f"{name!r} never stops by itself, so it needs a budget")
    options = {key: beside(folder, v) if isinstance(v, str) else v for key, v in options.items()}
    return Entrant(name, label, kind, options, budgets, known)


def _described(entrant: Entrant) -> str:
    parts = [f"{key}={value}" for key, value in entrant.options.items()]
    parts += [] if entrant.known_horizon else ["unknown horizon"]
    return f"{entrant.label}({', '.join(parts)})" if parts else entrant.label
