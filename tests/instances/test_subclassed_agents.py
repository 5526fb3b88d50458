"""A subclass of a built-in agent inherits no shortcut that is true only of its parent."""

import numpy as np
import pytest

from instances import InputError, Instance
from instances.agents import FollowTheLeader, Hedge, agent_names, make_agent

TASK = Instance([0, 1], [0, 0.4], [[1, 0], [0, 1]])


def works(self, instance, *_):
    return instance.probabilities[1]


@pytest.mark.parametrize("name", agent_names())
def test_another_response_has_its_own_optimum(name):
    best = type("Eager", (type(make_agent(name)),), {"respond": works})().optimum(TASK, 1.0)
    assert best.utility == pytest.approx(1) and not best.exact  # It works for nothing.


@pytest.mark.parametrize("name", sorted(set(agent_names()) - {"logit"}))
def test_the_same_response_keeps_its_proof(name):
    parent = make_agent(name)
    best = type("Renamed", (type(parent),), {})().optimum(TASK, 1.0)
    assert best.exact and best.utility == parent.optimum(TASK, 1.0).utility


@pytest.mark.parametrize(
    ("parent", "method"),
    [(FollowTheLeader, "respond"), (FollowTheLeader, "respond_from"), (Hedge, "respond_from")],
)
def test_a_batch_is_played_by_the_subclass(parent, method):
    agent, rng = type("Eager", (parent,), {method: works})(), np.random.default_rng(0)
    batch = agent.play_batch(TASK, agent.new_memory(TASK), np.zeros(2), 50, rng)
    assert batch.counts.tolist() == [0, 50]
    with pytest.raises(InputError, match="round by round"):
        agent.check_batch(TASK, 10**6)
