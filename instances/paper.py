"""The instances that the paper writes out, and one that exercises its refinement step."""

import math

from instances.continuum import Continuum
from instances.model import Instance
from instances.validation import real_number

_SOURCE = {
    "title": "Are Bounded Contracts Learnable and Approximately Optimal?",
    "authors": "Chen, Chen, Deng and Huang",
}


def table_instance() -> Instance:
    """The table of the first figure, with evenly spaced values, as the paper gives none.

    No action is worth its cost, so the optimum is 0: it shows the tail form, and tests no learner.
    """
    rows = [
        [1.0, 0.0, 0.0, 0.0],
        [0.8, 0.1, 0.05, 0.05],
        [0.65, 0.15, 0.1, 0.1],
        [0.55, 0.19, 0.11, 0.15],
        [0.5, 0.18, 0.15, 0.17],
    ]
    costs = [0.0, 0.2, 0.4, 0.6, 0.8]
    return Instance(
        [0, 1 / 3, 2 / 3, 1], costs, rows, name="paper-table", notes={"source": _SOURCE}
    )


def refinement_instance() -> Instance:
    """Our example on which the contract-query algorithm must refine; FOSD and CDFP hold.

    Two actions cost less than ε²/144, so the initial instance knows only the better one. Its
    optimum pays for the middle outcome, which tempts the agent to the other.
    """
    rows = [[1.0, 0, 0], [0.5, 0.49, 0.01], [0.49, 0.02, 0.49], [0, 0.5, 0.5]]
    return Instance([0, 0.9, 1], [0, 1e-7, 1e-5, 0.1], rows, name="refinement-example")


def additive_instance(epsilon: float = 0.01, bound: float = 1.0) -> Instance:
    """OPT is 3/4, while OPT_H tends to 1/2 as `epsilon` shrinks, for H = `bound`."""
    bound = real_number("bound", bound, strict=True)
    epsilon = real_number("epsilon", epsilon, 0, min(bound, 1) / 4, strict=True)
    tails = [[1.0, 0, 0], [1, 0.5, 4 * epsilon**2 / bound], [1, 1, epsilon / bound]]
    notes = {"source": _SOURCE, "epsilon": epsilon, "bound": bound}
    return Instance.from_tails(
        [0, 1, 1], [0, epsilon, 0.25], tails, name="paper-additive", notes=notes
    )


def multiplicative_instance(epsilon: float = 0.01, bound: float = 1.0) -> Continuum:
    """OPT is ε(1 + ln 1/ε), while OPT_H stays under 3ε, for H = `bound`.

    Its free action succeeds with probability ε, so it is not the null action.
    """
    bound = real_number("bound", bound, least=1)
    epsilon = real_number("epsilon", epsilon, 0, 1, strict=True)

    def cost(effort: float) -> float:
        return epsilon * (math.expm1(effort) - effort)

    def tails(effort: float) -> list[float]:
        return [min(epsilon * math.exp(effort), 1), epsilon / (2 * bound) * cost(effort)]

    return Continuum(
        [0, 1, 1],
        tails,
        cost=cost,
        efforts=(0, -math.log(epsilon)),
        tolerance=1e-6,
        points=2001,
        name="paper-multiplicative",
        notes={"source": _SOURCE, "epsilon": epsilon, "bound": bound},
    )
