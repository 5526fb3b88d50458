"""A recurrent network for any number of outcomes, written once for numpy and for torch.

Each outcome has a small memory, and the episode has a larger one. All outcomes share their
weights. Values run from 0 to 1 in ascending order, and every array has a row for each episode.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.validation import Floats

#: The most offers in a run, and the most outcomes, that it was trained for.
OFFERS, MOST_OUTCOMES = 32, 12
#: The largest budget that it was trained for. A larger one is shown to it as this one.
LARGEST_BUDGET = 10**7
_OWN, _SHARED, _MESSAGE = 32, 64, 16
_OWN_INPUTS, _SHARED_INPUTS = 10, 9
#: Each layer's inputs and outputs.
LAYERS = {
    "gather": (_OWN_INPUTS + _OWN, _MESSAGE),
    "shared_in": (3 * _MESSAGE + _SHARED_INPUTS, 3 * _SHARED),
    "shared_again": (_SHARED, 3 * _SHARED),
    "scatter": (_SHARED, 3 * _OWN + 1),
    "own_in": (_OWN_INPUTS, 3 * _OWN),
    "own_again": (_OWN, 3 * _OWN),
    "pay": (_OWN, 1),
}


def offer_shares(budget: float, offers: int) -> Floats:
    """Each offer's share of the rounds. Early ones are small, since they are the worst."""
    last_over_first = np.sqrt(np.clip(budget, 100, LARGEST_BUDGET) / 100)
    sizes = np.geomspace(1, last_over_first, offers)
    return sizes / sizes.sum()


class Episodes:
    """The network's memory of some episodes. `xp` is the module numpy or torch."""

    def __init__(self, xp: Any, weights: Mapping[str, Any], values: Any) -> None:
        self._xp, self._weights, self._values = xp, weights, values
        episodes, outcomes = values.shape
        self._own = xp.zeros((episodes, outcomes, _OWN))
        self._shared = xp.zeros((episodes, _SHARED))
        self._rank = xp.zeros_like(values) + xp.linspace(0, 1, outcomes)
        self._roots = self._shares = xp.zeros_like(values)
        self._best_roots = self._best_shares = xp.zeros_like(values)
        self._profit = self._best_profit = xp.zeros(episodes)

    def offer(self, contracts: Any, shares: Any, rounds: Any, spent: Any, left: int) -> Any:
        """The next contracts, given the last ones, their outcomes' shares and their rounds.

        `spent` is the share of the budget that has gone, and `left` counts the offers to come.
        Before the first offer, all but `left` are zero.
        """
        xp, values, outcomes = self._xp, self._values, self._values.shape[1]
        roots, profit = xp.sqrt(contracts + 1e-6), (shares * (values - contracts)).sum(-1)
        # Every input is scaled to about ±1.
        own = [2 * values - 1, 2 * self._rank - 1, self._rank**outcomes, 3 * roots - 1]
        own += [3 * xp.sqrt(shares + 0.01) - 1, 5 * (shares - self._shares)]
        own += [8 * (roots - self._roots), shares * outcomes / 2 - 0.5]
        own += [8 * (roots - self._best_roots), 5 * (shares - self._best_shares)]
        shared = [4 * profit - 1, xp.tanh(20 * (profit - self._profit)), 2 * spent - 1]
        shared += [4 * (shares * values).sum(-1) - 2, 8 * (shares * contracts).sum(-1) - 1]
        shared += [xp.log10(rounds + 1) / 2 - 1.5, xp.tanh(20 * (profit - self._best_profit))]
        shared += [xp.zeros_like(profit) + x for x in (4 / outcomes - 1, 2 / left**0.5 - 1)]
        self._roots, self._shares, self._profit = roots, shares, profit
        better = profit > self._best_profit
        self._best_profit = xp.where(better, profit, self._best_profit)
        self._best_roots = xp.where(better[:, None], roots, self._best_roots)
        self._best_shares = xp.where(better[:, None], shares, self._best_shares)

        seen = xp.stack(own, -1)
        said = xp.tanh(self._layer("gather", xp.concatenate([seen, self._own], -1)))
        heard = [said.mean(1), (said * shares[..., None]).sum(1), said[:, -1], xp.stack(shared, -1)]
        news = self._layer("shared_in", xp.concatenate(heard, -1))
        self._shared = self._gru(news, "shared_again", self._shared)
        told = self._layer("scatter", self._shared)[:, None]
        self._own = self._gru(self._layer("own_in", seen) + told[..., 1:], "own_again", self._own)
        level = self._layer("pay", self._own)[..., 0] + told[..., 0]
        # The worst outcome pays nothing, and an untrained network pays a quarter of each value.
        return self._sigmoid(2 * level - 1) ** 2 * 3 * (values + 0.05) * (self._rank > 0)

    def _layer(self, name: str, inputs: Any) -> Any:
        return inputs @ self._weights[name] + self._weights[f"{name}_bias"]

    def _sigmoid(self, x: Any) -> Any:
        return self._xp.tanh(x / 2) / 2 + 0.5

    def _gru(self, news: Any, again: str, memory: Any) -> Any:
        """A gated recurrent unit's next memory."""
        width, old = memory.shape[-1], self._layer(again, memory)
        gates = self._sigmoid(news[..., width:] + old[..., width:])
        fresh = self._xp.tanh(news[..., :width] + gates[..., :width] * old[..., :width])
        return fresh + gates[..., width:] * (memory - fresh)
