"""Our errors and warnings, and the wording that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Something the caller gave is wrong; the message names the cause."""


class InputNote(UserWarning):
    """Input was accepted after a change that the caller should know about."""


class PrecisionError(ArithmeticError):
    """An optimum could not be established to the promised accuracy, so none is given."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place, such as a file and row, in front of any error about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def import_extra(module: str, extra: str) -> ModuleType:
    """An optional dependency, or an error with the command that installs it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"this needs the {extra} extra, which is missing; in a checkout of the project, "
            f"run: pip install '.[{extra}]'"
        ) from None


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with a suggestion if one is close."""
    choices = sorted(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from: {', '.join(choices)}"
    return InputError(f"unknown {what} {name!r}; {hint if choices else 'there are none to give'}")
