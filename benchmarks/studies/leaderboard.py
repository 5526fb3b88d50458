"""The full suite, cut down to the tables and the headline plot of the manual."""

import math
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import run as sweep
from benchmarks.report.figures import Figures
from benchmarks.report.style import save_figure
from benchmarks.statistics import Estimate, grouped
from benchmarks.summaries import careers
from benchmarks.tables import queries_needed
from benchmarks.tabular import NOTHING, Table, number

_TARGET_GAP = 0.005
_HEADLINE = (
    "revealed-cost",
    "cma-es",
    "grid-ucb",
    "grid-thompson",
    "directional-ucb",
    "zooming",
    "linear-ucb",
    "threshold",
)


def _thousandths(found: Estimate | None) -> str:
    if found is None or math.isnan(found.low):
        return NOTHING
    mean, low, high = (
        f"{1000 * max(x, 0):.{2 if found.mean < 1e-3 else 1 if found.mean < 0.1 else 0}f}"
        for x in found
    )
    return f"{mean} [{low}, {high}]"


def run(out: Path) -> Iterator[Table]:
    results = sweep("full", out / "full")
    if results.failures:
        raise ChildProcessError(f"{len(results.failures)} runs failed; see {out / 'full'}")
    groups = {
        name: careers(rows) for name, rows in grouped(results.rows, lambda r: r["group"]).items()
    }
    for measure in ("gap", "regret"):
        for budget in sorted({row["budget"] for row in results}):
            cells: dict[str, list[str]] = {}
            for career in (career for members in groups.values() for career in members):
                for standing in career.standings:
                    if standing.ok[0]["budget"] == budget:
                        cells.setdefault(career.learner, []).append(
                            _thousandths(getattr(standing, measure))
                        )
            rows = [[learner, *own] for learner, own in cells.items()]
            yield Table(
                f"1000 x mean {measure} at {number(budget)} queries", ["learner", *groups], rows
            )
    rows = [
        [same[0].learner, *(queries_needed(c, c.queries_for_mean(_TARGET_GAP)) for c in same)]
        for same in zip(*groups.values(), strict=True)
    ]
    yield Table(f"Queries for a mean gap of {_TARGET_GAP}", ["learner", *groups], rows)
    shown = [r for r in results if r["learner"] in _HEADLINE and r["group"] in ("concave", "real")]
    save_figure(Figures(results.manifest, shown).gap(), out / "headline.png")
