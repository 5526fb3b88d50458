"""Sets of contracts for the bandit baselines to choose among."""

import numpy as np

from instances.validation import Floats
from learners.problem import Problem

MAX_ARMS = 8192


def arm_count(horizon: int) -> int:
    """The number of arms that was measured to give the best final contract; fewer regret less."""
    return int(np.clip(2.5 * horizon**0.6, 2, MAX_ARMS))


def linear_shares(problem: Problem, count: int) -> Floats:
    """Linear contracts, denser at small shares, where real instances have kinks."""
    shares = (np.arange(count) / count) ** 2.0 * min(1.0, problem.offer_limit / problem.scale)
    return np.minimum(np.outer(shares, problem.values), problem.offer_limit)


def payment_grid(problem: Problem, arms: int, rng: np.random.Generator) -> Floats:
    """At most `arms` points of a grid on [0, bound]^m where the worst outcome pays nothing.

    If a full grid would be too coarse, a finer one is sampled. The sample favours contracts that
    pay for few outcomes, good outcomes and little, as optimal contracts tend to.
    """
    outcomes = problem.n_outcomes
    paid = np.argsort(problem.values, kind="stable")[1:]
    levels = int(arms ** (1 / max(len(paid), 1)) + 1e-9)
    if levels >= 12:
        steps = np.indices([levels] * len(paid)).reshape(len(paid), levels ** len(paid)).T
    else:
        levels = max(int(np.sqrt(arms)), 4)
        chance = rng.random((arms, 1)) * 1.5 * (np.arange(1, outcomes) / len(paid))
        heights = rng.random((arms, 1)) ** 0.5 * rng.uniform(0.4, 1, (arms, len(paid)))
        drawn = np.rint(heights * (levels - 1)) * (rng.random((arms, len(paid))) < chance)
        drawn[0] = 0
        steps = np.unique(drawn, axis=0)
    grid = np.zeros((len(steps), outcomes))
    grid[:, paid] = (steps / (levels - 1)) ** 1.3 * problem.offer_limit
    return grid


def points_on_rays(problem: Problem, arms: int, rng: np.random.Generator) -> Floats:
    """Points on rays from v to grid contracts: p + s·(v − p) for a ladder of shares s."""
    rungs = max(int(arms**0.15), 1)
    ends = payment_grid(problem, max(arms // rungs, 2), rng)
    shares = 0.5 * (np.arange(rungs) / rungs) ** 2
    points = ends[:, None] + shares[:, None] * (problem.values - ends)[:, None]
    return np.clip(points.reshape(-1, problem.n_outcomes), 0, problem.offer_limit)
