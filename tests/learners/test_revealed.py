import numpy as np
import pytest
from scipy.stats import truncnorm

import instances
import learners
from instances import Instance
from learners.revealed.gaussian import Draws
from learners.revealed.trace import Trace
from principal_env import RegretTracker


def run(instance, name="revealed-cost", seed=0, **limits):
    problem, env = learners.setup(instance, **limits)
    learner, tracker = learners.make(name, problem, seed), RegretTracker(env)
    contract = learners.play(learner, tracker, seed)
    assert tracker.largest_payment <= problem.bound
    return tracker.optimum.utility - instance.principal_utility(contract), learner, tracker


@pytest.mark.parametrize(
    ("family", "budget", "target"),
    [
        ("concave", 10**4, 0.012),
        ("concave", 10**6, 0.0015),
        ("binomial", 10**5, 0.002),
        ("general", 10**5, 0.006),
    ],
)
def test_mean_gaps_meet_their_targets(family, budget, target):
    drawn = [instances.generate(family, (3, 6, 12)[seed % 3], seed=seed) for seed in range(9)]
    assert np.mean([run(instance, budget=budget)[0] for instance in drawn]) < target


def test_any_units_order_and_offset():
    base, order = instances.load("lcdb-mnist-mlp"), [3, 0, 4, 1, 2]
    dollars = Instance(
        base.values[order] * 5e4 + 2e4, base.costs * 5e4, base.probabilities[:, order]
    )
    assert run(dollars, budget=10**5)[0] < 0.002 * 5e4


@pytest.mark.parametrize("budget", [1, 2, 7, 8, 9, 15, 30, 100])
def test_tiny_budgets_are_spent_exactly_and_beat_paying_nothing(budget):
    instance = instances.load("aider-gpt5-effort")
    gap, _, tracker = run(instance, budget=budget)
    assert tracker.queries == budget and gap < 0.45 < tracker.optimum.utility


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


def test_the_estimate_recovers_actions_and_costs():
    truth = instances.load("lcdb-mnist-mlp")
    estimate = run(truth, budget=10**6)[1].estimate()
    for row, cost in zip(truth.probabilities[:6], truth.costs, strict=False):
        nearest = np.abs(estimate.probabilities - row).sum(axis=1).argmin()
        assert instances.total_variation(estimate.probabilities[nearest], row) < 0.02
        assert estimate.costs[nearest] == pytest.approx(cost, rel=0.15, abs=1e-4)


def test_the_interval_covers_and_is_narrow():
    instance, covered = instances.load("aider-gpt5-effort"), []
    for seed in range(30):
        learner = run(instance, seed=seed, budget=3000)[1]
        low, high = learner.utility_interval()
        covered.append(low <= instance.principal_utility(learner.recommend()) <= high)
        assert high - low < 0.2
    assert sum(covered) >= 26


@pytest.mark.parametrize("limit", ["budget", "horizon"])
def test_the_bandit_has_little_regret_with_the_horizon_known_or_not(limit):
    drawn = [instances.generate("concave", m, seed=m) for m in (3, 4, 6, 12)]
    trackers = [run(instance, "revealed-cost-bandit", **{limit: 10**6})[2] for instance in drawn]
    assert all(tracker.queries == 10**6 for tracker in trackers)
    assert np.mean([tracker.regret for tracker in trackers]) < 0.008 * 10**6


def test_a_trace_finds_a_change():
    trace = Trace(np.array([0.0, 1.0]), np.array([0.0, 1.0]), limit=1, most=5)
    for scale in np.linspace(0.05, 0.95, 10):
        trace.record(scale, np.array([90.0, 10.0] if scale < 0.6 else [30.0, 70.0]))
    low, high = trace.stretches()
    assert (low.rounds, high.rounds) == (600, 400)
    assert (high.entry, high.spread) == pytest.approx((0.6, 0.1 / 12**0.5), abs=1e-3)


def test_conditioning_matches_closed_forms():
    draws = Draws(3, 40_000, np.random.default_rng(0))
    draws.equate(np.array([-1.0]), np.array([[1.0, 1.0, 0.0]]), np.array([1.0]))
    draws.restrict(np.array([-0.5]), np.array([[0.0, 0.0, 1.0]]), np.array([1e-9]))
    cut = truncnorm(0.5, np.inf)
    assert draws.points[0] == pytest.approx([1 / 3, 1 / 3, cut.mean()], abs=0.02)
    assert draws.points[1:].var(axis=0) == pytest.approx([2 / 3, 2 / 3, cut.var()], abs=0.02)


def test_it_loses_on_the_needle():
    gaps = [run(instances.generate("needle", 20, seed=seed), budget=10**4)[0] for seed in range(4)]
    assert np.mean(gaps) > 0.04
