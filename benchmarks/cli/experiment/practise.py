"""`principal experiment practise`: simulated people, to try the other commands on."""

from pathlib import Path
from typing import Annotated

import typer


def practise(
    job: Annotated[str, typer.Argument(metavar="JOB", help="labellers or reps.")],
    out: Annotated[Path, typer.Option(metavar="TABLE", help="A new CSV, TSV or xlsx file.")],
    roster: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Write the results of these people.")
    ] = None,
    experiment: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The experiment that the roster is from.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="Another number lists other people.")
    ] = 1,
) -> None:
    """Write a list of simulated people, or their results, to practise with."""
    from benchmarks.cli.experiment.words import counted
    from benchmarks.studies import practice
    from instances import InputError
    from learners.experiment import Experiment
    from learners.experiment.files.sheet import write_table

    workforce = practice.workforce_of(job)
    if out.exists():
        raise InputError(f"{out} exists already; choose another name")
    if roster is not None and experiment is not None:
        rows, what = (
            practice.results_table(workforce, Experiment.load(experiment), roster),
            "result",
        )
    elif roster is None and experiment is None:
        rows, what = practice.people_table(workforce, seed), "id"
    else:
        raise InputError("give both --roster and --experiment for results, or neither for ids")
    write_table(out, rows)
    print(f"Wrote {counted(len(rows) - 1, what)} of simulated {job} to {out}. None is real.")
