"""The leaderboard's tables. Each takes runs under the names of the parts to be shown apart."""

from collections.abc import Callable, Iterator, Mapping
from statistics import fmean, median

from benchmarks.report.text import NOTHING, Table, number, percent
from benchmarks.results.contest import GAP, Measure
from benchmarks.results.statistics import grouped
from benchmarks.results.summaries import Standing, gap
from benchmarks.studies.thousandths import thousandths
from benchmarks.sweep.record import Record

OURS = "revealed-cost"
COVERED = "runs", "covered", "median width"
Parts = Mapping[str, list[Record]]
#: A run is bad if its gap is above this, at each budget: a few times what a good learner reaches.
_BAD_GAP = {1_000: 0.05, 3_000: 0.03, 30_000: 0.015, 100_000: 0.005, 10**6: 0.005, 10**8: 0.002}


def runs_of(rows: list[Record], learner: str, budget: int) -> Standing:
    """One learner's runs at one budget."""
    return Standing(learner, [r for r in rows if (r["learner"], r["budget"]) == (learner, budget)])


def _entries(parts: Parts) -> Iterator[tuple[int, str]]:
    every = dict.fromkeys((r["budget"], r["learner"]) for rows in parts.values() for r in rows)
    yield from sorted(every, key=lambda entry: entry[0])


def _board(title: str, parts: Parts, cell: Callable[[Standing, list[Record]], str]) -> Table:
    """A line for each budget and learner that has anything to show, and a column for each part."""
    lines = []
    for budget, learner in _entries(parts):
        found = [(runs_of(rows, learner, budget), rows) for rows in parts.values()]
        cells = [cell(own, rows) if own.rows else NOTHING for own, rows in found]
        if set(cells) != {NOTHING}:
            lines.append([number(budget), learner, *cells])
    return Table(title, ["rounds", "learner", *parts], lines, labels=2)


def means(title: str, parts: Parts, measure: Measure = GAP) -> Table:
    """Each mean to three digits, so that it can be set beside a target, and its 95% interval."""

    def cell(own: Standing, _: list[Record]) -> str:
        if (found := measure.of_standing(own)) is None:
            return NOTHING
        ends = thousandths(found).partition(" ")[2]
        return f"{number(round(1000 * found.mean, 3))} {ends}".strip()

    return _board(f"1000 x mean {measure.name}, {title}", parts, cell)


def leads(title: str, parts: Parts) -> Table:
    """Each rival's gap less that of `revealed-cost`, run by run."""

    def cell(own: Standing, rows: list[Record]) -> str:
        lead = own.difference(runs_of(rows, OURS, own.rows[0]["budget"]))
        if own.learner == OURS or lead is None:
            return NOTHING
        return f"{thousandths(lead.estimate)} ({percent(lead.wins)})"

    return _board(f"1000 x paired lead of {OURS} (runs that the rival wins), {title}", parts, cell)


def bad_runs(title: str, parts: Parts) -> Table:
    """The share of runs that end badly, and the worst gap."""

    def cell(own: Standing, _: list[Record]) -> str:
        share = 1 - own.success(_BAD_GAP[own.rows[0]["budget"]])
        return f"{percent(share)} ({number(round(1000 * max(map(gap, own.ok)), 3))})"

    table = _board(f"Share of bad runs (1000 x the worst gap), {title}", parts, cell)
    budgets = dict.fromkeys(budget for budget, _ in _entries(parts))
    limits = ", ".join(f"{1000 * _BAD_GAP[b]:g} at {number(b)}" for b in budgets)
    table.note = f"A run is bad if 1000 x its gap is above {limits} rounds."
    return table


def covered(cases: list[tuple[float, float, float]]) -> list[str]:
    """The cells under `COVERED`, from each interval's two ends and the truth."""
    share = fmean(low - 1e-12 <= truth <= high + 1e-12 for low, high, truth in cases)
    width = median(high - low for low, high, _ in cases)
    return [str(len(cases)), f"{share:.1%}", number(width, 2)]


def coverage(parts: Parts) -> Table:
    """How often the interval of `revealed-cost` holds its contract's true utility."""
    lines = []
    for name, rows in parts.items():
        ours = (row for row in rows if row["learner"] == OURS)
        for budget, runs in sorted(grouped(ours, lambda row: row["budget"]).items()):
            cases = [(*r["diagnostics"]["utility_interval"], r["utility"]) for r in runs]
            lines.append([name, number(budget), *covered(cases)])
    return Table(f"Coverage of the 95% intervals of {OURS}", ["", "rounds", *COVERED], lines)
