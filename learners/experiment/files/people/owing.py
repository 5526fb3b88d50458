"""What each person has earned in each wave, in exact money."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal

from learners.experiment.state.journal import HISTORY, Contract, Journal
from learners.experiment.state.scale import amounts_at
from learners.experiment.state.settings import Settings
from learners.experiment.state.waves import Wave

CENT = Decimal("0.01")
# The digits of a float that are money. The rest are the dust of arithmetic.
_DIGITS = 14


@dataclass
class Earnings:
    """A wave's pay for each person's `first` result, and for their `further` ones.

    `unnamed` rounds have no id, and `unsure` ones may repeat others or have no known wave.
    """

    first: dict[str, Decimal] = field(default_factory=dict)
    further: dict[str, Decimal] = field(default_factory=dict)
    unnamed: int = 0
    unsure: int = 0
    #: The numbers of the planned waves that it answers under another name.
    plans: set[int | None] = field(default_factory=set)


def earnings(settings: Settings, journal: Journal) -> dict[Wave | None, Earnings]:
    """The earnings of every wave that has results. History was paid long ago."""
    waves: defaultdict[Wave | None, Earnings] = defaultdict(Earnings)
    for row in journal.standing():
        if row.wave == HISTORY:
            continue
        wave = waves[row.wave]
        wave.plans.add(row.plan)
        wave.unnamed += sum(row.counts) - len(row.people)
        if row.wave is None or row.basis == "doubtful":
            wave.unsure += len(row.people)
            continue
        results = row.named() + row.repeats
        pay = _pay(settings, row.contract, {score for _, score in results})
        for person, score in results:
            if person in wave.first:
                wave.further[person] = wave.further.get(person, 0) + pay[score]
            else:
                wave.first[person] = pay[score]
    return dict(waves)


def exact(amount: float) -> Decimal:
    """The sum of money that a float stands for."""
    return Decimal(f"{amount:.{_DIGITS}g}")


def _pay(settings: Settings, contract: Contract, scores: Iterable[float]) -> dict[float, Decimal]:
    scores, step = list(scores), _step(settings.unit, contract)
    amounts = amounts_at(settings.points, contract, scores).tolist()
    return {
        score: (exact(amount) / step).to_integral_value(ROUND_HALF_UP) * step
        for score, amount in zip(scores, amounts, strict=True)
    }


def _step(unit: float | None, contract: Contract) -> Decimal:
    """What pay is rounded to. A unit such as 500 is for a plan's points, and not for commission."""
    step = CENT if unit is None else exact(unit)
    coin = step <= 1 and all(exact(float(exact(pay) / step)) % 1 == 0 for pay in contract)
    return step if coin else min(step, CENT)
