"""The rounds that a verdict takes with two arms and five waves, and how well it foretells them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from statistics import NormalDist

import numpy as np

from benchmarks.report.text import Table
from benchmarks.studies.rival_tests import RIVALS, rival_wins, sums, z_scores
from instances.validation import Floats
from learners.experiment import Experiment, Verdict
from learners.experiment.state.journal import CHALLENGER, STATUS_QUO, Offer, Plan

WAVES, _POWER = 5, 0.8
_NORMAL = NormalDist()
_RIVAL_RUNS = 40_000


@dataclass(frozen=True)
class Duel:
    """A status quo and a challenger, each with a bonus for a success and a chance of one."""

    name: str
    value: float
    bonuses: tuple[float, float]
    chances: tuple[float, float]

    @property
    def fixed_rounds(self) -> float:
        """The rounds in all that give a fixed z-test its power, by the usual formula."""
        margins, chances = self.value - np.array(self.bonuses), np.array(self.chances)
        gain, variance = np.diff(margins * chances)[0], margins**2 @ (chances * (1 - chances))
        return float(
            2 * variance * ((_NORMAL.inv_cdf(0.975) + _NORMAL.inv_cdf(_POWER)) / gain) ** 2
        )


COMMON = Duel("30% to 40%", 10, (1, 2), (0.3, 0.4))
RARE = Duel("0.2% to 0.5%", 1000, (50, 100), (0.002, 0.005))


def looks(
    duel: Duel, size: int, seed: int, waves: int | None = WAVES, days: int = 1, plan: bool = False
) -> Iterator[Verdict]:
    """The verdict after each day, for ever, with `size` rounds of each arm in a wave."""
    rng, contracts = np.random.default_rng(seed), [(0.0, float(pay)) for pay in duel.bonuses]
    experiment = Experiment([0, duel.value], seed=0, waves=waves, status_quo=contracts[0])
    for wave in count(1):
        if plan:
            roles = zip(contracts, (STATUS_QUO, CHALLENGER if wave > 1 else ""), strict=True)
            offers = tuple(Offer(f"{wave}{role}", pay, size, role) for pay, role in roles)
            experiment.journal.add_plan(Plan(wave, 2, 2 * size, offers))
        for rounds in np.diff(np.arange(days + 1) * size // days):
            for contract, chance in zip(contracts, duel.chances, strict=True):
                experiment.record(contract, rng.multinomial(rounds, [1 - chance, chance]), wave)
            yield experiment.verdict()


def power(
    duel: Duel,
    rounds: float,
    runs: int,
    waves: int | None = WAVES,
    days: int = 1,
    plan: bool = False,
) -> float:
    """The share of runs that say "switch" at some look, with these rounds in five waves."""
    wins = 0
    for seed in range(runs):
        verdicts = looks(duel, int(rounds / 2 / WAVES), seed, waves, days, plan)
        wins += any(next(verdicts).better for _ in range(WAVES * days))
    return wins / runs


def _rival_power(duel: Duel, rival: int, rounds: float) -> float:
    rng, size = np.random.default_rng(0), int(rounds / 2 / WAVES)
    base, own = (
        sums(
            np.array([0, duel.value - bonus]),
            rng.multinomial(size, [1 - chance, chance], (WAVES, _RIVAL_RUNS)).cumsum(axis=0),
        )
        for bonus, chance in zip(duel.bonuses, duel.chances, strict=True)
    )
    z = enumerate(z_scores(own, base), 1)
    wins = [rival_wins(scores, 2 * size * look, look, WAVES)[rival] for look, scores in z]
    return float(np.any(wins, axis=0).mean())


def _rounds_for_power(power_at: Callable[[float], float], guess: float) -> float:
    """Two steps of the rule that a power's probit rises with the root of the rounds."""
    for _ in range(2):
        probit = _NORMAL.inv_cdf(min(max(power_at(guess), 0.01), 0.99))
        guess *= math.exp(0.6 * (_NORMAL.inv_cdf(_POWER) - probit))
    return guess


def rounds_for_power(runs: int = 600) -> Table:
    """The rounds in all for 80% power, and their ratio to the formula's for a fixed z-test."""
    ours: dict[str, Callable[[Duel, float], float]] = {
        "verdict, waves=5": partial(power, runs=runs),
        "verdict, waves=5, planned": partial(power, runs=runs, plan=True),
        "verdict, waves=5, 3 parts a wave": partial(power, runs=runs // 2, days=3),
        "verdict, waves not given": partial(power, runs=runs, waves=None),
    }
    found: dict[str, list[str]] = {name: [] for name in (*RIVALS, *ours)}
    for duel in COMMON, RARE:
        tests = [(partial(_rival_power, duel, at), 1.3) for at in range(len(RIVALS))]
        tests += [(partial(test, duel), 1.7) for test in ours.values()]
        for cells, (test, start) in zip(found.values(), tests, strict=True):
            rounds = _rounds_for_power(test, start * duel.fixed_rounds)
            cells += [f"{round(rounds, -1):,.0f}", f"{rounds / duel.fixed_rounds:.2f}"]
    return Table(
        "Rounds for 80% power, with two arms and five waves",
        ["test", COMMON.name, "ratio", RARE.name, "ratio"],
        [[name, *cells] for name, cells in found.items()],
        "ratio: to the usual formula for a fixed z-test. GrowthBook is tuned to 5,000 rounds.",
    )


def foretold(duel: Duel, size: int, seed: int, most: int = 60) -> tuple[float, str] | None:
    """The rounds that a decision took over those foretold after one wave, and that decision."""
    verdicts = looks(duel, size, seed, waves=None)
    if not (promised := next(verdicts).rounds_needed):
        return None
    for wave in range(1, most + 1):
        if (decision := next(verdicts).decision) != "continue":
            return wave / math.ceil(promised / (2 * size)), decision
    return math.inf, "continue"


def forecasts(runs: int = 200) -> Table:
    """How `rounds_needed` after the first wave compares with what a decision then took."""
    cases = [
        (COMMON, 300),
        (RARE, 2500),
        (Duel("a tie", 10, (1, 2.5), (0.3, 0.36)), 10_000),
        (Duel("a loss of 11%", 10, (1, 2), (0.3, 0.3)), 600),
        (Duel("a gain just worth having", 10, (1, 2), (0.3, 0.348)), 15_000),
    ]
    rows = []
    for duel, size in cases:
        played = [run for seed in range(runs) if (run := foretold(duel, size, seed))]
        ratios: Floats = np.array([ratio for ratio, _ in played])
        quartiles = np.quantile(ratios, [0.25, 0.5, 0.75], method="nearest")
        shares = [np.mean([end == word for _, end in played]) for word in ("switch", "keep")]
        rows.append(
            [duel.name, f"{(ratios <= 1).mean():.0%}", *(f"{ratio:.2f}" for ratio in quartiles)]
            + [f"{share:.0%}" for share in shares]
        )
    columns = ["truth", "in time", "lower quartile", "median", "upper quartile", "switch", "keep"]
    return Table(
        "The waves that a decision took, over those foretold",
        columns,
        rows,
        "Foretold after one wave, with no number of waves given.",
    )
