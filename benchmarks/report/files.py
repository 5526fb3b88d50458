"""The files of a report: the page, the figures and the LaTeX."""

import os
import re
from pathlib import Path

from benchmarks.report import tables
from benchmarks.report.figures.style import render
from benchmarks.report.figures.sweep import sweep_figures
from benchmarks.report.latex import as_latex
from benchmarks.report.page import render_page
from benchmarks.results.curves import write_curves
from benchmarks.results.runs import Runs
from instances.files.writing import write_atomically

_OUR_FIGURES = re.compile(
    r"(ranking|waves|reach|scaling|contracts|run|payments|time|gap-by-agent|"
    r"(gap|regret|cumulative-regret)(-agent\d+)?)\.(svg|pdf)"
)


def write_report(results: Runs, folder: str | os.PathLike[str], judge: str | None = None) -> Path:
    """Write report.html, curves.csv, the LaTeX tables and figures/; return the page's path.

    `judge` ranks learners by `"gap"` or `"regret"`, in place of the sweep's choice.
    """
    results, folder = results.judged_by(judge), Path(folder)
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    write_curves(results.rows, folder)
    write_atomically(folder / "report.html", render_page(results).encode(errors="replace"))
    write_atomically(folder / "leaderboard.tex", as_latex(tables.leaderboards(results)))
    write_atomically(folder / "paired.tex", as_latex(tables.comparisons(results)))
    # A figure left from an earlier sweep would pass for one of this sweep.
    stale = {path for path in (folder / "figures").iterdir() if _OUR_FIGURES.fullmatch(path.name)}
    for name, figure in sweep_figures(results.manifest, results.rows):
        for kind in ("svg", "pdf"):
            path = folder / "figures" / f"{name}.{kind}"
            write_atomically(path, render(figure, kind))
            stale.discard(path)
    for path in stale:
        path.unlink(missing_ok=True)
    return folder / "report.html"
