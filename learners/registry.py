"""Learners by name."""

from importlib import import_module
from typing import Any

from instances.errors import unknown
from instances.validation import check_options
from learners.base import Learner
from learners.problem import Problem

# Imported on use, so that listing the names costs nothing.
_BUILT_IN = {
    "action-query": "learners.paper.action_query:ActionQueryLearner",
    "threshold": "learners.paper.threshold:ThresholdLearner",
    "explore-then-commit": "learners.paper.explore_then_commit:ExploreThenCommit",
    "revealed-cost": "learners.revealed.best_contract:RevealedCost",
    "revealed-cost-bandit": "learners.revealed.bandit:RevealedCostBandit",
    "zero": "learners.baselines.zero:Zero",
    "linear-ucb": "learners.baselines.ucb:LinearUCB",
    "grid-ucb": "learners.baselines.ucb:GridUCB",
    "grid-thompson": "learners.baselines.thompson:GridThompson",
    "directional-ucb": "learners.baselines.ucb:DirectionalUCB",
    "zooming": "learners.baselines.zooming:Zooming",
    "cma-es": "learners.baselines.cma_es:CMAES",
}


def names() -> tuple[str, ...]:
    """The built-in learners' names."""
    return tuple(_BUILT_IN)


def resolve(learner: str | type) -> type[Learner]:
    """The class that a name stands for."""
    if isinstance(learner, type):
        return learner
    if learner not in _BUILT_IN:
        raise unknown("learner", learner, _BUILT_IN)
    module, _, name = _BUILT_IN[learner].partition(":")
    return getattr(import_module(module), name)


def make(learner: str | type, problem: Problem, seed: int | None = None, **options: Any) -> Learner:
    """Build a learner for a problem."""
    kind = resolve(learner)
    check_options(f"learner {learner!r}", kind, options, supplied=("problem", "seed"))
    return kind(problem, seed=seed, **options)
