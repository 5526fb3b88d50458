import numpy as np
import pytest

from learners import Problem
from learners.revealed.best_contract import RevealedCost
from learners.revealed.drift import changed
from learners.revealed.log import Log
from learners.revealed.survey import stretches

CHANCES = np.array([0.2, 0.3, 0.5, 0, 0])


def noisy(rng, chances, rounds):
    """Counts from the normal limit, which holds for more rounds than a multinomial can draw."""
    noise = np.sqrt(chances) * rng.standard_normal(len(chances))
    return np.round(rounds * chances + np.sqrt(rounds) * (noise - chances * noise.sum()))


def test_a_large_budget_survives_first_waves_that_nobody_answers():
    learner = RevealedCost(Problem([0, 1], budget=10**8), 0)
    for _ in range(3):
        for _ in (wave := learner.ask_wave()):
            learner.tell([0, 0])
        assert len(wave) > 1
    assert learner.ask_wave()
    assert learner.queries == 0


@pytest.mark.parametrize("rounds", [1e12, 1e17, 1e18, 1e20])
def test_rounding_is_not_taken_for_a_changed_agent(rounds):
    rng, pay = np.random.default_rng(0), np.arange(5)
    runs = [[(pay, noisy(rng, CHANCES, n * rounds)) for n in (1, 0.3, 2)] for _ in range(100)]
    assert np.mean([changed(run) for run in runs]) <= 0.05
    moved = CHANCES + np.array([1e-4, -1e-4, 0, 0, 0])
    assert changed([*runs[0], (pay, noisy(rng, moved, rounds))])


@pytest.mark.parametrize("rounds", [1e12, 1e16, 1e18])
def test_rounding_is_not_taken_for_a_new_action(rounds):
    rng, contracts = np.random.default_rng(0), np.outer(np.arange(40), np.arange(5))
    counts = [noisy(rng, CHANCES if row < 25 else CHANCES[::-1], rounds) for row in range(40)]
    assert stretches(Log(contracts, counts)).cuts.tolist() == [0, 25, 40]
