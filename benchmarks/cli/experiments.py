"""The commands about many runs."""

import inspect
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benchmarks.studies import STUDIES

if TYPE_CHECKING:
    from benchmarks.results import Results


def bench(
    spec: Annotated[
        str,
        typer.Argument(
            metavar="[SPEC]", help="A TOML file, or a suite that `principal list` shows."
        ),
    ] = "quick",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Runs already stored here are reused.")
    ] = Path("results"),
    jobs: Annotated[int | None, typer.Option(help="Processes. [default: one a core]")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A trusted dask scheduler.")
    ] = None,
) -> None:
    """Run a benchmark; write DIR/results.csv and DIR/report.html."""
    from benchmarks.harness import run

    try:
        results = run(spec, out, jobs=jobs, cluster=cluster)
    except KeyboardInterrupt:
        print(
            "\nstopped; finished runs are kept, and the same command does the rest", file=sys.stderr
        )
        raise typer.Exit(130) from None
    _summarise(results, out)


def report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Rebuild results.csv and the report from the runs stored in DIR."""
    from benchmarks.report.page import write_report
    from benchmarks.results import load_results

    results = load_results(folder)
    results.write_csv(folder / "results.csv")
    write_report(results, folder)
    _summarise(results, folder)


def _summarise(results: "Results", folder: Path) -> None:
    from benchmarks import tables

    print(results.summary())
    print(f"wrote {folder / 'results.csv'} and {folder / 'report.html'}", file=sys.stderr)
    if failures := tables.failures(results):
        print(failures, file=sys.stderr)
        raise typer.Exit(1)


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(STUDIES)}.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where figures go.")] = Path("results"),
) -> None:
    """Redraw the paper's approximation figures, or repeat one of our measurements."""
    from instances.errors import unknown

    if name not in STUDIES:
        raise unknown("study", name, STUDIES)
    for table in import_module(f"benchmarks.studies.{name.replace('-', '_')}").run(out):
        print(table, flush=True)


def list_names() -> None:
    """List the learners, instances, families, agents, suites and studies."""
    import instances
    import learners
    from benchmarks.spec import suites
    from benchmarks.tabular import Table
    from instances.families import FAMILIES
    from learners.registry import BUILT_IN

    def summary(thing: object) -> str:
        return (inspect.getdoc(thing) or "").partition("\n")[0]

    sections = {
        "learner": {
            n: summary(learners.resolve(n)) if n in BUILT_IN else "A plug-in."
            for n in learners.names()
        },
        "instance": {
            n: "{} actions, {} outcomes".format(*instances.load(n).probabilities.shape)
            for n in instances.builtin_names()
        },
        "family": {name: summary(draw) for name, draw in FAMILIES.items()},
        "agent": {name: summary(instances.make_agent(name)) for name in instances.agent_names()},
        "suite": suites(),
        "study": STUDIES,
    }
    for kind, entries in sections.items():
        print(Table("", [kind, "what it is"], list(entries.items()), labels=2))
