"""Attributes that are plain data, which can be saved as they stand and put back in place."""

import pickle
from collections import deque
from numbers import Number
from types import FunctionType, GeneratorType, ModuleType
from typing import Any

import numpy as np

_SCALARS = (type(None), Number, str, bytes, np.generic)


def is_plain(thing: Any, parents: tuple[int, ...] = ()) -> bool:
    """Whether it holds only numbers, text, arrays and random generators, in ordinary containers."""
    if isinstance(thing, (*_SCALARS, np.random.Generator)):
        return True
    if isinstance(thing, np.ndarray):
        return thing.dtype != object
    if isinstance(thing, set):
        return all(map(_is_key, thing))
    if type(thing) in (list, deque) or (isinstance(thing, tuple) and _has_a_name(type(thing))):
        parts = list(thing)
    elif isinstance(thing, dict) and all(map(_is_key, thing)):
        if not _has_a_name(getattr(thing, "default_factory", None) or type(thing)):
            return False
        parts = list(thing.values())
    elif _is_record(thing):
        parts = list(vars(thing).values())
    else:
        return False
    return id(thing) not in parents and all(is_plain(p, (*parents, id(thing))) for p in parts)


def is_local_code(thing: Any) -> bool:
    """Whether it is a generator, a lambda or a local function, none of which can be pickled."""
    if isinstance(thing, FunctionType):
        return not _has_a_name(thing)
    return isinstance(thing, GeneratorType)


def fingerprint(thing: Any) -> bytes | None:
    """Bytes that change whenever it does; None if it cannot be pickled."""
    try:
        return pickle.dumps(thing)
    except Exception:  # A user's object can raise anything.
        return None


def update(old: Any, new: Any) -> Any:
    """`old`, changed in place to equal `new` because a search may hold it too; or else `new`."""
    if type(old) is not type(new) or old is new:
        return new
    if isinstance(old, np.random.Generator):
        old.bit_generator.state = new.bit_generator.state
    elif isinstance(old, np.ndarray) and (old.shape, old.dtype) == (new.shape, new.dtype):
        if not old.flags.writeable:
            return old if np.array_equal(old, new) else new
        old[...] = new
    elif isinstance(old, list | deque | tuple):
        merged = [*map(update, old, new), *list(new)[len(old) :]]
        if isinstance(old, tuple):
            same = list(map(id, merged)) == list(map(id, old))
            return old if same else tuple.__new__(type(old), merged)
        old.clear()
        old.extend(merged)
    elif isinstance(old, dict):
        pairs = [(key, update(old.get(key), part)) for key, part in new.items()]
        old.clear()
        for key, part in pairs:
            old[key] = part
    elif isinstance(old, set):
        old.intersection_update(new)
        old.update(new)
    elif _is_record(old):
        update(vars(old), vars(new))
    elif fingerprint(old) != fingerprint(new):
        return new
    return old


def _is_key(key: Any) -> bool:
    """Whether a copy of it would find the same entry."""
    return all(map(_is_key, key)) if type(key) is tuple else isinstance(key, _SCALARS)


def _has_a_name(code: Any) -> bool:
    """Whether pickle can find a class or a function, which it cannot for a lambda or a local."""
    return "<" not in getattr(code, "__qualname__", "<")


def _is_record(thing: Any) -> bool:
    """Whether it is an object that pickle stores as no more than its attributes."""
    kind = type(thing)
    return (
        hasattr(thing, "__dict__")
        and _has_a_name(kind)
        and not (callable(thing) or isinstance(thing, ModuleType | dict | list))
        and all(
            getattr(kind, method, None) is getattr(object, method, None)
            for method in ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")
        )
    )
