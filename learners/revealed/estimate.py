"""The agent's actions and costs: the model's near the best contract, and a survey's elsewhere.

Where the agent switches action along a ray it is indifferent, so its cost rises by as much as its
expected pay. For an agent that changes smoothly, the sum of such steps is the envelope theorem.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from instances import Instance
from instances.validation import Floats
from learners.revealed.log import Log
from learners.revealed.survey import LEVEL, Stretches, stretches


def refined(model: Instance, survey: Log) -> Instance:
    """The model's estimate, with the actions and costs that a survey along one ray reveals.

    The model keeps the actions that may be the principal's best, for which it has had far more
    rounds, and those that the survey could not see. Their costs move with their neighbours'.
    """
    if not survey.contracts.any():
        return model
    found = stretches(survey)
    seen = found.counts / found.counts.sum(axis=1, keepdims=True)
    table, pay = model.probabilities, model.probabilities @ found.ray
    taken, entries = _ladder(pay, model.costs)
    utilities = table[taken] @ model.values - entries * pay[taken]
    measured = _hopes(found, model.values) < utilities.max()
    nearest = cdist(table[taken], seen, "cityblock").argmin(axis=1)
    best = utilities == utilities.max()
    trusted = ~measured[nearest] | best | (entries > 1)
    switches = _switches(survey, found, nearest, entries)
    # The survey times the switch into the model's part, unless that is the best action's own.
    first = trusted.argmax()
    if not measured[nearest[first]] and not best[first]:
        entries[first] = switches[nearest[first]]

    rungs = np.vstack([seen[measured], table[taken[trusted]]])
    starts = np.append(switches[measured], entries[trusted])
    order = np.argsort(rungs @ found.ray, kind="stable")
    rungs, rung_pay = rungs[order], rungs[order] @ found.ray
    costs = np.append(0.0, np.cumsum(np.maximum.accumulate(starts[order])[1:] * np.diff(rung_pay)))

    # The rest may be rivals off the ray, so each stays as far from being taken as it was.
    twins = cdist(seen[measured], table, "cityblock").argmin(axis=1)
    aside = np.setdiff1d(np.arange(len(table)), np.append(taken[trusted], twins))
    level = np.minimum(pay[aside], rung_pay[-1])
    slack = model.costs[aside] - np.interp(level, pay[taken], model.costs[taken])
    costs = np.append(costs, np.interp(level, rung_pay, costs) + np.maximum(slack, 0))
    order = np.argsort(costs, kind="stable")
    return Instance(
        model.values, costs[order], np.vstack([rungs, table[aside]])[order], name=model.name
    )


def _ladder(pay: Floats, costs: Floats) -> tuple[np.ndarray, Floats]:
    """The actions that an exact agent takes as their pay is scaled up from 0, and from where."""
    taken, entries = [np.lexsort((-pay, costs))[0]], [0.0]
    while len(higher := np.flatnonzero(pay > pay[taken[-1]])):
        scales = (costs[higher] - costs[taken[-1]]) / (pay[higher] - pay[taken[-1]])
        taken.append(higher[scales.argmin()])
        entries.append(scales.min())
    return np.array(taken), np.array(entries)


def _switches(survey: Log, found: Stretches, nearest: np.ndarray, guesses: Floats) -> Floats:
    """Where each stretch starts: where the model guesses, unless the survey refutes that.

    `nearest` is the stretch that each guess is for. A survey cannot time a slight change well.
    """
    scales, switches = survey.contracts.max(axis=1) / found.ray.max(), found.entries
    chances = (found.counts + 1) / (found.counts + 1).sum(axis=1, keepdims=True)
    for stretch, first in zip(*np.unique(nearest, return_index=True), strict=True):
        if stretch and guesses[first] <= 1:
            moved = 1.0 * (scales >= switches[stretch]) - (scales >= guesses[first])
            loss = moved @ survey.counts @ np.log(chances[stretch] / chances[stretch - 1])
            if 2 * loss < ndtri(LEVEL) ** 2:
                switches[stretch] = guesses[first]
    return switches


def _hopes(found: Stretches, values: Floats) -> Floats:
    """The upper confidence limit of the principal's utility at the start of each stretch."""
    rounds = found.counts.sum(axis=1)
    seen, profits = found.counts / rounds[:, None], values - np.outer(found.entries, found.ray)
    means = (seen * profits).sum(axis=1)
    variances = (seen * (profits - means[:, None]) ** 2).sum(axis=1)
    return means - ndtri(LEVEL) * np.sqrt(variances / rounds)
