import itertools

import numpy as np
import pytest

import instances
from instances import Agent, InputError, Instance, make_agent
from instances.agents import Approximate, Logit, Population, RiskAverse, TiesAgainst

TWO = Instance([0, 1], [0, 0.2], [[1, 0], [0.2, 0.8]])


@pytest.mark.parametrize(
    ("agent", "bonus", "utility"),
    [
        (TiesAgainst(), 0.25, 0.6),
        (Approximate(0.04), 0.3, 0.56),
        (RiskAverse(0.5), 0.0625, 0.75),
        (Population([0.5, 2.0]), 0.5, 0.4),
        (Population([0.5, 2.0], weights=[3, 1]), 0.125, 0.525),
    ],
)
def test_exact_optima_match_closed_forms(agent, bonus, utility):
    best = agent.optimum(TWO, 1.0)
    assert best.exact and best.utility == pytest.approx(utility, abs=1e-6)
    assert best.contract == pytest.approx([0, bonus], abs=1e-5)
    assert agent.principal_utility(TWO, best.contract) == pytest.approx(best.utility)


def test_ties_against_the_principal():
    assert TiesAgainst().principal_utility(TWO, [0, 0.25]) == 0


def test_logit_response_and_its_label():
    works = 1 / (1 + np.exp(-(0.8 * 0.5 - 0.2) / 0.1))
    assert Logit(0.1).respond(TWO, np.array([0, 0.5]))[1] == pytest.approx(0.8 * works)
    assert not Logit(0.1).optimum(TWO, 1.0).exact


@pytest.mark.parametrize("name", instances.agent_names())
@pytest.mark.parametrize("family", ["concave", "general"])
def test_no_grid_contract_beats_the_benchmark(name, family):
    agent, instance = make_agent(name), instances.generate(family, 3, 6, seed=4)
    levels = np.linspace(0, 1, 101)
    grid = np.array(list(itertools.product([0, 0.02, 0.1], levels, levels)))
    best = agent.optimum(instance, 1.0)
    assert best.utility >= agent.principal_utilities(instance, grid).max() - 1e-6
    assert best.exact == (name != "logit")
    assert best.contract.min() >= 0 and best.contract.max() <= 1


def test_the_best_known_does_not_fall_as_the_bound_grows():
    instance = instances.generate("general", 4, 8, seed=1)
    assert Logit().optimum(instance, 1.0).utility >= Logit().optimum(instance, 0.5).utility - 1e-4


def test_types_with_their_own_actions():
    lazy = Instance([0, 1], [0], [[0.9, 0.1]])
    agent = Population(types=[TWO, lazy])
    assert agent.respond(TWO, np.array([0, 0.5]))[1] == pytest.approx(0.45)
    assert agent.optimum(TWO, 1.0).utility == pytest.approx(0.45 * 0.75)


def test_a_users_agent_gets_its_own_best_known_benchmark():
    class Keen(Agent):
        def respond(self, instance, contract):
            return np.array([1 - contract[1], contract[1]])

    best = Keen().optimum(TWO, 1.0)
    assert best.utility == pytest.approx(0.25, abs=1e-6) and not best.exact


@pytest.mark.parametrize(
    ("agent", "cause"),
    [
        ("logti", "did you mean 'logit'"),
        ({"name": "logit", "temp": 1}, "option"),
        ({"name": "logit", "temperature": 0}, "temperature"),
    ],
)
def test_bad_agents(agent, cause):
    with pytest.raises(InputError, match=cause):
        make_agent(agent)
