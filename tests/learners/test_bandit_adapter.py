import math
import pickle

import numpy as np
import pytest

import learners
from instances import InputError, Instance
from learners import BanditLearner, ContractQuery, Problem

JOB = Instance([0, 1], [0, 0.1], [[0.9, 0.1], [0.1, 0.9]])
GRID = [[0, 0], [0, 0.2], [0, 0.8]]  # These earn 0.1, 0.72 and 0.18 a round.


class UCB1:
    def __init__(self, arms):
        self.pulls, self.sums, self.log = np.zeros(arms), np.zeros(arms), []

    def choose(self):
        if not self.pulls.all():
            return self.pulls.argmin()
        return (self.sums / self.pulls + np.sqrt(2 * np.log(len(self.log)) / self.pulls)).argmax()

    def update(self, arm, reward):
        self.pulls[arm] += 1
        self.sums[arm] += reward
        self.log.append((arm, reward))


def test_ucb1_plays_as_in_a_bare_loop_and_keeps_to_its_bound():
    problem, env = learners.setup(JOB, budget=2000)
    learner, bare = BanditLearner(problem, 0, UCB1, contracts=GRID), UCB1(3)
    assert learners.play(learner, env, 3).tolist() == GRID[1]
    env.reset(seed=3)
    for _ in range(2000):
        arm = bare.choose()
        bare.update(arm, env.step({"contract": GRID[arm], "rounds": 1})[1])
    assert learner.bandit.log == bare.log
    gaps = np.array([0.62, 0.54])
    assert (bare.pulls[[0, 2]] <= 8 * math.log(2000) / gaps**2 + 1 + math.pi**2 / 3).all()


@pytest.mark.parametrize(
    ("rewards", "told"),
    [((0, 1), [0, 1]), ([-1, 1], [-1, 1]), ("profit", [-3, 4]), ("binary", [0, 1])],
)
def test_rewards_span_what_the_grid_can_earn(rewards, told):
    learner = BanditLearner(Problem([-2, 6]), 0, UCB1, contracts=[[1, 2]], rewards=rewards)
    for counts in ([1, 0], [0, 0], [0, 1]):
        learner.ask()
        learner.tell(counts)
        learner = pickle.loads(pickle.dumps(learner))
    assert [reward for _, reward in learner.bandit.log] == told


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["linear", "payments", "rays"])
def test_it_conforms(kind):
    learners.check_learner(BanditLearner, bandit=UCB1, contracts=kind, arms=3, rewards="binary")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bandit": UCB1(2)}, "must be a class"),
        ({"choose": "pull"}, "set choose to one of"),
        ({"update": "choose"}, "must take the call"),
        ({"takes": ["arms", "rng"]}, "cannot be built"),
        ({"takes": {"arms": "budget"}}, "problem has none"),
        ({"rewards": (1, 0)}, "most reward"),
        ({"contracts": [[0, 2]]}, "above the bound"),
        ({"contracts": "lines"}, "kind of grid"),
        ({"bandit": lambda arms: UCB1(arms + 1), "arms": 2}, "arm that the bandit chose"),
    ],
)
def test_bad_input(options, cause):
    problem, env = learners.setup(JOB, horizon=9)
    with pytest.raises(InputError, match=cause):
        learners.play(BanditLearner(problem, **{"bandit": UCB1, **options}), env)


class Steady:
    told = 0

    def ask(self):
        return ContractQuery(np.zeros(2), 30)

    def tell(self, counts):
        self.told += counts.sum()

    def recommend(self):
        return np.zeros(2)


class SteadyWaves(Steady):
    def ask_wave(self):
        return [self.ask()] * 5


@pytest.mark.parametrize("kind", [Steady, SteadyWaves])
@pytest.mark.parametrize("stated_by", ["setup", "problem", "play"])
@pytest.mark.parametrize("budget", [90, 100])
def test_play_stops_any_learner_at_the_budget(kind, stated_by, budget):
    learner, env = kind(), learners.setup(JOB, budget=budget if stated_by == "setup" else 7)[1]
    if stated_by == "problem":
        learner.problem = Problem(JOB.values, budget=budget)
    learners.play(learner, env, 0, budget=budget if stated_by == "play" else None)
    assert (env.unwrapped.rounds, learner.told) == (budget, 90)
