import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import learners
from instances import InputError, Instance, generate
from learners.pretrained.learner import WEIGHTS
from learners.pretrained.network import LAYERS, Episodes
from principal_env import RegretTracker


def regret(name, instance, budget=10_000):
    problem, env = learners.setup(instance, budget=budget)
    tracker = RegretTracker(env)
    learners.play(learners.make(name, problem, 0), tracker, 0)
    return tracker.regret / budget / problem.scale


def offers(values, answers, **terms):
    learner, made = learners.make("pretrained", learners.Problem(values, **terms)), []
    while query := learner.ask():
        made.append(query)
        learner.tell(answers(query.rounds))
    return made


def test_it_reaches_its_stated_regret_on_new_concave_instances():
    drawn = [generate("concave", 3, seed=seed) for seed in range(8000, 8100)]
    assert np.mean([regret("pretrained", instance) for instance in drawn]) < 0.055


@pytest.mark.slow
@pytest.mark.parametrize("family", ["softmax", "tokens"])
def test_it_beats_linear_ucb_on_families_that_it_was_not_trained_on(family):
    drawn = [generate(family, m, seed=seed) for m in (3, 6, 12) for seed in range(8000, 8030)]
    assert sum(regret("pretrained", each) - regret("linear-ucb", each) for each in drawn) < 0


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 12), st.floats(1e-6, 1e9), st.floats(-2, 2), st.randoms())
def test_units_a_shift_and_the_order_of_outcomes_change_nothing(outcomes, unit, shift, random):
    values, order = np.linspace(0, 1, outcomes) ** 2, random.sample(range(outcomes), outcomes)

    def answers(rounds):
        return np.random.default_rng(rounds).multinomial(rounds, np.full(outcomes, 1 / outcomes))

    usual = offers(values, answers, budget=5000)
    other = offers(
        unit * (values[order] + shift), lambda n: answers(n)[order], budget=5000, bound=unit
    )
    for one, two in zip(usual, other, strict=True):
        assert two.contract / unit == pytest.approx(one.contract[order], abs=1e-6)


@pytest.mark.parametrize("budget", [1, 2, 31, 33, 10**4, 10**18])
@pytest.mark.parametrize("waves", [None, 1, 5])
def test_it_spends_any_budget_exactly_within_its_waves_and_bound(budget, waves):
    made = offers(
        [0, 1, 3], lambda n: [n - n // 2, 0, n // 2], budget=budget, waves=waves, bound=0.1
    )
    assert sum(query.rounds for query in made) == budget and len(made) <= (waves or 32)
    assert all(0 <= min(query.contract) <= max(query.contract) <= 0.1 for query in made)


def test_it_pays_nothing_when_all_outcomes_are_worth_the_same():
    assert regret("pretrained", Instance([1, 1], [0, 0.1], [[1, 0], [0, 1]])) == 0


def test_too_many_outcomes_are_refused():
    with pytest.raises(InputError, match="at most 12 outcomes, not 13"):
        learners.make("pretrained", learners.Problem(range(13)))


def test_it_needs_a_small_plain_file_and_no_torch():
    assert WEIGHTS.stat().st_size < 10**6
    program = (
        "import sys, learners; p, env = learners.setup('dellavigna-pope', budget=99);"
        "learners.play(learners.make('pretrained', p), env); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.rl
def test_training_gives_weights_that_numpy_plays_as_torch_does():
    import torch

    from learners.pretrained.training import STAGES, train

    weights, rng = (
        train(tuple(stage._replace(updates=2) for stage in STAGES), pool=20),
        np.random.default_rng(0),
    )
    assert {name: weights[name].shape for name in LAYERS} == LAYERS
    values = np.sort(rng.random((4, 5), np.float32))
    ours = Episodes(np, weights, values)
    theirs = Episodes(torch, {k: torch.tensor(w) for k, w in weights.items()}, torch.tensor(values))
    for left in 3, 2, 1:
        seen = [rng.random(shape, np.float32) for shape in ((4, 5), (4, 5), 4, 4)]
        expected = theirs.offer(*map(torch.tensor, seen), left).numpy()
        assert ours.offer(*seen, left) == pytest.approx(expected, abs=1e-5)
