"""What a sweep's runs say about each learner: standings, learning curves and their exponents."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from benchmarks.results.statistics import (
    MIN_INSTANCES,
    TIE,
    Estimate,
    crossing,
    estimate,
    estimates,
    grouped,
    log_slope,
    relative,
)
from benchmarks.sweep.record import OVER_LIMIT, Record, even_rounds

#: A gap that falls more slowly than queries to this power is flat, and is given no exponent.
_FLAT_SLOPE = -0.01


def gap(row: Record) -> float:
    """A finished run's gap, as a share of its instance's scale."""
    return relative(row, "gap")


def regret_a_round(row: Record) -> float:
    """A finished run's mean regret, as a share of its instance's scale."""
    return relative(row, "regret") / max(row["budget"] or row["queries"], 1)


def _regret_so_far(row: Record, even: bool) -> dict[int, float]:
    """A run's total regret by round: at its checkpoints, and at its `even` rounds too."""
    totals = (row.get("even_regret") or []) if even else []
    rounds = even_rounds(row["budget"], len(totals))
    return dict(zip(rounds, totals, strict=True)) | dict(row["checkpoints"])


def caveats(rows: list[Record]) -> str:
    """What must be said beside a learner's name wherever it is not ranked apart."""
    over = sum(row["status"] == OVER_LIMIT for row in rows)
    failed = sum(row["status"] != "ok" for row in rows) - over
    notes = (
        (rows[0]["query_model"] == "action", "action queries"),
        (over, "cannot keep to the limit on waves"),
        (failed, f"{failed:,} failed"),
    )
    return "".join(f" ({words})" for applies, words in notes if applies)


def _conditions(row: Record) -> tuple[str, str | None, int]:
    """Runs under the same conditions meet the same random stream, so they can be paired."""
    return row["instance"], row.get("agent"), row["seed"]


def budget_order(budget: int | None) -> float:
    """A key for sorting, with no budget last."""
    return math.inf if budget is None else budget


class Difference(NamedTuple):
    """One learner's measure less another's, over `pairs` of runs on so many `instances`.

    `wins` is the share of pairs in which the first learner's is smaller; a tie counts half.
    """

    estimate: Estimate
    wins: float
    pairs: int
    instances: int


@dataclass
class Standing:
    """One learner's runs at one budget, against one agent."""

    learner: str
    rows: list[Record]

    @cached_property
    def ok(self) -> list[Record]:
        """The runs that finished."""
        return [row for row in self.rows if row["status"] == "ok"]

    @property
    def complete(self) -> bool:
        """Whether every run finished. If not, the means leave some out, and earn no rank."""
        return len(self.ok) == len(self.rows)

    @property
    def over_limit(self) -> bool:
        """Whether any run passed the limit on waves or arms."""
        return any(row["status"] == OVER_LIMIT for row in self.rows)

    @cached_property
    def instances(self) -> int:
        """How many instances the means are over."""
        return len({row["instance"] for row in self.ok})

    @property
    def few_instances(self) -> bool:
        """Whether there are too few for the intervals to be more than a rough guide."""
        return self.instances < MIN_INSTANCES

    def difference(
        self, other: "Standing", measure: Callable[[Record], float] = gap, level: float = 0.95
    ) -> Difference | None:
        """Its measure less the other's, in the runs that both finished; None if there are none."""
        theirs = other._by_conditions
        pairs = [(row, theirs[key]) for key, row in self._by_conditions.items() if key in theirs]
        if not pairs:
            return None
        excess = [measure(own) - measure(rival) for own, rival in pairs]
        excess = [0.0 if abs(more) <= TIE else more for more in excess]
        rows = [own for own, _ in pairs]
        return Difference(
            estimates(rows, excess, level, signed=True)[0],
            (sum(more < 0 for more in excess) + excess.count(0.0) / 2) / len(pairs),
            len(pairs),
            len({row["instance"] for row in rows}),
        )

    @cached_property
    def gap(self) -> Estimate | None:
        """The mean gap, as a share of each instance's scale."""
        return estimate(self.ok, gap) if self.ok else None

    @cached_property
    def regret(self) -> Estimate | None:
        """The mean regret a round; None for action queries, which pay nothing."""
        if not self.ok or self.ok[0]["regret"] is None:
            return None
        return estimate(self.ok, regret_a_round)

    def regret_curve(self, *, even: bool) -> tuple[list[int], list[Estimate]]:
        """Mean total regret, as a share of the scale, at the rounds that every run recorded.

        Those are log-spaced; `even` adds the evenly spaced ones. There are none if a run failed.
        """
        if not self.complete or self.regret is None:
            return [], []
        runs = [_regret_so_far(row, even) for row in self.ok]
        rounds = sorted(set(runs[0]).intersection(*runs))
        totals = [
            [run[at] / row["scale"] for at in rounds]
            for run, row in zip(runs, self.ok, strict=True)
        ]
        return rounds, estimates(self.ok, totals) if rounds else []

    def mean(self, column: str) -> float | None:
        """A column's mean over the finished runs; None if they did not record it."""
        recorded = [row[column] for row in self.ok if row.get(column) is not None]
        return fmean(recorded) if recorded else None

    def success(self, epsilon: float) -> float:
        """The share of all runs that end within ε; a failed run does not."""
        return sum(gap(row) <= epsilon for row in self.ok) / len(self.rows)

    @cached_property
    def _by_conditions(self) -> dict[tuple[str, str | None, int], Record]:
        return {_conditions(row): row for row in self.ok}

    @property
    def effort(self) -> float:
        """The budget, or the mean queries where there was none."""
        return float(self.rows[0]["budget"] or self.mean("queries") or 0)


def ranking(rows: list[Record]) -> list[Standing]:
    """By mean gap. A learner with a failed run comes last: its mean leaves those runs out."""
    standings = [Standing(name, own) for name, own in grouped(rows, lambda r: r["learner"]).items()]
    return sorted(standings, key=lambda s: (not s.complete, s.gap.mean if s.gap else math.inf))


@dataclass
class LearningCurve:
    """One learner's runs at every budget, against one agent."""

    learner: str
    rows: list[Record]

    @cached_property
    def tried(self) -> list[Standing]:
        """A standing for every budget, in rising order."""
        budgets = grouped(self.rows, lambda row: row["budget"])
        return [Standing(self.learner, budgets[b]) for b in sorted(budgets, key=budget_order)]

    @cached_property
    def standings(self) -> list[Standing]:
        """The curve's points: the budgets at which every run finished.

        The mean of the survivors at any other budget could flatter the learner.
        """
        return [standing for standing in self.tried if standing.complete]

    @cached_property
    def queries(self) -> list[float]:
        """Each point's budget, or its mean queries where it had none."""
        return [standing.effort for standing in self.standings]

    @property
    def gaps(self) -> list[Estimate]:
        """Each point's mean gap."""
        return [standing.gap for standing in self.standings if standing.gap]

    def theory(self, exponent: str) -> float | None:
        """A proven exponent, the largest if it differs between instances."""
        stated = (row[exponent] for standing in self.tried for row in standing.ok)
        return max((power for power in stated if power is not None), default=None)

    def queries_for_mean(self, epsilon: float) -> float:
        """The queries from which the mean gap stays within ε. A budget with a failure misses it."""
        means = [s.gap.mean if s.gap and s.complete else math.inf for s in self.tried]
        return crossing([standing.effort for standing in self.tried], means, epsilon)

    def queries_by_run(self, epsilon: float) -> list[float]:
        """For each instance and seed, the least budget tried from which its gap stays within ε."""
        needed = []
        for runs in grouped(self.rows, _conditions).values():
            least = math.inf
            for row in sorted(runs, key=lambda r: budget_order(r["budget"]), reverse=True):
                if row["status"] != "ok" or gap(row) > epsilon:
                    break
                least = min(least, float(row["budget"] or row["queries"]))
            needed.append(least)
        return sorted(needed)

    @property
    def query_exponent(self) -> float | None:
        """The fitted c in queries ∝ gap^−c, if no run failed and the gap falls beyond chance."""
        if len(self.standings) < len(self.tried):
            return None
        slope = log_slope(self.queries, [found.mean for found in self.gaps])
        if slope is None or slope > _FLAT_SLOPE:
            return None
        fall = self.standings[0].difference(self.standings[-1])
        return None if fall is None or fall.estimate.low <= 0 else -1 / slope

    @cached_property
    def regret_curve(self) -> tuple[list[float], list[Estimate]]:
        """Total regret against rounds, within the runs of the largest budget."""
        scored = [s for s in self.standings if s.regret is not None]
        if not scored:
            return [], []
        largest = ([s for s in scored if s.ok[0]["budget"]] or scored)[-1]
        rounds, totals = largest.regret_curve(even=False)
        return list(map(float, rounds)), totals

    @property
    def regret_exponent(self) -> float | None:
        """The fitted c in regret ∝ T^c: across budgets, or with one, over its later rounds.

        There is none if a run failed, or if the points do not support one.
        """
        if len(self.standings) < len(self.tried):
            return None
        totals = [
            (q, q * s.regret.mean)
            for q, s in zip(self.queries, self.standings, strict=True)
            if s.regret
        ]
        if any(s.regret and s.regret.mean <= TIE for s in self.standings):
            return None
        if len(self.tried) == 1:
            rounds, regrets = self.regret_curve
            totals = [(t, r.mean) for t, r in zip(rounds, regrets, strict=True)][len(rounds) // 2 :]
        return log_slope([t for t, _ in totals], [regret for _, regret in totals])


def learning_curves(rows: list[Record]) -> list[LearningCurve]:
    """A curve for each learner, from rows of one agent."""
    return [
        LearningCurve(name, own) for name, own in grouped(rows, lambda row: row["learner"]).items()
    ]
