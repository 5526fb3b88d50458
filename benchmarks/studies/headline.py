"""The README's picture: the gap after five waves, and against rounds, home and away."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.report.charts import Axis
from benchmarks.report.figures.axes import line_style, set_axis
from benchmarks.report.figures.style import add_legend, panels
from benchmarks.report.palette import Look, looks
from benchmarks.report.text import number
from benchmarks.results.statistics import grouped
from benchmarks.results.summaries import Standing, learning_curves
from benchmarks.studies.boards import Parts, runs_of
from benchmarks.sweep.record import Record
from principal_env.drawing import default_style

_GAP = "mean gap × 1000"
# The logarithmic axis ends here, and a smaller gap is drawn on its edge.
_FLOOR = 0.01
# The learners at one budget are set apart by this factor, so that their intervals can be seen.
_DODGE = 1.13


def _points(standings: list[Standing], floor: float = 0.0) -> tuple[list[float], list[Any]]:
    """The means in thousandths, and how far their intervals reach below and above."""
    found = [[max(1000 * end, floor) for end in s.gap] for s in standings if s.gap]
    below, above = [mean - low for mean, low, _ in found], [high - mean for mean, _, high in found]
    return [mean for mean, _, _ in found], [below, above]


def _after_waves(axes: Axes, rows: list[Record], styles: dict[str, Look]) -> None:
    names = list(grouped(rows, lambda row: row["learner"]))
    budgets, width = sorted({row["budget"] for row in rows}), 0.85 / len(names)
    for index, name in enumerate(names):
        heights, reach = _points([runs_of(rows, name, budget) for budget in budgets])
        places = [at + width * (index - (len(names) - 1) / 2) for at in range(len(budgets))]
        colour = styles[name].colour
        bars = axes.bar(places, heights, 0.9 * width, yerr=reach, color=colour, label=name)
        axes.bar_label(bars, [number(height, 2) for height in heights], padding=2, fontsize=8)
    axes.set_xticks(range(len(budgets)), [f"{number(budget)} rounds" for budget in budgets])
    axes.set_ylabel(_GAP)
    axes.margins(y=0.08)
    axes.xaxis.grid(visible=False)


def _by_rounds(axes: Axes, rows: list[Record], styles: dict[str, Look]) -> None:
    curves = learning_curves(rows)
    for index, curve in enumerate(curves):
        gaps, reach = _points(curve.standings, _FLOOR)
        rounds = [at * _DODGE ** (index - (len(curves) - 1) / 2) for at in curve.queries]
        style = line_style(styles[curve.learner])
        axes.errorbar(rounds, gaps, reach, elinewidth=0.8, label=curve.learner, **style)
    set_axis(axes, "x", Axis("rounds", True))
    set_axis(axes, "y", Axis(_GAP, True))


@default_style()
def headline(in_waves: Parts, unlimited: Parts) -> Figure:
    """A row of two panels for each ground. Pass only the runs to be shown."""
    every = (row["learner"] for rows in (*in_waves.values(), *unlimited.values()) for row in rows)
    styles = looks({"learners": [{"name": name, "label": name} for name in dict.fromkeys(every)]})
    figure, axes = panels(2 * len(in_waves), height=3.1)
    for ground, left, right in zip(in_waves, axes[::2], axes[1::2], strict=True):
        if left is not axes[0]:
            left.sharey(axes[0])
            right.sharey(axes[1])
        _after_waves(left, in_waves[ground], styles)
        _by_rounds(right, unlimited[ground], styles)
        left.set_title(f"{ground.capitalize()}: after five waves of 12 contracts")
        right.set_title(f"{ground.capitalize()}: with no limit on waves")
    note = (
        "Less is better. Lines are 95% intervals; points at one budget are set slightly apart. "
        "The model of revealed-cost spans the agents at home, but not away."
    )
    figure.supxlabel(note, fontsize=8, color="#595959", x=0.01, ha="left")
    return add_legend(figure)
