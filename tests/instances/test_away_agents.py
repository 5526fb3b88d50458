"""The agents that the model of revealed-cost does not span."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

from instances import InputError, Instance, generate, load, make_agent, solve
from instances.agents import (
    InequityAverse,
    Leaving,
    LossAverse,
    MixedAbility,
    ProbabilityWeighting,
    Reciprocal,
)
from instances.agents.optimum import settle

NAMES = (
    *("mixed-ability", "leaving", "probability-weighting"),
    *("loss-averse", "reciprocal", "inequity-averse"),
)
TWO = Instance([0, 1], [0, 0.2], [[1, 0], [0.2, 0.8]])


def weight(chance):
    return chance**0.61 / (chance**0.61 + (1 - chance) ** 0.61) ** (1 / 0.61)


@pytest.mark.parametrize(
    ("agent", "contract", "utility"),
    [
        (MixedAbility([0.5, 1]), [0, 0.2 / 0.64], 0.72 * (1 - 0.2 / 0.64)),
        (Leaving([0.1, 0.9]), [0, 0.26 / 0.8], 0.5 * (0.8 - 0.26)),
        (ProbabilityWeighting(), [0, 0.2 / weight(0.8)], 0.8 * (1 - 0.2 / weight(0.8))),
        (LossAverse(2, 0.1), [0, 0.19], 0.8 * 0.81),
        (InequityAverse(), [0, 0.375], 0.5),
        (Reciprocal(2, 0), [0.1, 0.1], 0.7),
    ],
)
def test_optima_match_closed_forms(agent, contract, utility):
    best = agent.optimum(TWO, 1.0)
    assert best.exact and best.utility == pytest.approx(utility, abs=1e-6)
    assert best.contract == pytest.approx(contract, abs=1e-5)


@pytest.mark.parametrize(
    "agent",
    [
        MixedAbility([1]),
        Leaving([0]),
        ProbabilityWeighting(1),
        LossAverse(1),
        InequityAverse(0, 0),
        Reciprocal(0),
    ],
)
@pytest.mark.parametrize("bound", [0.3, np.inf])
def test_in_the_limit_each_is_the_exact_agent(agent, bound):
    instance = generate("gamble", 12, seed=2)
    best = solve(instance, bound).utility
    assert agent.optimum(instance, bound).utility == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("family", "outcomes"), [("multitask", 5), ("sets", 12)])
def test_a_search_from_the_optimum_finds_nothing_better(name, family, outcomes):
    agent, instance = make_agent(name), generate(family, outcomes, seed=3)
    best = agent.optimum(instance, 1.0)
    found = settle(partial(agent.principal_utilities, instance), instance, 1.0, [best.contract])
    assert best.exact and found.utility <= best.utility + 1e-6
    assert best.utility == pytest.approx(agent.principal_utility(instance, best.contract))
    assert best.utility > agent.principal_utility(instance, solve(instance, 1).contract) + 1e-3


def test_weighting_matches_a_program_for_every_order_of_the_payments():
    instance, best = generate("general", 4, 6, seed=1), 0.0
    table, costs = instance.probabilities, instance.costs
    for order in itertools.permutations(range(4)):
        tails = np.minimum(table[:, order].cumsum(axis=1), 1)
        tails[:, -1] = 1
        for a, own in enumerate(weight(tails)):
            rows = np.vstack([weight(tails) - own, np.ones(4)])
            if (found := linprog(tails[a], rows, np.append(costs - costs[a], 1))).success:
                best = max(best, instance.expected_values[a] - found.fun)
    assert ProbabilityWeighting().optimum(instance, 1.0).utility == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_units_losses_and_the_order_of_outcomes_do_not_matter(name):
    agent, plain, order = make_agent(name), generate("stages", 4, seed=1), [2, 0, 3, 1]
    other = Instance(
        1e4 * plain.values[order] - 3e3, 1e4 * plain.costs, plain.probabilities[:, order]
    )
    contracts = np.random.default_rng(0).random((50, 4)) ** 2
    responses = agent.respond_many(other, 1e4 * contracts[:, order])
    assert responses == pytest.approx(agent.respond_many(plain, contracts)[:, order])
    expected = 1e4 * agent.optimum(plain, 1.0).utility - 3e3
    assert agent.optimum(other, 1e4).utility == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("name", NAMES)
def test_there_is_something_to_earn_on_a_real_instance(name):
    agent, instance = make_agent(name), load("aider-gpt5-effort")
    nothing = agent.principal_utility(instance, np.zeros(instance.n_outcomes))
    assert agent.optimum(instance, instance.values.max()).utility > nothing


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("mixed-ability", "abilities", [0, 1]),
        ("mixed-ability", "abilities", []),
        ("leaving", "outside_options", [-1]),
        ("leaving", "outside_options", []),
        ("probability-weighting", "curvature", 0.1),
        ("loss-averse", "aversion", 0.5),
        ("reciprocal", "earned", 2),
        ("inequity-averse", "guilt", 0.5),
    ],
)
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises(InputError, match=option):
        make_agent({"name": name, option: value})
