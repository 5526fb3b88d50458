"""Playing a planned experiment against a simulated agent, before any money is spent."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from instances import InputError, Instance, load, make_agent
from instances.agents import AgentLike, LearningAgent
from instances.sampling import draw_counts
from instances.validation import Floats, whole_number
from learners.experiment.experiment import Experiment
from learners.experiment.planning import BudgetSpentError
from learners.experiment.state.journal import Journal, Row
from learners.revealed import Adviser

MAX_RUNS = MAX_WAVES = 1000

Response = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """A row for each run, and a column for each wave.

    `gains` is what the recommendation after that wave truly earns a round over the status quo, or
    over no bonus if there is none. `wins` says whether there has been a verdict by then. `spends`
    is the pay from the first rehearsed wave to that one. `cut_short` counts the runs that reached
    the limit on spending before the last wave, and `won_already` says whether there was a verdict
    to begin with.
    """

    gains: Floats
    wins: np.ndarray
    spends: Floats
    cut_short: int
    won_already: bool


def rehearse(
    experiment: Experiment,
    waves: int,
    arms: int,
    rounds: int,
    runs: int = 20,
    instance: Instance | str | None = None,
    agent: AgentLike = None,
    seed: int = 0,
) -> Rehearsal:
    """Play further waves from where the experiment stands, which is left as it is.

    Each run meets another agent that the fitted model finds plausible. Given an `instance`, all
    runs meet its `agent` instead, with its costs scaled to the range of the experiment's values.
    They then start with no results, since the real ones came from another agent.
    """
    waves, runs = (
        whole_number("waves", waves, 1, MAX_WAVES),
        whole_number("runs", runs, 1, MAX_RUNS),
    )
    rng = np.random.default_rng(whole_number("seed", seed, least=0))
    if instance is not None:
        responses = [_response(experiment, load(instance), agent)]
        experiment = copy.copy(experiment)
        experiment.journal = Journal(experiment.settings.points)
    elif agent is not None:
        raise InputError("an agent needs an instance to act in; give one")
    else:
        # The experiment's own fits would flatter it, since its proposals are made to suit them.
        own = experiment.adviser()
        responses = Adviser(own.terms, own.log, own.seed + 1 + seed).plausible_agents()
    won = experiment.verdict().better
    order = np.resize(rng.permutation(len(responses)), runs)
    played = [_play(experiment, responses[at], waves, arms, rounds, rng) for at in order]
    # A run that ends early stays as it ended.
    table = np.array([run + run[-1:] * (waves - len(run)) for run in played])
    cut_short = sum(len(run) < waves for run in played)
    return Rehearsal(table[..., 0], table[..., 1] > 0, table[..., 2], cut_short, won)


def _response(experiment: Experiment, instance: Instance, agent: AgentLike) -> Response:
    values, responder = experiment.settings.values, make_agent(agent)
    if isinstance(responder, LearningAgent):
        raise InputError("a rehearsal needs an agent with no memory")
    if instance.n_outcomes != len(values):
        raise InputError(
            f"{instance.name} has {instance.n_outcomes} outcomes, and the experiment {len(values)}"
        )
    # Outcomes are matched by rank: the experiment's worst is the instance's worst.
    theirs = np.argsort(instance.values, kind="stable")[
        np.argsort(np.argsort(values, kind="stable"))
    ]
    scale = (float(np.ptp(instance.values)) or 1.0) / experiment.settings.terms.stake
    return lambda contract: responder.respond(instance, scale * contract[np.argsort(theirs)])[
        theirs
    ]


def _play(
    original: Experiment,
    respond: Response,
    waves: int,
    arms: int,
    rounds: int,
    rng: np.random.Generator,
) -> list[tuple[float, bool, float]]:
    experiment = copy.copy(original)
    journal = experiment.journal = original.journal.copy()
    settings = experiment.settings = replace(original.settings, waves=journal.waves_run() + waves)

    def profit(contract: Floats) -> float:
        return float(respond(contract) @ (settings.values - contract))

    before, won = journal.spent(), original.verdict().better
    steps: list[tuple[float, bool, float]] = []
    for _ in range(waves):
        try:
            plan = experiment.plan(arms, rounds)
        except BudgetSpentError:
            if not steps:
                raise
            break
        rows = []
        for offer in plan.offers:
            chances = respond(np.array(offer.contract))
            counts = draw_counts(rng, offer.rounds, chances / chances.sum())
            rows.append(Row(plan.wave, offer.contract, tuple(counts.tolist())))
        journal.add(rows)
        won = won or experiment.verdict().better
        steps.append(
            (
                profit(experiment.recommend()) - profit(settings.baseline),
                won,
                journal.spent() - before,
            )
        )
    return steps
