"""Trying a spec's built-in agents and learners, so that a bad option stops the sweep at once.

A user's class is not run here: whatever it does wrong must fail its own runs alone.
"""

import warnings
from contextlib import suppress
from itertools import product

import numpy as np

from benchmarks.spec.instances import ListedInstance
from benchmarks.spec.learners import ListedLearner
from benchmarks.spec.sources import is_ours
from instances import Agent, InputError, InputNote
from instances.agents import LearningAgent
from instances.errors import at
from learners import Problem, WaveLimitError, make
from learners.registry import BUILT_IN


def try_agents(
    agents: dict[str, Agent], instances: list[ListedInstance], learners: list[ListedLearner]
) -> None:
    """Check that each agent can answer each learner on each instance."""
    for learner in learners:
        if learner.query_model == "action" and list(agents) != ["best-response"]:
            raise InputError(f"{learner.label!r} asks action queries, which no agent answers")
    longest = max(budget or 1 for learner in learners for budget in learner.budgets)
    for (label, agent), listed in product(agents.items(), instances):
        instance = listed.instance
        if is_ours(type(agent).__module__):
            with at(f"agent {label!r}"):
                agent.respond(instance, np.zeros(instance.n_outcomes))
        if isinstance(agent, LearningAgent):
            with at(f"the budget {longest:,} is too large for the agent {label!r}"):
                agent.check_batch(instance, longest)


def try_learners(
    learners: list[ListedLearner],
    instances: list[ListedInstance],
    bound: float | None,
    max_payment: float | None,
) -> None:
    """Build each built-in learner for each budget and number of outcomes."""
    sizes = {listed.instance.n_outcomes: listed.instance for listed in instances}
    for learner in (learner for learner in learners if learner.name in BUILT_IN):
        for instance, budget in product(sizes.values(), learner.budgets):
            costs = instance.costs if learner.query_model == "action" else None
            told = budget if learner.known_horizon else None
            problem = Problem(
                instance.values, bound, told, max_payment, costs, learner.waves, learner.arms
            )
            # The results will have its notes, and say if it cannot keep to the limit on waves.
            quietly = warnings.catch_warnings(action="ignore", category=InputNote)
            with at(f"learner {learner.label!r}"), quietly, suppress(WaveLimitError):
                make(learner.kind, problem, 0, **learner.options)
