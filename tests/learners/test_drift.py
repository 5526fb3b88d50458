import numpy as np
import pytest
from scipy.stats import fisher_exact

import instances
import learners
from learners import ContractQuery, Experiment
from learners.experiment.decision.soundness import cautions
from learners.revealed.drift import LEVEL, changed

PAY = [0, 1.0]


def steady(rng, chances, contracts, plays, rounds):
    return [
        ([0, contract], rng.multinomial(rng.integers(rounds + 1), chances))
        for _ in range(plays)
        for contract in range(contracts)
    ]


@pytest.mark.parametrize(
    ("chances", "contracts", "plays", "rounds"),
    [
        ([0.5, 0.5], 1, 2, 10**12),
        ([0.2] * 5, 1, 2, 1000),
        ([0.5, 0.3, 0.2], 20, 2, 5),
        ([0.998, 0.001, 0.001], 5, 4, 2000),
        ([0.01] * 100, 5, 2, 400),
        ([0.9, 0.1], 1, 100, 10),
    ],
)
def test_a_steady_agent_seldom_raises_an_alarm(chances, contracts, plays, rounds):
    rng = np.random.default_rng(0)
    alarms = [changed(steady(rng, chances, contracts, plays, rounds)) for _ in range(200)]
    assert np.mean(alarms) <= LEVEL


def test_replaying_the_luckiest_contracts_raises_no_alarm():
    rng, alarms = np.random.default_rng(0), []
    for _ in range(100):
        first = rng.multinomial(100, [0.5, 0.5], size=500)
        history = [([0, at], counts) for at, counts in enumerate(first)]
        for at in np.argsort(first[:, 0])[:5]:
            history.append(([0, at], rng.multinomial(10**5, [0.5, 0.5])))
        alarms.append(changed(history))
    assert np.mean(alarms) <= LEVEL


def test_two_plays_are_judged_much_as_by_fishers_test():
    for table in np.random.default_rng(0).integers(1, 30, (200, 2, 2)):
        chance, alarm = fisher_exact(table).pvalue, changed((PAY, row) for row in table)
        assert chance < LEVEL if alarm else chance > LEVEL / 20


def test_a_lasting_change_and_a_passing_one_are_noticed():
    before, after = [(PAY, [50, 50])] * 20, [(PAY, [40, 60])] * 20
    assert changed(before + after)
    assert changed([*before, (PAY, [15, 85]), *before])
    assert not changed(before + before)


def test_different_contracts_and_empty_answers_are_no_change():
    assert not changed([])
    assert not changed([(PAY, [900, 0]), ([0, 2], [0, 900]), (PAY, [0, 0])])
    assert changed([([0.0, 1], [900, 0]), ([-0.0, 1], [0, 900])])


class Replayer(learners.Learner):
    def search(self):
        opening = [ContractQuery(s * self.problem.values, 100) for s in np.linspace(0, 0.8, 10)]
        yield opening
        yield ContractQuery(0.7 * self.problem.values, 10**4)
        yield opening


@pytest.mark.parametrize("agent", ["follow-the-leader", "best-response", "logit"])
def test_only_an_agent_with_memory_is_noticed(agent):
    problem, env = learners.setup(instances.load("aider-gpt5-effort"), budget=12_000, agent=agent)
    history = []
    learners.play(Replayer(problem, 0), env, 0, watch=lambda q, n: history.append((q.contract, n)))
    assert changed(history) == (agent == "follow-the-leader")


@pytest.mark.filterwarnings("ignore::instances.InputNote")
@pytest.mark.parametrize(
    ("waves", "later", "drift"),
    [
        ((1, 2), [100, 300], True),
        (("march", "april"), [100, 300], True),
        ((1, 2), [290, 110], False),
        ((1, 1), [100, 300], False),
        (("history", 1), [100, 300], False),
        ((1, None), [100, 300], False),
    ],
)
def test_an_experiment_warns_of_drift_between_known_waves(waves, later, drift):
    experiment = Experiment([0, 10], seed=0, status_quo=PAY)
    for wave, counts in zip(waves, ([300, 100], later), strict=True):
        experiment.record(PAY, counts, wave=wave)
    said = " ".join(cautions(experiment.settings, experiment.journal))
    assert ("allows for this drift" in said) == drift
