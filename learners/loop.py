"""Playing a learner against an environment."""

from typing import Any

import gymnasium
from gymnasium import spaces

from instances import Instance, load
from instances.agents import AgentLike
from instances.validation import Floats
from learners.base import Learner
from learners.problem import Problem
from principal_env import BatchRounds


def setup(
    instance: Instance | str,
    *,
    budget: int | None = None,
    bound: float | None = None,
    max_payment: float | None = None,
    query_model: str = "contract",
    agent: AgentLike = None,
) -> tuple[Problem, gymnasium.Env[Any, Any]]:
    """A problem, and the batched environment that matches it."""
    instance = load(instance)
    costs = instance.costs if query_model == "action" else None
    problem = Problem(instance.values, bound, budget, max_payment, costs)
    shared: dict[str, Any] = {"instance": instance, "bound": problem.bound, "batched": True}
    if query_model == "action":
        return problem, gymnasium.make("principal_env/ActionQuery-v0", **shared)
    return problem, gymnasium.make(
        "principal_env/ContractQuery-v0", max_payment=problem.query_cap, agent=agent, **shared
    )


def play(learner: Learner, env: gymnasium.Env[Any, Any], seed: int | None = None) -> Floats:
    """Answer the learner's queries until it or the episode ends; return its recommendation."""
    if not isinstance(env.action_space, spaces.Dict):
        env = BatchRounds(env, learner.problem.n_outcomes)
    env.reset(seed=seed)
    while (query := learner.ask()) is not None:
        key = "action" if query.contract is None else "contract"
        counts, _, terminated, truncated, _ = env.step(
            {key: getattr(query, key), "rounds": query.rounds}
        )
        if counts.sum() == query.rounds:
            learner.tell(counts)
        if terminated or truncated:
            break
    return learner.recommend()
