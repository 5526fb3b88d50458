"""Whether the assumptions hold within the sampling error of an estimated instance."""

from dataclasses import dataclass

import numpy as np

from instances.assumptions import Check, check_cdfp, check_fosd, check_mlrp, neighbours
from instances.model import Instance
from instances.tails import concave_closure, to_tails
from instances.validation import Floats


@dataclass(frozen=True)
class Verdict:
    """An assumption's `check` on the estimate, and whether the data `rejected` it.

    Not rejected means only that the data are too few to rule it out.
    """

    check: Check
    rejected: bool

    def __str__(self) -> str:
        if self.check.holds:
            return f"{self.check.name} holds in the estimate"
        if self.rejected:
            return f"{self.check} (beyond sampling error)"
        off = f"the estimate is off by {self.check.violation:.3g}"
        return f"{self.check.name} holds within sampling error ({off})"


def judge_assumptions(estimate: Instance, counts: Floats, confidence: float) -> tuple[Verdict, ...]:
    """Reject an assumption if no instance inside simultaneous confidence bands satisfies it.

    Rows of the estimate past those of `counts` are taken as known.
    """
    costs, ranked = estimate.costs, counts[:, estimate.order]
    low, high = _bands(to_tails(ranked), ranked.sum(axis=1), estimate.tails, confidence)
    by_cost = np.argsort(costs, kind="stable")
    last_as_cheap = np.searchsorted(costs[by_cost], costs, side="right") - 1
    fosd = np.maximum.accumulate(low[by_cost])[last_as_cheap] > high + 1e-12
    cdfp = concave_closure(costs, low, costs) > high + 1e-12

    table = estimate.probabilities[:, estimate.order]
    low, high = _bands(ranked, ranked.sum(axis=1), table, confidence)
    cheap, costly = neighbours(costs)
    # The ratio of the costly to the cheap action must be able to rise from outcome to outcome.
    with np.errstate(divide="ignore", invalid="ignore"):
        mlrp = (
            np.fmax.accumulate(low[costly] / high[cheap], axis=1)
            > high[costly] / low[cheap] + 1e-12
        )
    checks = check_fosd(estimate), check_cdfp(estimate), check_mlrp(estimate)
    pairs = zip(checks, (fosd, cdfp, mlrp), strict=True)
    return tuple(Verdict(check, not check.holds and bool(broken.any())) for check, broken in pairs)


def _bands(hits: Floats, totals: Floats, point: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Clopper–Pearson intervals for every cell, with Bonferroni's correction."""
    from scipy.special import betaincinv

    level, misses = (1 - confidence) / (2 * hits.size), totals[:, None] - hits
    low, high = point.copy(), point.copy()
    low[: len(hits)] = np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, level), 0)
    high[: len(hits)] = np.where(
        misses > 0, betaincinv(hits + 1, np.maximum(misses, 1), 1 - level), 1
    )
    return low, high
