"""What each part of `revealed-cost` is worth: how much the gap grows without it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import run as sweep
from benchmarks.report.text import Table, percent
from benchmarks.results.statistics import grouped
from benchmarks.results.summaries import Standing
from benchmarks.studies.thousandths import thousandths
from instances import total_variation
from learners import Problem
from learners.experiment.files.example import example_study
from learners.revealed import Adviser, Log, Terms
from learners.revealed.best_contract import RevealedCost
from learners.revealed.tuning import TUNING

_WHOLE = "nothing"
#: Each part, and the tuned numbers that switch it off.
_PARTS: dict[str, dict[str, Any]] = {
    _WHOLE: {},
    "types": {"types": 1},
    "risk aversion": {"aversion": 0.04, "aversion_sd": 1e-3, "people": 0.0},
    "all but two agents": {"agents": 2},
    "new actions": {"birth": 0.0},
    "shaking and chilling": {"shakes": 0, "chill": 1.0},
    "weight near the best": {"tolerance_by_shortfall": 0.0, "tolerance_by_distance": 0.0},
    "trims": {"trims": 0.0, "last_trims": 0.0},
    "scouts": {"scouts": 0.0},
    "neighbours": {"neighbours": 0.0},
    "the last bisection": {"edge": 0.0},
}
_FAMILIES = "concave", "binomial", "general", "softmax", "tokens"
_BUDGET = 100_000
_SEEDS = 10


class Without(RevealedCost):
    """`revealed-cost` with one of its parts switched off."""

    def __init__(self, problem: Problem, seed: int | None = None, part: str = _WHOLE) -> None:
        self.tuning = replace(TUNING, **_PARTS[part])
        super().__init__(problem, seed)


def _gaps(out: Path) -> Table:
    drawn = [{"family": family, "outcomes": [3, 6], "seed": 4000} for family in _FAMILIES]
    variants = [{"name": Without, "part": part, "label": part} for part in _PARTS]
    folder = out / "ablation"
    results = sweep("leaderboard", folder, instances=drawn, learners=variants, budgets=[_BUDGET])
    if results.failures:
        raise ChildProcessError(f"{len(results.failures)} runs failed; see the report in {folder}")
    runs = grouped(results.rows, lambda row: row["learner"])
    whole, rows = Standing(_WHOLE, runs[_WHOLE]), []
    for part in _PARTS:
        standing = Standing(part, runs[part])
        change = standing.difference(whole) if part != _WHOLE else None
        paired = [thousandths(change.estimate), percent(1 - change.wins)] if change else ["-"] * 2
        rows.append([part, thousandths(standing.gap), *paired])
    title = f"1000 x mean gap over four agents, {_BUDGET:,} rounds"
    return Table(title, ["without", "gap", "paired change", "runs made worse"], rows)


def left_out_error(seed: int, **changes: Any) -> float:
    """The mean total variation in predicting each paid arm of the real example from the others."""
    study, tuning = example_study(), replace(TUNING, **changes)
    terms = Terms(study["values"], max(study["values"]))
    contracts, counts = (
        np.array([arm[k] for arm in study["arms"]]) for k in ("contract", "counts")
    )
    errors = []
    for arm in np.flatnonzero(contracts.any(axis=1)):
        others = Log(np.delete(contracts, arm, axis=0), np.delete(counts, arm, axis=0))
        predicted = Adviser(terms, others, seed, tuning).predict(contracts[arm])
        errors.append(total_variation(predicted, counts[arm] / counts[arm].sum()))
    return float(np.mean(errors))


def _predictions() -> Table:
    rows = []
    for part, changes in (_WHOLE, {}), ("the prior for people", {"people": 0.0}):
        errors = [left_out_error(seed, **changes) for seed in range(_SEEDS)]
        rows.append([part, *(f"{x:.3f}" for x in (np.mean(errors), min(errors), max(errors)))])
    title = f"Error in predicting a real arm that was left out, over {_SEEDS} seeds"
    return Table(title, ["without", "mean", "least", "most"], rows)


def run(out: Path) -> Iterator[Table]:
    """Measure the predictions on real people, and then the gaps."""
    yield _predictions()
    yield _gaps(out)
