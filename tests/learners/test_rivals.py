"""The baselines that run Optuna and BoTorch."""

import pickle
import random
import sys

import numpy as np
import pytest

import benchmarks
import learners
from instances import InputError, Instance
from learners import Problem, WaveCounter

TWO = Instance([-1, 0], [0, 0.264], [[1, 0], [0.2, 0.8]])
THREE = Instance([100, 0, 50], [0, 10], [[0.1, 0.6, 0.3], [0.5, 0.1, 0.4]])
PACKAGES = {"optuna-tpe": "optuna", "botorch": "botorch"}


@pytest.fixture(params=["optuna-tpe", pytest.param("botorch", marks=pytest.mark.slow)])
def name(request):
    pytest.importorskip(PACKAGES[request.param])
    return request.param


def offers(learner, steps=10**9, empty=()):
    """The contracts asked. An answer depends only on the query and the rounds before it."""
    asked = []
    while len(asked) < steps and (query := learner.ask()) is not None:
        chances = THREE.probabilities[THREE.best_response(query.contract)]
        rounds = 0 if len(asked) in empty else query.rounds
        learner.tell(np.random.default_rng(learner.queries).multinomial(rounds, chances))
        asked.append(query.contract.tolist())
    return asked


def in_waves(name, seed=0):
    return learners.make(name, Problem(THREE.values, budget=2000, waves=4, arms=3), seed)


@pytest.mark.parametrize("limits", [{}, {"waves": 5, "arms": 8}])
def test_it_improves_on_its_opening(name, limits):
    problem, env = learners.setup(TWO, budget=10**6, **limits)
    learner, counter = learners.make(name, problem, 0, evaluations=32), WaveCounter()
    contract = learners.play(learner, env, 0, counter=counter)
    opening = max(map(TWO.principal_utility, learner.arms.contracts[:8]))
    # The best bonus is 0.33, and the opening has none between that and 0.42.
    assert TWO.principal_utility(contract) > opening + 0.02
    assert learner.queries == 10**6 and counter.waves <= limits.get("waves", 40)


def test_it_is_seeded_and_goes_on_alike_after_pickling(name):
    whole, learner = offers(in_waves(name)), in_waves(name)
    start = offers(learner, 7)
    assert start + offers(pickle.loads(pickle.dumps(learner))) == whole
    assert offers(in_waves(name, seed=1)) != whole


@pytest.mark.parametrize("empty", [range(3), range(1, 12), range(0, 12, 2), range(12)])
def test_arms_may_come_back_empty(name, empty):
    learner = in_waves(name)
    offers(learner, empty=empty)
    assert learner.waves_used == 4 and 0 <= learner.recommend().max() <= 100


def test_it_leaves_global_state_alone_and_prints_nothing(name, capfd):
    def state():
        torch = sys.modules.get("torch")
        found = random.getstate(), np.random.get_state()  # noqa: NPY002
        return pickle.dumps([found, torch and torch.get_rng_state().tolist()])

    learner = in_waves(name)
    before = state()
    offers(learner)
    assert state() == before and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("rival", PACKAGES)
def test_a_missing_extra_stops_a_sweep_before_it_starts(rival, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, PACKAGES[rival], None)
    with pytest.raises(InputError, match=r"pip install '\.\[rivals\]'"):
        benchmarks.run(instances=[TWO], learners=["zero", rival], budgets=[100], out=tmp_path)
    assert not list(tmp_path.rglob("*.json"))
