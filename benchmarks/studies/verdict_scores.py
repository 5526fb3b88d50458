"""False wins with a score for each person: long tails, small arms, and a `before` that misleads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.report.text import Table
from benchmarks.studies.rival_tests import RIVALS, rival_wins, sums, z_scores
from instances.validation import Floats
from learners.experiment import Experiment

WAVES = 6
_TOP, _MARGIN = 5e6, 0.3
# Each plan's salary, and its rate of commission.
_PLANS = (4000, 0.05), (3000, 0.08)
_USUAL_REVENUE = 60e3

#: Makes an arm's `before` from its people's talents and the arm's number.
Before = Callable[[np.random.Generator, Floats, int], Floats | None]
BEFORE: dict[str, Before] = {
    "none": lambda rng, talent, arm: None,
    "good": lambda rng, talent, arm: talent,
    "useless, Cauchy": lambda rng, talent, arm: rng.standard_cauchy(len(talent)),
    "long-tailed": lambda rng, talent, arm: talent**3,
    "40% missing": lambda rng, talent, arm: np.where(rng.random(len(talent)) < 0.4, np.nan, talent),
    "one arm's only": lambda rng, talent, arm: talent if arm else None,
}


@dataclass(frozen=True)
class Team:
    """Reps who sell more for a higher rate by just what it costs, so that the plans tie."""

    sizes: tuple[int, int] = (37, 37)
    #: The standard deviation of the logarithm of revenue. Talent makes 70% of its variance.
    spread: float = 0.5
    #: The share who sell anything in a wave.
    selling: float = 1.0
    before: str = "none"


TEAMS = (
    Team(),
    Team(spread=1.2),
    Team((10, 200), spread=1.2),
    Team((200, 10), spread=1.2),
    Team(selling=0.05),
    Team((4, 4), before="good"),
    *(Team(spread=0.8, before=kind) for kind in BEFORE if kind != "none"),
)


def tied_run(team: Team, seed: int) -> list[bool]:
    """Whether any look gave a false win, missed the truth, or gave each rival a false win."""
    rng, points = np.random.default_rng(seed), np.array([0, _TOP])
    plans = [salary + rate * points for salary, rate in _PLANS]
    experiment = Experiment(_MARGIN * points, None, 0, WAVES, plans[0], scores=points)
    errors, totals = np.zeros(2 + len(RIVALS), dtype=bool), np.zeros((2, 3))
    for wave in range(1, WAVES + 1):
        profit = 0.2 * _USUAL_REVENUE * rng.uniform(0.7, 1.3)
        for arm, ((salary, rate), size) in enumerate(zip(_PLANS, team.sizes, strict=True)):
            deviations = team.spread * np.sqrt([[0.7], [0.3]])
            talent, luck = rng.lognormal(-(deviations**2) / 2, deviations, (2, size))
            sold = (rng.random(size) < team.selling) / team.selling
            revenue = np.minimum((profit + salary) / (_MARGIN - rate) * talent * luck * sold, _TOP)
            before = BEFORE[team.before](rng, talent, arm)
            experiment.record_scores(plans[arm], revenue, before, wave)
            totals[arm] += sums((_MARGIN - rate) * revenue - salary, np.ones(size))
        verdict, z = experiment.verdict(), z_scores(totals[1], totals[0])
        missed = not verdict.interval[0] <= 0 <= verdict.interval[1]
        errors |= [verdict.better, missed, *rival_wins(z, totals[:, 0].sum(), wave, WAVES)]
    return list(errors)


def false_wins(runs: int = 300) -> Table:
    """The share of runs with an error at any of six looks, with drift."""
    rows = []
    for team in TEAMS:
        shares = np.mean([tied_run(team, seed) for seed in range(runs)], axis=0)
        labels = (
            team.before,
            "{} and {}".format(*team.sizes),
            str(team.spread),
            f"{team.selling:.0%}",
        )
        rows.append([*labels, *(f"{share:.1%}" for share in shares)])
    columns = ["before", "people", "log spread", "selling", "false win", "missed", *RIVALS]
    note = f"{runs} runs each. The status quo's people come first. The rivals do not read before."
    return Table("Errors at any look, with scores, when two plans tie", columns, rows, note, 2)
