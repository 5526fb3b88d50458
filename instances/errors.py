"""Our errors and warnings, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the caller gave is wrong; the message names the cause."""


class InputNote(UserWarning):
    """Input was accepted after a change that the caller should know about."""


class PrecisionError(ArithmeticError):
    """An optimum could not be established to the promised accuracy, so none is given."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with a suggestion if one is close."""
    choices = sorted(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from: {', '.join(choices)}"
    return InputError(f"unknown {what} {name!r}; {hint if choices else 'there are none to give'}")
