"""`principal bench`: run a spec."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from benchmarks.cli.arguments import Arms, read_limit
from benchmarks.cli.summary import Full, Judge, summarise


def bench(
    spec: Annotated[
        str,
        typer.Argument(metavar="SPEC", help="A TOML file, or a suite that `principal list` shows."),
    ] = "quick",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Runs already stored here are reused.")
    ] = Path("results"),
    jobs: Annotated[int | None, typer.Option(help="Processes. [default: one a core]")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A trusted dask scheduler.")
    ] = None,
    waves: Annotated[
        str | None,
        typer.Option(
            metavar="N,...",
            help="The most waves of queries, in place of the spec's limit. "
            "Several, such as 1,5,none, are each tried.",
        ),
    ] = None,
    arms: Arms = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Run everything again, whatever is stored.")
    ] = False,
    full: Full = False,
    judge: Judge = None,
) -> None:
    """Run a benchmark, and say which learner won.

    It writes report.html, results.csv and curves.csv in DIR, with figures and LaTeX tables.
    """
    from benchmarks.harness import run

    limits: dict[str, Any] = {}
    if waves is not None:
        limits["waves"] = [read_limit("waves", limit) for limit in waves.split(",")]
    if arms is not None:
        limits["arms"] = read_limit("arms", arms)
    try:
        results = run(spec, out, jobs=jobs, cluster=cluster, fresh=fresh, judge=judge, **limits)
    except KeyboardInterrupt:
        print(
            "\nstopped; finished runs are kept, and the same command does the rest", file=sys.stderr
        )
        raise typer.Exit(130) from None
    summarise(results, out, full)
