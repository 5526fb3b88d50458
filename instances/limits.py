"""Limits on size and on format versions, checked before anything is allocated."""

from instances.errors import InputError

MAX_ACTIONS = 1_000_000
MAX_OUTCOMES = 10_000
MAX_CELLS = 20_000_000
#: The most instances in an environment's pool.
MAX_POOL = 1_000_000
#: The most probabilities in a pool, or in the copies of a vector environment.
MAX_STACKED_CELLS = 10 * MAX_CELLS
MAX_FILE_BYTES = 600_000_000
MAX_LINE = 2_000_000
#: The most that Excel keeps in a cell.
MAX_CELL_TEXT = 32_767
MAX_LOG_ACTIONS = 10_000
#: The version of the instance files that we write.
FORMAT_VERSION = 1
# numpy's multinomial overflows a little above this.
MAX_BATCH = 9 * 10**18


def check_version(found: object, newest: int) -> None:
    """Refuse a file written in a format that this release does not know."""
    if str(found).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise InputError(
            f"format_version is {found!r}, and this release reads up to {newest}; "
            "upgrade principal-env"
        )


def check_size(actions: int, outcomes: int) -> None:
    """Refuse an instance whose table would pass a limit."""
    for what, size, limit in (
        ("actions", actions, MAX_ACTIONS),
        ("outcomes", outcomes, MAX_OUTCOMES),
        ("probabilities (actions × outcomes)", actions * outcomes, MAX_CELLS),
    ):
        if size > limit:
            raise InputError(f"{size:,} {what} is past the limit of {limit:,}")
