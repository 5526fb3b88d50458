"""What a plug-in says that it reads besides its code: files, folders, globs and `$VARIABLES`."""

import glob
import hashlib
import inspect
import os
import re
import sys
from pathlib import Path
from typing import Any

from instances import InputError

_VARIABLE = re.compile(r"\$(\w+)|\$\{(\w+)\}")


def file_digest(path: str | Path) -> str:
    """Of a file's bytes."""
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:32]


def contents(depends: Any, folders: list[Path]) -> list[Any]:
    """What each name stands for now. A path counts in each of `folders`, and in the current one."""
    if (names := _as_names(depends)) is None:
        raise InputError(f"depends must be a list of paths and $VARIABLES, not {depends!r}")
    places = list(dict.fromkeys(folder.resolve() for folder in [*folders, Path()]))
    return [(name, _content(name, places)) for name in sorted(set(names))]


def stated_by(plug_in: Any, folder: Path) -> list[Any] | None:
    """The `contents` of a class's or function's attribute `depends`; None if it states nothing.

    It may use that name for its own ends, as for an option or a method.
    """
    owners = getattr(plug_in, "__mro__", [plug_in])
    owner = next((each for each in owners if "depends" in vars(each)), None)
    if owner is None or (names := _as_names(owner.depends)) is None:
        return None
    if inspect.isclass(plug_in) and "depends" in inspect.signature(plug_in.__init__).parameters:
        return None
    file = getattr(sys.modules.get(owner.__module__), "__file__", None)
    return contents(names, [Path(file).parent, folder] if file else [folder])


def _as_names(depends: Any) -> list[str] | None:
    items = depends if isinstance(depends, list | tuple | set | frozenset) else [depends]
    named = all(isinstance(item, str | os.PathLike) and item for item in items)
    return list(map(os.fspath, items)) if named else None


def _content(name: str, places: list[Path]) -> Any:
    if variable := _VARIABLE.fullmatch(name):
        value = os.environ.get(variable[1] or variable[2])
        return value, value and os.path.isfile(value) and file_digest(value)
    path = os.path.expanduser(os.path.expandvars(name))
    found = {
        place / match: match
        for place in places
        for match in ([path] if os.path.exists(place / path) else _matches(path, place))
    }
    if not found:
        where = " or ".join(map(str, places))
        raise InputError(f"depends names {path!r}, but there is no such file or folder in {where}")
    return [(match, _files(whole)) for whole, match in found.items()]


def _matches(pattern: str, folder: Path) -> list[str]:
    found = glob.glob(pattern, root_dir=folder, recursive=True, include_hidden=True)
    return sorted(match for match in found if "__pycache__" not in Path(match).parts)


def _files(path: Path) -> list[tuple[str, str]]:
    """The digest of a file, or of each file in a folder."""
    inside = _matches("**", path) if path.is_dir() else [""]
    return [(name, file_digest(path / name)) for name in inside if (path / name).is_file()]
