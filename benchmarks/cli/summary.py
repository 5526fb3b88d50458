"""What `bench` and `report` print at their end."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from benchmarks.harness import Results

Full = Annotated[bool, typer.Option("--full", help="Print every table before the summary.")]
Judge = Annotated[
    str | None,
    typer.Option(
        metavar="gap|regret",
        help="What to rank learners by. [default: the spec's choice, or else the gap]",
    ),
]


def summarise(results: Results, folder: Path, full: bool) -> None:
    """Print one screen about a sweep, and exit with 1 if any run failed."""
    from benchmarks.report import tables, terminal

    if full:
        print(terminal.every_table(results), end="\n\n")
    print(terminal.one_screen(results, folder / "report.html"), flush=True)
    if failures := tables.failures(results):
        print(f"{failures.title}; results.csv lists them", file=sys.stderr)
        raise typer.Exit(1)
