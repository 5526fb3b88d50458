"""The kinds of value that several keys of a spec share: lists, limits and paths."""

import inspect
import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.spec.sources import is_ours
from instances import InputError
from instances.validation import whole_number

MAX_BUDGET = 10**21
MAX_RUNS = 1_000_000
#: TOML has no null, so this word stands for it.
NO_LIMIT = "none"


def is_several(given: Any) -> bool:
    """Whether it is a list or the like, such as a range or a numpy array."""
    single = isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", 1) == 0
    return isinstance(given, Collection) and not single


def as_list(what: str, given: Any) -> list[Any]:
    """One item or several, as a list that is not empty, with no numpy scalars."""
    if is_several(given) and len(given) > MAX_RUNS:
        raise InputError(f"{len(given):,} {what} is past the limit of {MAX_RUNS:,} runs")
    items = list(given) if is_several(given) else [given]
    if not items:
        raise InputError(f"{what} is empty")
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def read_limit(what: str, given: Any, most: float = math.inf) -> int | None:
    """A positive whole number, or None for no limit."""
    if given is None or (isinstance(given, str) and given == NO_LIMIT):
        return None
    # np.geomspace can miss a whole number by its last bits.
    if (
        isinstance(given, float)
        and abs(given) < most
        and math.isclose(given, round(given), rel_tol=1e-14)
    ):
        given = round(given)
    return whole_number(what, given, most=most)


def read_budgets(given: Any) -> tuple[int | None, ...]:
    """The distinct budgets; None lets the learner decide when to stop."""
    budgets = (read_limit("a budget", budget, MAX_BUDGET) for budget in as_list("budgets", given))
    return tuple(dict.fromkeys(budgets))


def read_waves(given: Any) -> tuple[int | None, ...]:
    """The distinct limits on waves."""
    return tuple(dict.fromkeys(read_limit("waves", waves) for waves in as_list("waves", given)))


def takes(kind: type, key: str) -> bool:
    """Whether a key of an entry is an option of the class itself, and so not meant for us."""
    parameters = inspect.signature(kind).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return key in parameters or (takes_any and not is_ours(kind.__module__))


def beside(folder: Path, reference: str) -> str:
    """A path, or the path in `file.py:Name`, from the spec's folder if there is such a file.

    Stable-Baselines3 names `model.zip` as `model`, so that counts too.
    """
    path, colon, name = reference.rpartition(":") if ".py:" in reference else (reference, "", "")
    named = Path(path).suffix and os.path.isfile(folder / path)
    found = named or os.path.isfile(folder / f"{path}.zip")
    return f"{folder / path}{colon}{name}" if found else reference


def with_paths(folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """Options, with each that names a file in the spec's folder turned into that file's path."""
    return {key: beside(folder, v) if isinstance(v, str) else v for key, v in options.items()}
