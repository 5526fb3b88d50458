"""What the commands about one instance print, as tables or as JSON."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike

import instances
from benchmarks.store import RESULTS_VERSION, Record
from benchmarks.tabular import Table, number, printable
from instances import Instance, Observations, Optima, Solution
from learners import Fit


@dataclass
class View:
    data: Record
    parts: list[Table | str]

    def show(self, as_json: bool) -> None:
        if as_json:
            document = {"format_version": RESULTS_VERSION, **self.data}
            print(json.dumps(document, default=lambda array: array.tolist()))
        else:
            print(
                "\n".join(
                    str(part) if isinstance(part, Table) else printable(part) for part in self.parts
                )
            )


def _payments(title: str, instance: Instance, contracts: dict[str, ArrayLike]) -> Table:
    columns: list[Any] = [instance.values, *contracts.values()]
    rows = [
        [name, *(number(column[i], 6) for column in columns)]
        for i, name in enumerate(instance.outcomes)
    ]
    return Table(title, ["outcome", "value", *contracts], rows)


def solution(instance: Instance, optima: Optima, best: Solution, kind: str) -> View:
    finite = optima.bound < math.inf
    named = {
        "OPT": optima.unbounded,
        **({"OPT_H": optima.bounded} if finite else {}),
        "LIN": optima.linear,
    }
    if kind != "general":
        named[kind] = best
    first_best = [instance.actions[int(instance.welfare.argmax())], number(optima.first_best, 6)]
    rows = [[name, instance.actions[s.action], number(s.utility, 6)] for name, s in named.items()]
    title = f"{instance.name}, " + (f"bound H = {optima.bound:g}" if finite else "no bound")
    data = {
        "instance": instance.name,
        "kind": kind,
        "bound": optima.bound if finite else None,
        **asdict(best),
        "action_name": instance.actions[best.action],
        "first_best": optima.first_best,
        "opt": optima.unbounded.utility,
        "opt_h": optima.bounded.utility,
        "lin": optima.linear.utility,
    }
    utilities = Table(
        title, ["", "action", "utility"], [["first best", *first_best], *rows], labels=2
    )
    return View(
        data,
        [utilities, _payments("Payments", instance, {k: s.contract for k, s in named.items()})],
    )


def assumptions(instance: Instance) -> View:
    checks = [
        test(instance)
        for test in (instances.check_fosd, instances.check_cdfp, instances.check_mlrp)
    ]
    enough = instances.sufficient_bound(instance)
    covered = "covers" if checks[0] and checks[1] else "needs FOSD and CDFP, so it does not cover"
    data = {"instance": instance.name, **{check.name: asdict(check) for check in checks}}
    lines: list[Table | str] = [
        f"{instance.name}: {instance.n_actions:,} actions, {instance.n_outcomes:,} outcomes",
        *map(str, checks),
        f"The paper's contract-query theorem {covered} this instance.",
        f"A bound of {number(enough)} or more costs nothing, by the paper's H >= 1/eta.",
    ]
    return View({**data, "sufficient_bound": enough if enough < math.inf else None}, lines)


def trial(instance: Instance, learner: str, record: Record) -> View:
    facts = {
        key: record[key] for key in ("queries", "utility", "optimum", "benchmark", "gap", "regret")
    }
    facts |= {key: record[key] for key in ("largest_payment", "seconds")} | record["diagnostics"]
    rows = [[key.replace("_", " "), _words(value)] for key, value in facts.items()]
    contracts = {"learnt": record["contract"], "benchmark": record["optimal_contract"]}
    parts: list[Table | str] = [
        Table(f"{learner} on {instance.name}", ["", "result"], rows),
        _payments("Payments", instance, contracts),
    ]
    if record["diagnostics"].get("check_passed") is False:
        parts.append("Its check never passed: this is only the best contract that it tried.")
    return View({"instance": instance.name, "learner": learner, **record}, parts)


def _words(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_words, value))}]"
    return (
        str(value)
        if isinstance(value, bool) or not isinstance(value, int | float | None)
        else number(value, 5)
    )


def fitted(observations: Observations, fit: Fit) -> View:
    instance, (low, high) = fit.instance, fit.interval
    chosen = instance.actions[fit.action]
    seen = [*observations.counts.sum(axis=1).tolist(), 0][: instance.n_actions]
    rows = [
        [name, f"{count:,.0f}", number(cost, 4), *(f"{chance:.3f}" for chance in chances)]
        for name, count, cost, chances in zip(
            instance.actions, seen, instance.costs, instance.probabilities, strict=True
        )
    ]
    data = {
        "observations": int(sum(seen)),
        **{
            key: getattr(fit, key)
            for key in ("contract", "share", "action", "utility", "interval", "warnings")
        },
        "assumptions": {
            v.check.name: {**asdict(v.check), "rejected": v.rejected} for v in fit.assumptions
        },
    }
    return View(
        data,
        [
            Table(
                f"Estimated from {sum(seen):,.0f} observations",
                ["action", "seen", "cost", *instance.outcomes],
                rows,
            ),
            *map(str, fit.assumptions),
            "",
            _payments(
                f"Recommended contract, robustified by a share of {fit.share:.2g}",
                instance,
                {"payment": fit.contract},
            ),
            f"On the estimate it induces {chosen!r} and earns {fit.utility:.4g}.",
            f"95% bootstrap interval for its true utility: [{low:.4g}, {high:.4g}]",
        ],
    )
