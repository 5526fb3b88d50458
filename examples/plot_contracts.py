"""Draw the manual's worked example. Run: python examples/plot_contracts.py docs/contracts.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

from instances import Instance, solve
from principal_env.drawing import default_style

TASK = Instance(
    values=[0, 100],
    costs=[0, 8, 20],
    probabilities=[[0.8, 0.2], [0.4, 0.6], [0.2, 0.8]],
    actions=["idle", "work", "strive"],
)
COLOURS = "#767676", "#0072B2", "#D55E00"


def draw() -> Figure:
    """What each side expects from each bonus, coloured by the action that the agent takes."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    agent, principal = figure.subplots(1, 2)
    bonuses = np.linspace(0, 100, 1001)
    taken = np.array([TASK.best_response([0, bonus]) for bonus in bonuses])
    earned = np.array([TASK.principal_utility([0, bonus]) for bonus in bonuses])

    for action, (name, colour) in enumerate(zip(TASK.actions, COLOURS, strict=True)):
        chosen = taken == action
        expected = TASK.probabilities[action, 1] * bonuses - TASK.costs[action]
        agent.plot(bonuses, expected, color=colour, linewidth=1, linestyle=":")
        for axes, heights in (agent, expected), (principal, earned):
            axes.plot(bonuses[chosen], heights[chosen], color=colour, linewidth=3, label=name)

    best = solve(TASK)
    peak = best.contract[1], best.utility
    principal.scatter(*peak, color="black", zorder=3)
    principal.annotate("the best contract", peak, xytext=(8, 4), textcoords="offset points")
    principal.set(title="Your utility jumps where the action changes", ylabel="your utility")
    principal.set_ylim(0, 55)
    agent.set(title="The agent takes the highest line", ylabel="the agent's pay less its cost")
    agent.legend(frameon=False)
    for axes in agent, principal:
        axes.set(xlabel="bonus for success", xlim=(0, 100))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    with default_style():
        draw().savefig(sys.argv[1] if sys.argv[1:] else "contracts.png", dpi=130)
