"""Families whose actions are more than levels of effort: tasks, risks, sets and stages.

Each function gives the values, and the costs and distributions of the actions but the null one.
"""

import math

import numpy as np

from instances.validation import Floats

Work = tuple[Floats, Floats, Floats]


def _rising(rng: np.random.Generator, outcomes: int) -> Floats:
    steps = np.append(0.0, np.cumsum(rng.uniform(0.3, 1.0, outcomes - 1)))
    return steps / steps[-1]


def _priced(rng: np.random.Generator, values: Floats, effort: Floats, rows: Floats) -> Work:
    """Costs in proportion to effort, at which the most valuable action costs 25% to 50% of that."""
    worth = rows @ values
    return values, effort / effort[worth.argmax()] * worth.max() * rng.uniform(0.25, 0.5), rows


def multitask(rng: np.random.Generator, outcomes: int, actions: int) -> Work:
    """Two graded tasks compete for effort.

    After Holmström and Milgrom (1991). An outcome is a pair of grades, so outcomes are only partly
    ordered. If there are more pairs than outcomes, the least valuable ones all count as the worst
    outcome.
    """
    from scipy.stats import binom

    first = max(round(math.sqrt(outcomes)), 2)
    second = max(math.ceil(outcomes / first), 2)
    effort = rng.uniform(0.05, 1.0, (actions, 2))
    skill = rng.uniform(0.8, 0.98, 2) * effort ** rng.uniform(0.4, 0.9, 2)
    one, two = (
        binom.pmf(np.arange(n), n - 1, skill[:, [i]]) for i, n in enumerate((first, second))
    )
    x, y = np.linspace(0, 1, first)[:, None], np.linspace(0, 1, second)
    weights = rng.dirichlet([3, 3, 2])
    worth = (weights[0] * x + weights[1] * y + weights[2] * x * y).ravel()
    order, merged = np.argsort(worth), first * second - outcomes
    cells = (one[:, :, None] * two[:, None]).reshape(actions, -1)[:, order]
    rows = np.column_stack([cells[:, : merged + 1].sum(axis=1), cells[:, merged + 1 :]])
    values = np.append(0.0, worth[order][merged + 1 :] / worth.max())
    toil = effort**2 @ rng.uniform(0.5, 1.5, 2) + rng.uniform(0.3, 1.0) * effort.prod(axis=1)
    return _priced(rng, values, toil, rows)


def gamble(rng: np.random.Generator, outcomes: int, actions: int) -> Work:
    """The agent chooses risk as well as effort.

    After Palomino and Prat (2003). Effort sets the mean of a beta law. Steady work puts its mass on
    the middle outcomes, and a gamble, which is cheaper, on the extremes. Values are concave, so
    gambles are worth less.
    """
    from scipy.special import betainc

    effort, risk = rng.uniform(0.1, 1.0, actions), rng.random(actions)
    mean, steadiness = 0.15 + rng.uniform(0.45, 0.65) * effort, 30 * 0.01**risk
    a, b = (mean * steadiness)[:, None], ((1 - mean) * steadiness)[:, None]
    rows = np.maximum(np.diff(betainc(a, b, np.linspace(0, 1, outcomes + 1))), 0)
    values = np.linspace(0, 1, outcomes) ** rng.uniform(0.4, 0.9)
    return _priced(rng, values, effort**2 * (1 - rng.uniform(0.2, 0.6) * risk), rows)


def sets(rng: np.random.Generator, outcomes: int, actions: int) -> Work:
    """An action is a set of attempts whose costs add.

    After Dütting, Ezra, Feldman and Kesselheim (2021). Each attempt has its own law, and the best
    result counts, so value is submodular. The sets are drawn from those of the fewest attempts that
    give enough.
    """
    attempts, values = actions.bit_length(), _rising(rng, outcomes)
    laws = rng.uniform(0.3, 0.8, (attempts, 1)) * rng.dirichlet([0.6] * (outcomes - 1), attempts)
    at_most = np.cumsum(np.column_stack([1 - laws.sum(axis=1), laws]), axis=1)
    chosen = 1 + np.sort(rng.choice(2**attempts - 1, actions, replace=False))
    members = chosen[:, None] >> np.arange(attempts) & 1
    rows = np.maximum(np.diff(np.exp(members @ np.log(at_most)), prepend=0.0), 0)
    prices = laws @ values[1:] * rng.uniform(0.3, 1.7, attempts)
    return _priced(rng, values, members @ prices, rows)


def stages(rng: np.random.Generator, outcomes: int, actions: int) -> Work:
    """A project ends at the first stage that fails.

    After Kremer's (1993) O-ring production. The outcome is the number of stages passed. An action
    gives each stage its own care, which costs only if the stage is reached. The late stages bring
    most of the value.
    """
    count = outcomes - 1
    level, tilt = rng.uniform(0.1, 1.0, (actions, 1)), rng.uniform(-1, 1, (actions, 1))
    care = np.clip(level + tilt * (np.arange(count) - (count - 1) / 2) / count, 0.05, 1)
    hazards = rng.uniform(1.5, 3.5) * rng.dirichlet([2] * count) * (1.05 - care)
    reached = np.exp(-np.cumsum(np.column_stack([np.zeros(actions), hazards]), axis=1))
    toil = (reached[:, :-1] * care**2) @ rng.uniform(0.5, 1.5, count)
    values = _rising(rng, outcomes) ** rng.uniform(1.0, 2.5)
    return _priced(rng, values, toil, -np.diff(reached, append=0.0))
