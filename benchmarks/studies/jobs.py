"""Whole experiments on simulated workforces: what the advice gains, and what finding it costs."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.report.text import Table, number, percent
from benchmarks.studies.workforces import RESPONSIVE, UNRESPONSIVE, Workforce, wave_luck
from instances import InputNote
from learners.experiment import Experiment

SEEDS = range(10)
_DECISIONS = "switch", "keep", "continue"


@dataclass(frozen=True)
class Played:
    """One experiment. Each gain is a true one, a round, over today's plan."""

    advice: float
    #: The gain of what the decision says to pay: the winner, or else today's plan.
    adopted: float
    #: The mean gain of every round that was run.
    running: float
    #: The decision after the last wave.
    decision: str
    #: Whether, after any wave, it said to switch to a plan that is no better.
    false_switch: bool
    #: The largest `pay_cut` of any arm.
    pay_cut: float


def play(workforce: Workforce, seed: int) -> Played:
    """Run every planned wave, with people assigned at random and a verdict after each."""
    experiment, rng = Experiment(**workforce.terms, seed=seed), np.random.default_rng([seed, 1])
    settings, size = experiment.settings, workforce.people
    today, traits = workforce.profit(settings.baseline), workforce.hire(rng)
    before = workforce.before(traits, wave_luck(rng, size))
    gains, rounds, cuts, false_switch = [], [], [], False
    for _ in range(settings.waves or 1):
        traits, luck, waiting = workforce.hire(rng), wave_luck(rng, size), rng.permutation(size)
        for query in experiment.propose(workforce.arms, size):
            arm, waiting = np.split(waiting, [query.rounds])
            results = workforce.results(query.contract, traits[:, arm], luck[:, arm])
            if settings.scores is None:
                counts = np.bincount(results.astype(int), minlength=len(settings.values))
                experiment.record(query.contract, counts)
            else:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "the scale runs", InputNote)
                    experiment.record_scores(query.contract, results, before[arm])
            gains.append(workforce.profit(query.contract) - today)
            rounds.append(query.rounds)
            cuts.append(workforce.pay_cut(query.contract))
        verdict = experiment.verdict()
        false_switch |= verdict.decision == "switch" and workforce.profit(verdict.contract) <= today
    advice = workforce.profit(experiment.recommend()) - today
    running = float(np.average(gains, weights=rounds))
    adopted = workforce.profit(verdict.contract) - today if verdict.better else 0.0
    return Played(advice, adopted, running, verdict.decision, false_switch, max(cuts))


def tables(played: dict[Workforce, Sequence[Played]]) -> Iterator[Table]:
    """The gains, the decisions and the targets."""
    gains, decisions, targets = [], [], []
    for workforce, runs in played.items():
        name, today = (
            f"{workforce.job}, {workforce.kind}",
            workforce.profit(workforce.settings.baseline),
        )
        best = workforce.profit(workforce.best) - today
        advice, worst = float(np.mean([r.advice for r in runs])), min(r.advice for r in runs)
        running = float(np.mean([r.running for r in runs]))
        shares = [sum(r.decision == word for r in runs) / len(runs) for word in _DECISIONS]
        room = workforce not in UNRESPONSIVE
        gains.append(
            [name, number(today), *(f"{g / today:+.1%}" for g in (best, advice, worst, running))]
            + [f"{gain / best:.0%}" if room else "" for gain in (advice, worst, running)]
        )
        wrong, cut = sum(r.false_switch for r in runs), max(r.pay_cut for r in runs)
        adopted = f"{np.mean([r.adopted for r in runs]) / today:+.1%}"
        decisions.append([name, *map(percent, shares), adopted, str(wrong), f"{cut:.0%}"])
        aims = []
        if room and workforce.job == "labellers":
            aims = [
                ("the advice's share of the best gain", 0.85, advice / best),
                ("runs that say switch", 0.8, shares[0]),
                ("share of the best gain while running", 0.25, running / best),
            ]
        elif room and workforce.job == "reps":
            aims = [
                ("the advice's gain", 0.06, advice / today),
                ("the worst run's gain", -0.02, worst / today),
                ("the gain while running", 0, running / today),
            ]
        targets += [
            [name, aim, f"{least:.0%}", f"{found:.1%}", "met" if found >= least else "MISSED"]
            for aim, least, found in aims
        ]
    kinds = "advice", "worst", "running"
    yield Table(
        "True gains over today's plan, as shares of its profit and of the best plan's gain",
        ["workforce", "today", "best", *kinds, *(f"{kind}/best" for kind in kinds)],
        gains,
    )
    yield Table(
        "Decisions after the last wave",
        ["workforce", *_DECISIONS, "gain if followed", "false switches", "largest pay cut"],
        decisions,
        "A false switch after any wave counts. A pay cut is for the same results as today's.",
    )
    yield Table("Targets", ["workforce", "target", "at least", "found", ""], targets, labels=2)


def run(out: Path) -> Iterator[Table]:
    """The study's tables."""
    yield from tables(
        {each: [play(each, seed) for seed in SEEDS] for each in (*RESPONSIVE, *UNRESPONSIVE)}
    )
