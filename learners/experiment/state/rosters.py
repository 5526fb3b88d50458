"""People by name: who was given which arm, and what was written out to pay them."""

from dataclasses import dataclass
from decimal import Decimal

from learners.experiment.state.waves import Wave


@dataclass(frozen=True)
class Roster:
    """The name of the arm that each id was given in a wave, and what they scored `before`.

    `shares` are the arms' sizes when the wave was first split, which latecomers follow too.
    """

    wave: int
    shares: dict[str, int]
    arms: dict[str, str]
    before: dict[str, float]


@dataclass(frozen=True)
class Payments:
    """One wave's part of a payout. Each person's pay was `less` what is paid another way.

    An amount below zero took back what an earlier payout had paid too much.
    """

    wave: Wave
    less: Decimal
    amounts: dict[str, Decimal]


@dataclass(frozen=True)
class Payout:
    """A file of payments that was written. It is `replaced` if it was never uploaded."""

    file: str
    waves: tuple[Payments, ...]
    replaced: bool = False

    def lines(self) -> dict[str, Decimal]:
        """Each person's amount over all of its waves, in the order of their ids."""
        lines: dict[str, Decimal] = {}
        for part in self.waves:
            for person, amount in part.amounts.items():
                lines[person] = lines[person] + amount if person in lines else amount
        return {person: lines[person] for person in sorted(lines)}
