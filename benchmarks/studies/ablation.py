"""What each part of `revealed-cost` is worth: how much the gap grows without it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.report.text import Table, percent
from benchmarks.results.statistics import grouped
from benchmarks.results.summaries import gap
from benchmarks.studies.leaderboard import AWAY, HOME, TUNED_AGENTS, TUNED_FAMILIES, variant
from instances import total_variation
from learners import Problem
from learners.experiment.files.example import example_study
from learners.revealed import Adviser, Log, Terms
from learners.revealed.best_contract import RevealedCost
from learners.revealed.tuning import TUNING

_WHOLE = "nothing"
#: At each budget, the parts that act there and the tuned numbers that switch each off.
_PARTS: dict[int, dict[str, dict[str, Any]]] = {
    10_000: {
        _WHOLE: {},
        "types": {"types": 1},
        "new actions": {"surprise": math.inf},
        "shaking and chilling": {"shakes": 0, "chill": 1.0},
        "weight near the best": {"remoteness": 0.0},
        "trims": {"trims": 0.0},
        "random changes": {"changes": 0.0},
    },
    10**6: {_WHOLE: {}, "races": {"racing": 0.0}},
}
#: Each ground's families and outcomes. The agents are those that a learner may be tuned on.
_GROUNDS = {
    HOME: (("concave", "general", "softmax", "tokens"), [3, 4, 6]),
    AWAY: ((*TUNED_FAMILIES, "concave", "general"), [3, 4, 5, 6]),
}
#: A gap below this counts as this in the ratio, so that near-perfect runs do not rule it.
_NEGLIGIBLE = {10_000: 1e-3, 10**6: 1e-4}
_BAD_GAP = {10_000: 0.02, 10**6: 0.005}
_SEEDS = 10


class Without(RevealedCost):
    """`revealed-cost` with one of its parts switched off."""

    def __init__(self, problem: Problem, seed: int | None = None, part: str = _WHOLE) -> None:
        self.tuning = replace(TUNING, **_PARTS[problem.budget or 0][part])
        super().__init__(problem, seed)


def _gaps(out: Path, budget: int) -> Table:
    gaps: dict[str, list[list[float]]] = {part: [] for part in _PARTS[budget]}
    variants = [{"name": Without, "part": part, "label": part} for part in gaps]
    for suite, (families, sizes) in _GROUNDS.items():
        drawn = [{"family": family, "outcomes": sizes, "seed": 4000} for family in families]
        keys: dict[str, Any] = {"instances": drawn, "learners": variants, "budgets": [budget]}
        if suite == AWAY:
            keys["agent"] = list(TUNED_AGENTS)
        results = variant(out, suite, f"ablation-{suite}-{budget}", **keys)
        rows = sorted(results, key=lambda row: (row["instance"], row["agent"]))
        for part, own in grouped(rows, lambda row: row["learner"]).items():
            gaps[part].append([gap(row) for row in own])
    whole, lines = np.maximum(np.concatenate(gaps[_WHOLE]), _NEGLIGIBLE[budget]), []
    for part, grounds in gaps.items():
        every = np.concatenate(grounds)
        logs = np.log(np.maximum(every, _NEGLIGIBLE[budget]) / whole)
        radius = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
        change = "{:+.0%} [{:+.0%}, {:+.0%}]".format(
            *np.expm1(logs.mean() + radius * np.r_[0, -1, 1])
        )
        means = (f"{1000 * np.mean(ground):.1f}" for ground in grounds)
        bad = percent(float(np.mean(every > _BAD_GAP[budget])))
        lines.append([part, *means, bad, "-" if part == _WHOLE else change])
    columns = "without", "home", "away", f"runs above {1000 * _BAD_GAP[budget]:g}", "typical change"
    return Table(
        f"1000 x mean gap in {len(whole)} paired runs of {budget:,} rounds", columns, lines
    )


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
    for part, changes in (
        (_WHOLE, {}),
        ("the prior for people", {"traits": (*TUNING.traits[:2], TUNING.traits[0])}),
    ):
        errors = [left_out_error(seed, **changes) for seed in range(_SEEDS)]
        rows.append([part, *(f"{x:.3f}" for x in (np.mean(errors), min(errors), max(errors)))])
    title = f"Error in predicting a real arm that was left out, over {_SEEDS} seeds"
    return Table(title, ["without", "mean", "least", "most"], rows)


def run(out: Path) -> Iterator[Table]:
    """Measure the predictions on real people, and then the gaps."""
    yield _predictions()
    for budget in _PARTS:
        yield _gaps(out, budget)
