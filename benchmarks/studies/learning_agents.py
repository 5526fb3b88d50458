"""Agents with memory: the example of Guruganesh et al., and how our learners fare against them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import learners
from benchmarks.harness import run as sweep
from benchmarks.report.text import Table, interval, number
from benchmarks.results.statistics import estimate, grouped
from benchmarks.results.summaries import gap, regret_a_round
from benchmarks.studies.timing import seconds
from benchmarks.sweep.record import Record
from instances import Instance, generate

#: The best fixed contract is a share of 1/3 or of 2/3, and earns 1/3.
_EXAMPLE = Instance([0, 1], [0, 1 / 6, 1 / 2], [[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]])
#: Each agent with a number of rounds, and by how much the share that it is offered passes 2/3.
#: Hedge needs a wider margin than the leader to tell the two actions apart in time.
_EXAMPLE_RUNS = (("follow-the-leader", 10**12, 1e-9), ("hedge", 10**6, 0.01))

_AGENTS = ("best-response", "follow-the-leader", "hedge")
_LEARNERS = ("revealed-cost", "revealed-cost-bandit", "cma-es", "linear-ucb", "zero")
_INSTANCES = [
    {"family": family, "outcomes": 4, "count": 4, "seed": 7000} for family in ("concave", "general")
]
_BUDGET = 10**5


def run(out: Path) -> Iterator[Table]:
    """The example, the time of a huge batch, and each learner's gap and regret."""
    yield _example()
    yield _batch_times()
    results = sweep(
        out=out / "learning-agents",
        instances=_INSTANCES,
        learners=list(_LEARNERS),
        agent=list(_AGENTS),
        budgets=[_BUDGET],
        seeds=1,
    )
    if results.failures:
        raise ChildProcessError(f"{len(results.failures)} runs failed; see the report in {out}")
    yield _by_agent("Mean gap after", results.rows, gap)
    yield _by_agent("Regret a round over", results.rows, regret_a_round)
    yield _alarms(results.rows)


def _alarms(rows: list[Record]) -> Table:
    checked = [row for row in rows if "agent_changed" in row["diagnostics"]]
    cells = [
        [*key, f"{sum(row['diagnostics']['agent_changed'] for row in own)} of {len(own)}"]
        for key, own in grouped(checked, lambda row: (row["learner"], row["agent"])).items()
    ]
    return Table("Runs that say the agent changed", ["learner", "agent", "runs"], cells, labels=2)


def _example() -> Table:
    rows = []
    for agent, rounds, margin in _EXAMPLE_RUNS:
        share = 2 / 3 + margin
        profits = _profit(agent, rounds, [share, share]), _profit(agent, rounds, [share, 0])
        rows.append([agent, number(rounds), *(f"{profit:.4f}" for profit in profits)])
    rows.append(["in theory", "", f"{1 / 3:.4f}", f"{5 / 12:.4f}"])
    return Table(
        "Profit a round from a share just above 2/3",
        ["agent", "rounds", "paid throughout", "paid for half, then nothing"],
        rows,
    )


def _profit(agent: str, rounds: int, shares: list[float]) -> float:
    """The mean reward in the example, if each share is offered for an equal part of the rounds."""
    _, env = learners.setup(_EXAMPLE, agent=agent)
    env.reset(seed=0)
    part = rounds // len(shares)
    steps = [env.step({"contract": [0, share], "rounds": part}) for share in shares]
    return sum(float(reward) for _, reward, *_ in steps) / rounds


def _batch_times() -> Table:
    """Random offers, which change the leader in most batches."""
    rng = np.random.default_rng(0)
    contracts = rng.random((300, 6)) * rng.random((300, 1)) ** 3
    _, env = learners.setup(generate("concave", 6, 20), agent="follow-the-leader")

    def offer_all(rounds: int) -> None:
        env.reset(seed=0)
        for contract in contracts:
            env.step({"contract": contract, "rounds": rounds})

    small, huge = (seconds(partial(offer_all, rounds), repeats=5) for rounds in (10, 10**12))
    return Table(
        "A batch against follow-the-leader, 20 actions and 6 outcomes",
        ["what", "measured"],
        [["time of 1e12 rounds / of 10", number(huge / small)]],
    )


def _by_agent(what: str, rows: list[Record], measure: Callable[[Record], float]) -> Table:
    runs = grouped(rows, lambda row: (row["learner"], row["agent"]))
    cells = [
        [learner, *(interval(estimate(runs[learner, agent], measure)) for agent in _AGENTS)]
        for learner in _LEARNERS
    ]
    instances = len({row["instance"] for row in rows})
    title = f"{what} {_BUDGET:,} rounds, on {instances} instances, with 95% intervals"
    return Table(title, ["learner", *_AGENTS], cells)
