"""A search that needs no model: random changes to the best contracts race one another.

It is as wide as its rounds allow, so the data decide where a large budget ends.
"""

from collections.abc import Generator

import numpy as np

from instances.validation import Counts, Floats
from learners.problem import ContractQuery
from learners.revealed.evidence import TINY, deviance
from learners.revealed.log import Log
from learners.revealed.shapes import changes, steps_for
from learners.revealed.terms import Terms
from learners.revealed.tuning import Tuning

Racing = Generator[list[ContractQuery], Counts, Log]
# Each stage of a race keeps one runner in so many.
_THINNING = 3


def races(terms: Terms, log: Log, rounds: int, rng: np.random.Generator, tuning: Tuning) -> Racing:
    """Spend `rounds` on races, if they afford any. Gives the finalists' results, in money."""
    found, stake = Log(log.contracts[:0], log.counts[:0]), terms.stake
    count = min(round(rounds**tuning.races / _THINNING), tuning.leaders)
    runners = min(int(np.sqrt(rounds / max(count, 1) / tuning.arms)), 2 * tuning.pool)
    for _ in range(count if len(log) and runners > 4 * tuning.arms else 0):
        known = log.extended(found.contracts, found.counts)
        means, errors = known.utilities(terms.values)
        ranking = np.argsort(2 * tuning.doubt * errors - means)[: tuning.rows]
        ranked, steps = known.contracts[ranking], steps_for(rounds / count / tuning.arms, tuning)
        field = stake * changes(terms.in_stakes(), ranked / stake, runners, steps, rng, tuning)
        best = Log(ranked[:1], known.counts[ranking[:1]])
        finalists = yield from _race(terms.nearest(field), best, terms.values, rounds // count)
        found = found.extended(finalists.contracts, finalists.counts)
    return found


def _race(field: Floats, best: Log, values: Floats, rounds: int) -> Racing:
    """Successive halving, in which the best so far joins the last stage. Each stage is a wave."""
    stages = int(np.log(len(field)) / np.log(_THINNING))
    counts, usual = np.zeros(field.shape), best.smoothed
    for left in range(stages, 0, -1):
        if left == 1:
            field, counts = np.vstack([field, best.contracts]), np.vstack([counts, 0 * usual])
        counts += yield [ContractQuery(each, rounds // stages // len(field)) for each in field]
        if left > 1:
            # Outcomes that could be the best contract's are taken to be so, as in James and
            # Stein's estimate. A saving in pay then shows at once, without the outcomes' noise.
            trust = np.maximum(1 - (len(values) - 1) / (deviance(counts, usual) + TINY), 0)
            seen = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
            profits = ((usual + trust[:, None] * (seen - usual)) * (values - field)).sum(axis=1)
            kept = np.argsort(-profits, kind="stable")[: len(field) // _THINNING]
            field, counts = field[kept], counts[kept]
    return Log(field, counts)
