"""The commands about one instance: their arguments. `views` has what they print."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.cli.arguments import (
    AsJson,
    Bound,
    InstanceName,
    read_bound,
    read_count,
    read_number,
    read_options,
)


def solve(
    instance: InstanceName,
    bound: Bound = None,
    kind: Annotated[str, typer.Option(help="general, monotone, linear or threshold.")] = "general",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the tails, and OPT_H against H.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the optimal contract, and show what a bound costs."""
    import instances
    from benchmarks.cli import views

    loaded = instances.load(instance)
    optima = instances.compare_optima(loaded, read_bound(bound))
    best = optima.bounded if kind == "general" else instances.solve(loaded, optima.bound, kind)
    if plot is not None:
        from benchmarks.report.bounds import bounds_figure
        from benchmarks.report.style import check_format, save_figure

        check_format(plot)
        save_figure(bounds_figure(loaded, optima), plot)
    views.solution(loaded, optima, best, kind).show(as_json)


def check(instance: InstanceName, as_json: AsJson = False) -> None:
    """Report whether FOSD, CDFP and MLRP hold, and where they fail."""
    import instances
    from benchmarks.cli import views

    views.assumptions(instances.load(instance)).show(as_json)


def learn(
    instance: InstanceName,
    learner: Annotated[
        str, typer.Option(help="A name, file.py:Class or module:Class.")
    ] = "revealed-cost",
    budget: Annotated[
        str | None, typer.Option(metavar="N", help="The most rounds, such as 1e5.")
    ] = None,
    epsilon: Annotated[
        float | None, typer.Option(help="The gap to aim for, as a share of the largest value.")
    ] = None,
    delta: Annotated[float | None, typer.Option(help="The chance of missing it.")] = None,
    seed: int = 0,
    bound: Bound = None,
    max_payment: Annotated[
        float | None, typer.Option(help="The most that a query may pay.")
    ] = None,
    agent: Annotated[str, typer.Option(help="How the agent responds.")] = "best-response",
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Another option of the learner.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one learner on one instance."""
    from benchmarks.cli import views
    from benchmarks.spec import read_spec
    from benchmarks.trial import run_trial
    from instances.contracts import resolve_bound

    accuracy = {key: v for key, v in (("epsilon", epsilon), ("delta", delta)) if v is not None}
    # Whatever a plug-in prints must not mix with the result.
    with redirect_stdout(sys.stderr):
        spec = read_spec(
            instances=[instance],
            learners=[{"name": learner, **accuracy, **read_options(option or [])}],
            budgets=[read_count("the budget", budget)],
            seeds=[seed],
            bound=read_bound(bound),
            max_payment=max_payment,
            agent=agent,
        )
        loaded, (entrant,), (responder,) = (
            spec.cases[0].instance,
            spec.entrants,
            spec.agents.values(),
        )
        optimum = responder.optimum(loaded, resolve_bound(spec.bound, loaded.values))
        record = run_trial(
            loaded, entrant, responder, optimum, entrant.budgets[0], seed, spec.bound, max_payment
        )
    views.trial(loaded, learner, record).show(as_json)


def fit(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A table with action, cost and outcome columns.")
    ],
    values: Annotated[
        str, typer.Option(metavar="V0,V1,...", help="Each outcome's value, in the costs' units.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to save the estimated instance.")
    ] = None,
    outcomes: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...", help="The outcomes' names, if the log does not number them from 0."
        ),
    ] = None,
    bound: Bound = None,
    seed: int = 0,
    as_json: AsJson = False,
) -> None:
    """Estimate an instance from a log of observations, and recommend a contract."""
    import instances
    import learners
    from benchmarks.cli import views
    from instances.files.library import check_savable

    worth = [read_number("a value", v) for v in values.split(";" if ";" in values else ",")]
    names, cap = None if outcomes is None else outcomes.split(","), read_bound(bound)
    if names is not None and len(names) != len(worth):
        raise instances.InputError(f"there are {len(worth)} values for {len(names)} outcomes")
    if out is not None:
        check_savable(out)
        if out.exists() and log.exists() and out.samefile(log):
            raise instances.InputError(f"--out would overwrite the log {log}")
    observations = instances.read_log(log, names or len(worth))
    fitted = learners.fit(observations, worth, cap, seed=seed)
    if out is not None:
        instances.save(fitted.instance, out)
    views.fitted(observations, fitted).show(as_json)
