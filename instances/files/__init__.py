"""Instances by name or from files, and back to files."""

import json
import os
from collections.abc import Callable
from pathlib import Path

from instances.errors import unknown
from instances.model import Instance
from instances.paper import additive_instance, table_instance

_DATA = Path(__file__).parent.parent / "data"
REAL_INSTANCES = ("aider-gpt5-effort", "dellavigna-pope", "lcdb-mnist-mlp")
_PAPER: dict[str, Callable[[], Instance]] = {
    "paper-table": table_instance,
    "paper-additive": additive_instance,
}


def builtin_names() -> tuple[str, ...]:
    """The names that `load` accepts besides paths."""
    return (*REAL_INSTANCES, *_PAPER)


def load(source: str | os.PathLike[str] | Instance) -> Instance:
    """A built-in instance by name, or the one in a file."""
    if isinstance(source, Instance):
        return source
    if source in _PAPER:
        return _PAPER[str(source)]()
    path = _DATA / f"{source}.json" if source in REAL_INSTANCES else Path(source)
    if not path.is_file():
        raise unknown("instance or file", str(source), builtin_names())
    data = json.loads(path.read_text("utf-8"))
    data.pop("format_version", None)
    keys = ("values", "costs", "probabilities", "actions", "outcomes", "name")
    return Instance(**{key: data.pop(key) for key in keys if key in data}, notes=data)
