"""Which rays to trace next, given draws of the agent."""

from contextlib import suppress

import numpy as np

from instances import PrecisionError, solve
from instances.validation import Floats
from learners.revealed.posterior import Indices, Posterior

_MULTIPLES = np.array([0.8, 0.93, 1.02, 1.12, 1.4])
# The mean, and two draws that do not mirror each other.
_SOLVED_DRAWS = 0, 1, 3
_MANY_ACTIONS = 18
_GENERATIONS, _PARENTS, _CHILDREN = 2, 5, 24


def rescaled(
    posterior: Posterior, values: Floats, contracts: Floats, limit: float
) -> tuple[Floats, Floats]:
    """For each draw and contract: the best utility nearby on its ray, and the multiple for it.

    A trace will find the right scale, so a ray is judged at its best. Each action met at a few
    multiples is priced at the least multiple that still induces it.
    """
    pay, costs = posterior.payments(contracts), posterior.costs[:, None]
    worth = posterior.tables @ values
    draw, contract = np.arange(len(pay))[:, None], np.arange(len(contracts))
    most = limit / np.maximum(contracts.max(axis=1), 1e-200)
    best, multiple = np.full(pay.shape[:2], -np.inf), np.ones(pay.shape[:2])
    for start in np.minimum(_MULTIPLES[:, None], most):
        chosen = (start[:, None] * pay - costs).argmax(axis=2)
        paid = pay[draw, contract, chosen]
        extra_cost = posterior.costs[draw, chosen][:, :, None] - costs
        least = np.minimum(
            (extra_cost / np.maximum(paid[:, :, None] - pay, 1e-15)).max(axis=2), start
        )
        utility = worth[draw, chosen] - least * paid
        multiple, best = np.where(utility > best, least, multiple), np.maximum(utility, best)
    return best, multiple


def propose(
    posterior: Posterior,
    values: Floats,
    limit: float,
    known: Floats,
    count: int,
    caution: float,
    rng: np.random.Generator,
) -> list[tuple[Floats, Floats]]:
    """Contracts whose rays promise most over `known[0]`, each with its best multiple by draw.

    The promise is the expected improvement, with losses counted at the weight `caution`.
    Candidates are the known contracts and the optima of a few draws, improved by evolution.
    """
    optima = []
    # A posterior with many actions comes from much data, so its draws differ little.
    for draw in _SOLVED_DRAWS[: 2 if posterior.costs.shape[1] > _MANY_ACTIONS else 3]:
        with suppress(PrecisionError):
            optima.append(solve(posterior.instance(draw, values), limit).contract)
    contracts = np.vstack([known, *optima])
    utilities, multiples = (part[1:] for part in rescaled(posterior, values, contracts, limit))
    bar, paying = utilities[:, :1], contracts.max(axis=1) > 0
    contracts, utilities, multiples = contracts[paying], utilities[:, paying], multiples[:, paying]

    def ranking() -> Indices:
        gain = utilities - bar
        return np.argsort(-np.maximum(gain, caution * gain).mean(axis=0))

    chosen = []
    for _ in range(count):
        for _ in range(_GENERATIONS):
            top = ranking()[:_PARENTS]
            parents = contracts[top] * np.maximum(multiples[:, top].mean(axis=0), 0.3)[:, None]
            children = _vary(parents, contracts, limit, rng)
            more = rescaled(posterior, values, children, limit)
            contracts = np.vstack([contracts, children])
            utilities = np.hstack([utilities, more[0][1:]])
            multiples = np.hstack([multiples, more[1][1:]])
        best = ranking()[0]
        chosen.append((contracts[best], multiples[:, best]))
        bar = np.maximum(bar, utilities[:, [best]])
    return chosen


def _vary(parents: Floats, others: Floats, limit: float, rng: np.random.Generator) -> Floats:
    """A third each: mixed with another contract, one payment moved, one outcome paid more."""
    count = _CHILDREN
    children = parents[(len(parents) * rng.random(count) ** 2).astype(int)]
    each = np.arange(count)
    kind, size = each % 3, children.max(axis=1)
    mix = (kind == 0) * rng.uniform(-0.2, 0.8, count)
    children = children + mix[:, None] * (others[rng.integers(len(others), size=count)] - children)
    eligible = (children > 0) | (kind == 2)[:, None]
    outcome = (eligible * rng.random(children.shape)).argmax(axis=1)
    sign = np.where(kind == 1, rng.choice([-1, 1], count), kind // 2)
    children[each, outcome] += sign * size * 10 ** rng.uniform(-1.7, 0, count)
    children = np.clip(children, 0, limit)
    children -= children.min(axis=1, keepdims=True)
    return np.where(children.max(axis=1, keepdims=True) > 0, children, parents[0])
