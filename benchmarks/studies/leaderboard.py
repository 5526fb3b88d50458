"""The leaderboards, cut down to the tables and the headline plot of the manual."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import Results
from benchmarks.harness import run as sweep
from benchmarks.report.figures.style import save_figure
from benchmarks.report.figures.sweep import gap_by_agent
from benchmarks.report.text import Table, number
from benchmarks.results.statistics import grouped
from benchmarks.results.summaries import Standing
from benchmarks.studies.thousandths import thousandths
from benchmarks.sweep.record import Record

_IN_WAVES = (
    "revealed-cost",
    "optuna-tpe",
    "botorch",
    "cma-es",
    "grid-ucb",
    "grid-thompson",
    "pretrained",
)
_IN_HEADLINE = *_IN_WAVES, "linear-ucb"


def four_agents(out: Path) -> Results:
    """The suite `leaderboard`."""
    return finished(sweep("leaderboard", out / "leaderboard"))


def five_waves(out: Path) -> Results:
    """The same instances and agents, in five waves of twelve contracts."""
    limits: dict[str, Any] = {"waves": 5, "arms": 12, "budgets": [3_000, 30_000]}
    return finished(sweep("leaderboard", out / "waves", learners=_IN_WAVES, **limits))


def exact_agent(out: Path) -> Results:
    """The instances of the suite `full`, with one seed and its best learners."""
    learners = [
        "revealed-cost",
        "cma-es",
        {"name": "grid-ucb", "budgets": [1e3, 1e4, 1e5]},
        {"name": "revealed-cost-bandit", "budgets": [1e6]},
        {"name": "zero", "budgets": [1e3]},
    ]
    return finished(sweep("full", out / "exact", learners=learners, seeds=[100]))


def finished(results: Results) -> Results:
    """The results, if no run failed."""
    if results.failures:
        first = results.failures[0]
        raise ChildProcessError(f"{len(results.failures)} runs failed; the first: {first['error']}")
    return results


def _table(title: str, rows: list[Record], measure: str, column: Callable[[Record], str]) -> Table:
    """A line for each learner, and a column for each group of runs."""
    columns = grouped(rows, column)
    lines = [
        [name]
        + [
            thousandths(getattr(Standing(name, [r for r in own if r["learner"] == name]), measure))
            for own in columns.values()
        ]
        for name in grouped(rows, lambda row: row["learner"])
    ]
    return Table(f"1000 x mean {measure}, {title}", ["learner", *columns], lines)


def _budget(row: Record) -> str:
    return f"{number(row['budget'])} rounds"


def _agent(row: Record) -> str:
    return row["agent"]


def _leads(title: str, rows: list[Record]) -> Table:
    """Each rival's gap less that of `revealed-cost`, run by run."""
    lines = []
    for budget, own in grouped(rows, _budget).items():
        standings = {n: Standing(n, r) for n, r in grouped(own, lambda r: r["learner"]).items()}
        ours = standings.pop("revealed-cost")
        for name, rival in standings.items():
            if lead := rival.difference(ours):
                lines.append([budget, name, thousandths(lead.estimate), f"{lead.wins:.0%}"])
    columns = "budget", "rival", "1000 x its excess gap", "runs that it wins"
    return Table(f"Paired with revealed-cost, {title}", columns, lines, labels=2)


def run(out: Path) -> Iterator[Table]:
    """Run the three sweeps, or reuse them from `out`."""
    waves = five_waves(out)
    yield _table("five waves of 12, all agents", waves.rows, "gap", _budget)
    for budget, rows in grouped(waves.rows, _budget).items():
        yield _table(f"five waves of 12, {budget}", rows, "gap", _agent)
    yield _leads("five waves of 12", waves.rows)

    serial = four_agents(out)
    for budget, rows in grouped(serial.rows, _budget).items():
        yield _table(budget, rows, "gap", _agent)
        if any(row["learner"] == "revealed-cost-bandit" for row in rows):
            yield _table(budget, rows, "regret", _agent)
    yield _leads("any number of waves", serial.rows)
    shown = [row for row in serial if row["learner"] in _IN_HEADLINE]
    save_figure(gap_by_agent(serial.manifest, shown), out / "headline.png")

    exact = exact_agent(out)
    for group, rows in grouped(exact.rows, lambda row: row["group"]).items():
        yield _table(f"exact agent, {group} instances", rows, "gap", _budget)
    at_a_million = [row for row in exact if row["budget"] == 10**6]
    yield _table("exact agent, 1,000,000 rounds", at_a_million, "regret", lambda row: row["group"])
