"""Fitting several agents to the evidence, which together stand for the posterior."""

import math
from typing import NamedTuple

import numpy as np

from instances.validation import Floats
from learners.revealed.descent import Objective
from learners.revealed.evidence import Evidence
from learners.revealed.model import Agents
from learners.revealed.prior import Prior
from learners.revealed.shapes import log_uniform, steps_for
from learners.revealed.tuning import Tuning

# A fit that goes on from an earlier one forgets any heavier damping than this.
_RESUMED_DAMPING = 30.0


class Fit(NamedTuple):
    """The fitted agents, in the state from which a later fit can go on."""

    parameters: Floats
    damping: Floats
    #: The agent that fits best.
    likeliest: Agents
    #: Agents that the evidence leaves plausible.
    draws: Agents


def fit(evidence: Evidence, prior: Prior, seed: int, tuning: Tuning, start: Fit | None) -> Fit:
    """Descend, replace the agents that do poorly, and descend again."""
    scatter = tuning.jitter * prior.scatter(tuning.agents, np.random.default_rng(seed))
    rng = np.random.default_rng([seed, int(evidence.worth.sum()), *b"fit"])
    if start is None:
        # Sharp data make a rugged loss, so a fit from scratch lets them in by stages.
        parameters, damping = prior.place(scatter), np.ones(tuning.agents)
        parameters[:, prior.layout["temperatures"]] = math.log(tuning.first_temperature)
        most, first = evidence.worth.max(), min(tuning.first_worth, evidence.worth.max())
        caps = np.geomspace(first, most, max(round(math.log(evidence.worth.sum() / first)), 2))
    else:
        parameters, damping = start.parameters, np.minimum(start.damping, _RESUMED_DAMPING)
        caps = np.array([math.inf])
    for cap in caps:
        objective = Objective(evidence, cap, prior, scatter, tuning)
        parameters = np.maximum(parameters, objective.low)
        for _ in range(tuning.steps - (start is not None)):
            parameters, damping = objective.step(parameters, damping)
        renewed = _renewed(objective, parameters, rng, tuning)
        parameters, damping = renewed, np.where((renewed == parameters).all(axis=1), damping, 1)
        for _ in range(tuning.steps + 1):
            parameters, damping = objective.step(parameters, damping)
    order, good = _ranked(objective, parameters, tuning)
    draws = _chilled(objective, np.repeat(parameters[order[:good]], 2, axis=0), rng, tuning)
    draws = _shaken(objective, draws, evidence, rng, tuning)
    layout = prior.layout
    return Fit(parameters, damping, Agents(layout, parameters[order[:1]]), Agents(layout, draws))


def _ranked(objective: Objective, parameters: Floats, tuning: Tuning) -> tuple[np.ndarray, int]:
    """The agents from best to worst, and how many are good. The better half always are."""
    prior = objective.prior
    # Jitter doubles the prior's energy, so half of it is counted.
    losses = objective.misfit(objective.deviances(parameters))
    losses += prior.energy(parameters) / 2
    good = losses <= losses.min() + tuning.slack
    return np.argsort(losses), max(int(good.sum()), (len(losses) + 1) // 2)


def _renewed(
    objective: Objective, parameters: Floats, rng: np.random.Generator, tuning: Tuning
) -> Floats:
    """Copy the best over the poor agents. The worse half may get a new action."""
    order, good = _ranked(objective, parameters, tuning)
    elite, others = np.split(order, [len(order) // 2])
    parameters = parameters.copy()
    parameters[order[good:]] = parameters[rng.choice(elite, len(order) - good)]
    outcomes = objective.prior.layout.outcomes
    usual = outcomes + tuning.surprise * math.sqrt(2 * outcomes)
    excesses = np.maximum(objective.deviances(parameters) - usual, 0)
    for agent in others:
        if (excess := excesses[agent]).any():
            row = rng.choice(len(excess), p=excess / excess.sum())
            parameters[agent] = _with_new_action(objective, parameters[agent], row, rng)
    return parameters


def _with_new_action(
    objective: Objective, parameters: Floats, row: int, rng: np.random.Generator
) -> Floats:
    """Turn a little-used action into what was seen in `row`, at a cost that lets it win there."""
    layout = objective.prior.layout
    agent = Agents(layout, parameters[None])
    choice = agent.choose(objective.contracts)
    use = (choice.actions[0] @ objective.rounds + 1) * rng.lognormal(size=layout.actions)
    paid = int(objective.contracts[row].any())  # Only a row with no pay can show the free action.
    spare = paid + int(use[paid:].argmin())
    seen = objective.counts[row] + (choice.outcomes[0, :, row] + 1 / layout.outcomes) / 2
    seen /= seen.sum()
    costs, born = agent.costs[0].copy(), parameters.copy()
    logits = born[layout["table"]].reshape(layout.actions, -1)
    logits[spare] = np.log(seen) - np.log(seen).mean() + logits.mean()
    if spare:
        to_beat = np.delete(choice.pay[0, :, row] - costs, spare).max()
        to_beat += 2 * choice.temperature[0, 0, row]
        cheapest = math.exp(objective.low[layout["costs"]][0])
        costs[spare] = max(seen @ choice.felt[0, :, row] - to_beat, cheapest)
    order = np.argsort(costs, kind="stable")
    born[layout["table"]], born[layout["costs"]] = logits[order].ravel(), np.log(costs[order][1:])
    return np.clip(born, objective.low, objective.prior.high)


def _chilled(
    objective: Objective, parameters: Floats, rng: np.random.Generator, tuning: Tuning
) -> Floats:
    """Make an agent nearly exact where the evidence allows it.

    Descent stops cooling once every row is explained, so it never reaches the exact agent.
    """
    cold = parameters.copy()
    cold[:, objective.prior.layout["temperatures"]] -= math.log(tuning.chill)
    before, after = (objective.misfit(objective.deviances(rows)) for rows in (parameters, cold))
    allowed = after - before < rng.exponential(size=len(cold))
    return np.where(allowed[:, None], cold, parameters)


def _shaken(
    objective: Objective,
    parameters: Floats,
    evidence: Evidence,
    rng: np.random.Generator,
    tuning: Tuning,
) -> Floats:
    """Metropolis steps that move one cost, or all the costs from one upwards.

    Between two tried contracts the loss is flat, so descent cannot say where the agent turns.
    """
    prior, part, shape = objective.prior, objective.prior.layout["costs"], (len(parameters), 1)

    def energy(rows: Floats) -> Floats:
        return objective.misfit(objective.deviances(rows)) + prior.energy(rows)

    # The action under the best contract matters most, so about half of the steps go to it.
    taken = Agents(prior.layout, parameters).choose(evidence.best[None]).actions[:, 1:, 0]
    interest = np.log(taken + 1 / prior.layout.actions)
    steps = steps_for(objective.rounds.sum(), tuning)
    energies = energy(parameters)
    for _ in range(tuning.shakes):
        costs = np.exp(parameters[:, part])
        action = (interest + rng.gumbel(size=interest.shape)).argmax(axis=1, keepdims=True)
        cost = np.take_along_axis(costs, action, axis=1)
        moved = np.where(rng.random(shape) < 0.5, costs >= cost, costs == cost)
        size = log_uniform(rng, steps, shape)
        trial = parameters.copy()
        trial[:, part] = np.log(costs + moved * cost * np.expm1(size * rng.standard_normal(shape)))
        after = energy(trial)
        accepted = after - energies < rng.exponential(size=len(trial))
        parameters[accepted], energies[accepted] = trial[accepted], after[accepted]
    return parameters
