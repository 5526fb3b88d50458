"""The shipped policy as a learner."""

import math
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

from instances import InputError
from instances.validation import Floats
from learners.base import Learner, Search
from learners.baselines.schedule import horizon
from learners.pretrained.network import (
    LARGEST_BUDGET,
    MOST_OUTCOMES,
    OFFERS,
    Episodes,
    offer_shares,
)
from learners.problem import ContractQuery, Problem

WEIGHTS = Path(__file__).with_name("weights.npz")
# About the standard deviation of a round's profit, as a share of the range of values.
_SPREAD = 0.3


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float64) for name in stored}


class Pretrained(Learner):
    """A recurrent policy that was trained for low regret, on problems of 2 to 12 outcomes.

    It makes 32 offers of growing size, or one a wave if there are fewer waves. With no budget it
    plans for 100,000 rounds, and then repeats its recommendation. That is the offer whose mean
    profit, less a standard error, was highest.
    """

    endless = True

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        if problem.n_outcomes > MOST_OUTCOMES:
            raise InputError(
                f"pretrained takes at most {MOST_OUTCOMES} outcomes, not {problem.n_outcomes}"
            )

    def search(self) -> Search:
        problem, planned = self.problem, horizon(self.problem)
        order, unit = np.argsort(problem.values, kind="stable"), float(np.ptp(problem.values))
        values = (problem.values[order] - problem.values.min()) / (unit or 1)
        episode = Episodes(np, _weights(), values[None])
        sizes = offer_shares(planned, min(OFFERS, problem.waves or OFFERS, planned))
        paid = shares = np.zeros(len(values))
        rounds, record = 0, -math.inf
        for made, size in enumerate(sizes):
            seen = paid[None], shares[None], np.array([min(rounds, LARGEST_BUDGET)])
            wanted = episode.offer(*seen, np.array([self.queries / planned]), len(sizes) - made)[0]
            contract = np.minimum(wanted * unit, problem.offer_limit)[np.argsort(order)]
            share = Fraction(size / sizes[made:].sum())  # exact for a budget of any size
            counts = yield ContractQuery(contract, max(int((planned - self.queries) * share), 1))
            rounds = int(counts.sum())
            paid, shares = contract[order] / (unit or 1), counts[order] / rounds
            if (cautious := shares @ (values - paid) - _SPREAD / math.sqrt(rounds)) > record:
                self.best, record = contract, cautious
        while self.remaining_waves:
            yield ContractQuery(self.best, planned)
        return None
