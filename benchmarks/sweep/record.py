"""What a run hands back."""

from collections.abc import Iterable
from typing import Any

#: Plain JSON values by name: a run's measurements, a row of results, or a manifest.
Record = dict[str, Any]
#: The status of a run whose learner asked for more waves, or a larger one, than the spec allows.
OVER_LIMIT = "over-limit"


def even_rounds(budget: int, points: int) -> list[int]:
    """The rounds that a run's `even_regret` is for: evenly spaced, and the last is the budget."""
    return [budget * point // points for point in range(1, points + 1)]


def to_the_end(checkpoints: Iterable[Any], rounds: int, regret: float | None) -> list[list[Any]]:
    """Pairs of rounds and regret, of which the last is the whole run's."""
    earlier = [[at, so_far] for at, so_far in checkpoints if at < rounds]
    return [*earlier, [rounds, regret]] if rounds and regret is not None else earlier
