"""Users' classes, named as `file.py:Class` or `module:Class`."""

import hashlib
import inspect
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

from instances.errors import InputError, unknown

FILE_MODULE_PREFIX = "principal_plugin_"
_folders: list[str] = []


def load_class(reference: str) -> type:
    """The class that a reference names. Loading it runs the user's code."""
    where, _, name = reference.rpartition(":")
    try:
        module = _run_file(Path(where)) if where.endswith(".py") else import_module(where)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {reference!r}: {type(error).__name__}: {error}") from error
    found = getattr(module, name, None)
    if not isinstance(found, type):
        raise unknown(f"class in {where}", name, dict(inspect.getmembers(module, inspect.isclass)))
    return found


def _run_file(path: Path) -> ModuleType:
    """A module for the file's present text: no bytecode cache can serve an older one."""
    if not path.is_file():
        raise InputError(f"there is no file {str(path)!r}")
    path = path.resolve()
    source = path.read_bytes()
    name = FILE_MODULE_PREFIX + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(path)
        _look_beside(path.parent)
        sys.modules[name] = module
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _look_beside(folder: Path) -> None:
    """Let a file import its neighbours, and not an earlier plug-in's of the same names.

    Its folder comes last on the path, so that it shadows no library.
    """
    for other in _folders:
        for name, module in list(sys.modules.items()):
            top, file = name.partition(".")[0], Path(getattr(module, "__file__", None) or "")
            theirs = file == Path(other, f"{top}.py") or Path(other, top) in file.parents
            if theirs and ((folder / f"{top}.py").exists() or (folder / top).is_dir()):
                del sys.modules[name]
    usual = [entry for entry in sys.path if entry not in _folders]
    if str(folder) not in usual:
        _folders[:] = dict.fromkeys([str(folder), *_folders])
    sys.path[:] = [*usual, *_folders]
