"""Limits on size, checked before anything is allocated."""

from instances.errors import InputError

MAX_ACTIONS = 1_000_000
MAX_OUTCOMES = 10_000
MAX_CELLS = 20_000_000
# numpy's multinomial overflows a little above this.
MAX_BATCH = 9 * 10**18


def check_size(actions: int, outcomes: int) -> None:
    """Refuse an instance whose table would pass a limit."""
    for what, size, limit in (
        ("actions", actions, MAX_ACTIONS),
        ("outcomes", outcomes, MAX_OUTCOMES),
        ("probabilities (actions × outcomes)", actions * outcomes, MAX_CELLS),
    ):
        if size > limit:
            raise InputError(f"{size:,} {what} is past the limit of {limit:,}")
