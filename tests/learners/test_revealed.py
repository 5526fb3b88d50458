"""The two revealed-cost learners, played against agents whose optimum is known."""

from dataclasses import dataclass

import numpy as np
import pytest

import instances
import learners
from instances import Instance
from principal_env import RegretTracker

slow = pytest.mark.slow


def run(instance, name="revealed-cost", seed=0, agent=None, **limits):
    problem, env = learners.setup(instance, agent=agent, **limits)
    learner, tracker = learners.make(name, problem, seed), RegretTracker(env)
    contract = learners.play(learner, tracker, seed)
    assert tracker.largest_payment <= problem.bound
    utility = instances.make_agent(agent).principal_utility(instance, contract)
    return tracker.optimum.utility - utility, learner, tracker


@slow
@pytest.mark.parametrize(
    ("family", "budget", "target"),
    [
        ("concave", 10**4, 0.012),
        ("concave", 10**6, 0.0015),
        ("binomial", 10**5, 0.002),
        ("general", 10**5, 0.006),
    ],
)
def test_gaps_against_the_exact_agent(family, budget, target):
    drawn = [instances.generate(family, (3, 6, 12)[seed % 3], seed=seed) for seed in range(9)]
    assert np.mean([run(instance, budget=budget)[0] for instance in drawn]) < target


@slow
@pytest.mark.parametrize("agent", ["logit", "population", "risk-averse", "approximate"])
def test_gaps_against_other_agents(agent):
    drawn = [instances.generate(family, 4, 8) for family in ("concave", "general", "softmax")]
    gaps = [run(instance, agent=agent, budget=10**6)[0] for instance in drawn]
    assert np.median(gaps) < 0.002 and np.mean(gaps) < 0.008


@dataclass(frozen=True)
class Crowded(instances.Agent):
    """Succeeds with chance 4b(1 − b) for a bonus b, so that more pay can bring less effort."""

    def respond(self, instance, contract):
        bonus = np.clip(contract[1] - contract[0], 0, 1)
        return np.array([1 - 4 * bonus * (1 - bonus), 4 * bonus * (1 - bonus)])


@slow
def test_the_gap_keeps_falling_for_an_agent_outside_the_model():
    instance = Instance([0, 1], [0], [[1, 0]])

    def gap(budget, seed):
        bonus = run(instance, seed=seed, agent=Crowded(), budget=budget)[1].recommend()
        return 16 / 27 - Crowded().principal_utility(instance, bonus)  # The best bonus is 1/3.

    small, large = (np.mean([gap(budget, seed) for seed in range(3)]) for budget in (10**4, 10**9))
    assert 0 <= large < min(small / 5, 2e-4)


@slow
@pytest.mark.parametrize("name", ["revealed-cost", "revealed-cost-bandit"])
def test_it_says_when_the_agent_has_changed_and_only_then(name):
    instance = instances.generate("concave", 3)
    with pytest.warns(instances.InputNote, match="stopped getting the same answers"):
        learner = run(instance, name, agent="follow-the-leader", budget=10**5)[1]
    assert learner.diagnostics()["agent_changed"] is True
    assert run(instance, name, budget=10**5)[1].diagnostics()["agent_changed"] is False


def test_it_keeps_to_a_few_waves():
    instance = instances.load("aider-gpt5-effort")
    problem = learners.Problem(instance.values, budget=30_000, waves=3, arms=10)
    learner, rng, widths = learners.make("revealed-cost", problem, 0), np.random.default_rng(0), []
    agent = instances.make_agent()
    while wave := learner.ask_wave():
        widths.append(len(wave))
        for query in wave:
            learner.tell(rng.multinomial(query.rounds, agent.respond(instance, query.contract)))
    assert len(widths) == 3 and max(widths) <= 10 and learner.queries == 30_000
    best = instances.solve(instance).utility
    assert best - instance.principal_utility(learner.recommend()) < 0.04


@pytest.mark.parametrize("name", ["revealed-cost", "revealed-cost-bandit"])
@pytest.mark.parametrize("waves", [1, 2])
def test_one_or_two_waves_spend_the_whole_budget(name, waves):
    problem = learners.Problem([0, 1], budget=500, waves=waves, arms=3)
    learner = learners.make(name, problem, 0)
    while wave := learner.ask_wave():
        assert len(wave) <= 3
        for query in wave:
            learner.tell([query.rounds - 1, 1])
    assert learner.queries == 500 and learner.waves_used <= waves


@slow
def test_any_units_order_and_offset():
    base, order = instances.load("lcdb-mnist-mlp"), [3, 0, 4, 1, 2]
    dollars = Instance(
        base.values[order] * 5e4 - 2e4, base.costs * 5e4, base.probabilities[:, order]
    )
    assert run(dollars, budget=10**5)[0] < 0.002 * 5e4


@pytest.mark.parametrize("budget", [1, 2, 7, 15, 30])
def test_tiny_budgets_are_spent_exactly_and_beat_paying_nothing(budget):
    instance = instances.load("aider-gpt5-effort")
    gap, _, tracker = run(instance, budget=budget)
    assert tracker.queries == budget and gap < 0.45 < tracker.optimum.utility


@slow
@pytest.mark.parametrize(
    ("instance", "limits"),
    [
        (instances.generate("concave", 50), {"budget": 10**5}),
        (instances.Continuum([0, 1], lambda c: [c**0.5]), {"budget": 10**6}),
        (instances.generate("concave", 6), {"budget": 10**18}),
        (instances.generate("concave", 6), {"budget": 10**5, "bound": 0.4}),
        (instances.generate("concave", seed=103), {"budget": 10**6, "bound": 0.1}),
        (instances.load("dellavigna-pope"), {"horizon": 50_000}),
        (instances.load("paper-additive"), {"budget": 10**6, "bound": 30}),
    ],
)
def test_other_settings(instance, limits):
    assert run(instance, **limits)[0] < (0.05 if "horizon" in limits else 0.01)


@slow
def test_the_estimate_recovers_actions_and_costs():
    truth = instances.load("lcdb-mnist-mlp")
    estimate = run(truth, budget=10**6)[1].estimate()
    for row, cost in zip(truth.probabilities[:6], truth.costs, strict=False):
        nearest = np.abs(estimate.probabilities - row).sum(axis=1).argmin()
        assert instances.total_variation(estimate.probabilities[nearest], row) < 0.02
        assert estimate.costs[nearest] == pytest.approx(cost, rel=0.15, abs=1e-4)
    assert instances.solve(estimate).utility == pytest.approx(
        instances.solve(truth).utility, abs=0.003
    )


@slow
def test_the_interval_covers_and_is_narrow():
    instance, covered = instances.load("aider-gpt5-effort"), []
    for seed in range(30):
        learner = run(instance, seed=seed, budget=3000)[1]
        low, high = learner.utility_interval()
        covered.append(low <= instance.principal_utility(learner.recommend()) <= high)
        assert high - low < 0.2
    assert sum(covered) >= 26


@slow
@pytest.mark.parametrize("limit", ["budget", "horizon"])
def test_the_bandit_has_little_regret_with_the_horizon_known_or_not(limit):
    drawn = [instances.generate("concave", m, seed=m) for m in (3, 4, 6, 12)]
    trackers = [run(instance, "revealed-cost-bandit", **{limit: 10**6})[2] for instance in drawn]
    assert all(tracker.queries == 10**6 for tracker in trackers)
    assert np.mean([tracker.regret for tracker in trackers]) < 0.008 * 10**6


@slow
def test_it_loses_on_the_needle():
    gaps = [run(instances.generate("needle", 20, seed=seed), budget=10**4)[0] for seed in range(2)]
    assert np.mean(gaps) > 0.04
