import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import instances
import learners
from instances import InputError, solve
from learners import ContractQuery, Learner, Problem
from learners.paper.accuracy import proof_accuracy
from learners.paper.action_query import proof_samples
from learners.paper.curves import Curve, concave_slopes, convex_slopes, learn_concave, learn_convex
from learners.paper.empirical import initial_instance
from learners.paper.oracle import hoeffding_radius, subgradient_oracle
from principal_env import RegretTracker

CONCAVE = [instances.generate("concave", m, n, seed=0) for m, n in ((3, 200), (4, 5), (6, 20))]
TESTED = [*CONCAVE, *map(instances.load, instances.REAL_INSTANCES)]
# Each is a convex G on [0, 1], its inverse, and the point at which it has a given slope.
FUNCTIONS = [
    (lambda x: x**2, np.sqrt, lambda r: np.minimum(r / 2, 1)),
    (lambda x: x**9, lambda y: y ** (1 / 9), lambda r: np.minimum((r / 9) ** (1 / 8), 1)),
    (lambda x: x, lambda y: y, lambda r: 1.0 * (r > 1)),
    (
        lambda x: np.interp(x, [0, 0.9, 1], [0, 0.009, 1]),
        lambda y: np.interp(y, [0, 0.009, 1], [0, 0.9, 1]),
        lambda r: 0.9 * (r > 0.01) + 0.1 * (r > 9.91),
    ),
]
ADVERSARIES = [
    lambda n, rng: np.zeros(n),
    lambda n, rng: np.ones(n),
    lambda n, rng: np.arange(n) % 2,
    lambda n, rng: np.linspace(1, 0, n),
    lambda n, rng: rng.random(n),
]
lemma_cases = given(st.sampled_from(FUNCTIONS), st.sampled_from(ADVERSARIES), st.floats(0.05, 0.5))


def run(name, instance, seed=0, limits=None, **options):
    problem, env = learners.setup(
        instance, query_model=learners.resolve(name).query_model, **(limits or {})
    )
    learner, tracker = learners.make(name, problem, seed, **options), RegretTracker(env)
    contract = learners.play(learner, tracker, seed)
    return (
        solve(instance, problem.bound).utility - instance.principal_utility(contract),
        learner,
        tracker,
    )


@lemma_cases
def test_the_lemma_on_convex_functions(function, adversary, epsilon):
    (convex, _, point), slopes, x = function, convex_slopes(epsilon), np.linspace(0, 1, 2001)
    error = epsilon**2 / 16
    learnt = learn_convex(
        slopes, point(slopes) + error * adversary(len(slopes), np.random.default_rng(0))
    )
    assert (learnt(x) <= convex(x) + 1e-12).all()
    steep = (learnt(x + error + 1e-7) - learnt(x + error)) / 1e-7 >= 1 / epsilon
    assert ((learnt(x) >= convex(x) - epsilon) | steep).all()
    assert (np.diff(learnt(x), 2) >= -1e-9).all()


@lemma_cases
def test_the_lemma_on_concave_functions(function, adversary, epsilon):
    (_, concave, point), slopes, y = function, concave_slopes(epsilon), np.linspace(0, 1, 2001)
    errors = epsilon**4 / 64 * adversary(len(slopes), np.random.default_rng(0))
    excess = learn_concave(slopes, point(slopes) + errors)(y) - concave(y)
    assert excess.min() >= -1e-12 and excess[y >= epsilon].max() <= epsilon


def test_the_oracle_lands_just_above_the_subgradients_point():
    instance, payments = instances.Continuum([1, 0], lambda c: [c**0.5]), np.linspace(0.1, 1.9, 50)

    class Asker(Learner):
        def search(self):
            self.points = yield from subgradient_oracle(instance.values, 0, payments, 10**4, 1e-4)

    problem, env = learners.setup(instance)
    learners.play(asker := Asker(problem), env, 0)
    excess = asker.points - payments / 2
    assert excess.min() >= 0 and excess.max() <= 2 * hoeffding_radius(10**4, 1e-4)


def test_the_initial_instance_mends_curves_that_cross():
    curves = [Curve(np.array([0, 0.5]), np.array(y), 0.1) for y in ([0.1, 1.2], [0.3, 0.5])]
    instance = initial_instance(np.array([0, 0.5, 1]), curves, least_cost=0.01)
    assert instance.costs.tolist() == [0, 0.5, 1]
    assert instance.tails == pytest.approx(np.array([[1, 0.122, 0.122], [1, 1, 0.5], [1, 1, 0.55]]))


def test_the_proofs_figures():
    proof = proof_accuracy(0.1, 0.05, 3, 1)
    assert 2.5e12 < proof.slope_count < 3.5e12 and 3e57 < proof.queries(3) < 3e58
    assert pytest.approx(proof.greatest_slope, rel=0.01) == 6e10
    assert proof_samples(0.1, 0.05, 10, 3, 1) == pytest.approx(2e9, rel=0.05)


@pytest.mark.parametrize("name", ["action-query", "threshold"])
@pytest.mark.parametrize("instance", TESTED, ids=lambda instance: instance.name)
def test_they_end_within_epsilon_where_the_zero_contract_does_not(name, instance):
    gap, learner, tracker = run(name, instance, epsilon=0.1, delta=0.05)
    assert solve(instance, 1).utility - instance.principal_utility(0 * instance.values) > 0.1
    assert gap < 0.05 and tracker.queries <= learner.planned_queries
    assert learner.share == pytest.approx({"action-query": 0.1 / 4, "threshold": 0.1 / 6}[name])


def test_the_unbounded_corollary():
    instance, unbounded = instances.additive_instance(0.05), {"bound": math.inf}
    gap, learner, _ = run("action-query", instance, limits=unbounded, eta=0.01)
    assert gap < 0.1 and 1 < learner.recommend().max() <= 100
    with pytest.raises(InputError, match="needs eta"):
        run("action-query", instance, limits=unbounded)


def test_action_queries_past_one_batch_and_within_a_budget():
    assert run("action-query", CONCAVE[1], epsilon=3e-4)[2].queries > 5 * 2**63
    small, large = (run("action-query", CONCAVE[1], limits={"budget": b}) for b in (10**3, 10**9))
    assert (small[2].queries, large[2].queries) == (10**3, 10**9)
    assert large[1].share < small[1].share and large[0] < 0.003


def test_refinement_really_adds_an_action():
    instance = instances.load("refinement-example")
    assert instances.check_fosd(instance) and instances.check_cdfp(instance)
    gap, learner, _ = run("threshold", instance)
    assert learner.diagnostics()["actions_added"] >= 1 and learner.diagnostics()["check_passed"]
    assert gap < 0.05 < 0.1 < run("threshold", instance, checks=1)[0]


def test_a_check_that_never_passes_is_reported_and_the_best_is_kept():
    rough = {"slope_step": 0.3, "slope_samples": 10**4}
    gap, learner, tracker = run("threshold", CONCAVE[2], **rough)
    assert not learner.diagnostics()["check_passed"]
    assert gap <= run("threshold", CONCAVE[2], checks=1, **rough)[0] + 1e-3
    assert tracker.largest_payment == pytest.approx(1000) and learner.recommend().max() <= 1


class Stated(Learner):
    """States n(ε) = ε⁻², uses half of that, and recommends paying ε."""

    def __init__(self, problem, seed=None, epsilon=1.0, dearness=0.5):
        super().__init__(problem, seed)
        self.planned_queries, self.mean_offer, self.epsilon = round(epsilon**-2), dearness, epsilon

    def search(self):
        yield ContractQuery(np.zeros(2), self.planned_queries // 2)
        return np.array([0, self.epsilon])


@pytest.mark.parametrize(("dearness", "factor"), [(0.5, 1), (3.0, 3)])
def test_stage_lengths_follow_the_footnote(dearness, factor):
    commits = [4 ** (i + 1) * 2**i * factor for i in (1, 2, 3)]
    problem = Problem([0, 1], budget=4 + 16 + 64 + sum(commits))
    learner = learners.make("explore-then-commit", problem, 0, inner=Stated, dearness=dearness)
    asked = []
    while query := learner.ask():
        asked.append((query.contract[1], query.rounds))
        learner.tell([query.rounds, 0])
    stages = [[(0, 4**i // 2), (2.0**-i, 4**i // 2 + commits[i - 1])] for i in (1, 2, 3)]
    assert asked == [query for stage in stages for query in stage]


@pytest.mark.parametrize(("inner", "horizon"), [("threshold", 10**18), ("revealed-cost", 10**7)])
def test_explore_then_commit_has_little_regret(inner, horizon):
    _, _, tracker = run("explore-then-commit", CONCAVE[0], limits={"budget": horizon}, inner=inner)
    assert tracker.queries == horizon and tracker.regret / horizon < tracker.optimum.utility / 4


def test_an_inner_learner_must_state_its_queries():
    with pytest.raises(InputError, match="epsilon"):
        learners.make("explore-then-commit", Problem([0, 1]), inner="zero")


@pytest.mark.parametrize("seed", range(6))
def test_a_budgeted_share_allows_for_luck_among_many_actions(seed):
    instance = instances.generate("concave", 12, 200, seed=0)
    assert run("action-query", instance, seed, {"budget": 10**8})[0] < 0.02
