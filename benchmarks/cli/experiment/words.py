"""The sentences about an experiment, which the terminal and the page share."""

import numpy as np

from benchmarks.cli.experiment.money import Money
from benchmarks.report.text import Table
from learners.experiment import Assessment, Experiment, Verdict
from learners.experiment.decision.assessment import Arm, arm_names
from learners.experiment.state.journal import STATUS_QUO

RANDOM = (
    "These figures hold only if rounds were assigned to arms at random. If workers chose their "
    "arm, or were chosen for it, they show who was in each arm and not what pay does."
)
#: The most arms that a table lists.
LISTED_ARMS = 20


def counted(number: int, noun: str) -> str:
    """Such as "1 arm" or "2,000 rounds"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def on_verdict(experiment: Experiment, verdict: Verdict) -> tuple[str, str]:
    """The verdict in a sentence, and what lies behind it."""
    currency, (low, high) = experiment.settings.currency, verdict.interval
    if experiment.settings.status_quo is None:
        return "There is no verdict, because no status quo was given.", ""
    wait = ""
    if verdict.rounds_needed and verdict.assumed_gain:
        hope = Money.showing(currency, verdict.assumed_gain)(verdict.assumed_gain)
        wait = (
            f" A verdict would take roughly {verdict.rounds_needed:,} more rounds, if some "
            f"contract gains {hope} a round."
        )
    if verdict.gain is None:
        return "No verdict yet: no allowed contract has run beside the status quo.", wait.strip()
    name = f'"{arm_names(experiment)[experiment.journal.same(verdict.contract)]}"'
    money = Money.showing(currency, min(high - low, 10 * low) if verdict.better else high - low)
    signed = not verdict.better
    gain = (
        f"{money(verdict.gain, signed)} a round (95% interval: {money.span((low, high), signed)})"
    )
    if verdict.better:
        peeking = "This holds however often you have looked, and does not rest on the model."
        return f"{name} beats the status quo by {gain}.", peeking
    headline = "No verdict yet: no contract is shown to beat the status quo."
    return headline, f"The nearest is {name}, at {gain}.{wait}"


def on_recommendation(experiment: Experiment, found: Assessment) -> str:
    """What to pay, and what that should cost and earn."""
    status_quo = experiment.settings.status_quo
    if not found.pays_bonus and not any(np.ptp(arm.contract) for arm in found.arms):
        advice = "The best guess is to pay no bonus, but no arm has tried one."
    elif not found.pays_bonus:
        advice = "Pay no bonus: on these results, none pays for itself."
    elif status_quo is not None and np.array_equal(found.contract, status_quo):
        advice = "The best guess is to keep the status quo."
    elif found.arm:
        advice = f'The best guess is the contract of "{found.arm}".'
    else:
        advice = "The best guess is a new contract."
    money = Money.showing(experiment.settings.currency, found.interval[1] - found.interval[0])
    pay, profit, interval = money(found.pay), money(found.profit), money.span(found.interval)
    expected = f"{advice} Expect to pay {pay} a round, for a profit of {profit}"
    if found.assumes_same_outcomes:
        return (
            f"{expected} if the outcomes stay the same, and of {interval} if they may fall. No arm "
            "went without a bonus, so try that first."
        )
    if found.arm:
        return f"{expected} (95% interval: {interval})."
    return f"{expected} (roughly {interval}). That rests on the model, so try the contract first."


def on_fit(found: Assessment) -> str:
    """How near the model comes to the outcomes."""
    words = (
        f"The model's predictions differ from the arms' outcomes by {found.misfit:.1%} (total "
        f"variation), where chance alone would give about {found.noise:.1%}."
    )
    if found.held_out is None:
        return words
    return f"{words} For an arm that is hidden from the model, they differ by {found.held_out:.1%}."


def on_spending(experiment: Experiment) -> str:
    """What has been paid, what may still be, and what the limit leaves."""
    journal, settings = experiment.journal, experiment.settings
    spent, held, limit = journal.spent(), journal.committed(), settings.max_spend
    money = Money.total(settings.currency, max(spent, held, limit or 0))
    words = f"{money(spent)} has been paid so far."
    if awaited := sum(rounds for _, _, rounds in journal.awaited()):
        words += f" The {counted(awaited, 'round')} still awaited can pay up to {money(held)}."
    if limit is not None and spent + held > limit:
        words += f" That is past the limit of {money(limit)}."
    elif limit is not None:
        words += f" That leaves {money(limit - spent - held)} of the limit of {money(limit)}."
    return words


def on_progress(experiment: Experiment) -> str:
    """How much has been recorded."""
    rows = list(experiment.journal.rows())
    if not rows:
        return "There are no results yet."
    rounds, arms = sum(sum(row.counts) for row in rows), len({row.contract for row in rows})
    waves = counted(len(experiment.journal.waves), "wave")
    if unknown := sum(sum(row.counts) for row in rows if row.wave is None):
        waves += f" but for {unknown:,} whose wave is not known"
    return f"{counted(rounds, 'round')} of {counted(arms, 'contract')}, in {waves}."


def contracts_table(experiment: Experiment, found: Assessment, verdict: Verdict) -> Table:
    """What the status quo, the recommendation and any other winner pay for each outcome."""
    settings = experiment.settings
    contracts = {} if settings.status_quo is None else {STATUS_QUO: settings.status_quo}
    contracts["best guess"] = found.contract
    if verdict.better and not np.array_equal(verdict.contract, found.contract):
        contracts["winner"] = verdict.contract
    worth = Money.exact(settings.currency, settings.values)
    pay = Money.exact(settings.currency, np.ravel(list(contracts.values())))
    rows = [
        [name, worth(settings.values[at]), *(pay(contract[at]) for contract in contracts.values())]
        for at, name in enumerate(settings.outcomes)
    ]
    return Table("What to pay for each outcome", ["outcome", "its value", *contracts], rows)


def listed_arms(found: Assessment) -> list[Arm]:
    """The arms that are surest to earn much, with the recommendation and the status quo."""
    always = found.arm, STATUS_QUO
    ranked = sorted(found.arms, key=lambda arm: (arm.name not in always, -arm.interval[0]))
    return sorted(ranked[:LISTED_ARMS], key=lambda arm: -arm.profit)


def arms_table(found: Assessment, currency: str = "") -> Table:
    """Each listed arm's profit a round, and its gain over the status quo."""
    arms = listed_arms(found)
    money = Money.showing(currency, float(np.median([np.ptp(arm.interval) for arm in arms])))
    compared = any(arm.gain_interval for arm in arms)
    rows = [
        [arm.name, f"{arm.rounds:,}", money(arm.profit), money.span(arm.interval)]
        + [money.span(arm.gain_interval, True) if arm.gain_interval else ""] * compared
        for arm in arms
    ]
    columns = ["arm", "rounds", "profit", "95% interval"] + ["gain on status quo"] * compared
    hidden = len(found.arms) - len(arms)
    note = f"The JSON output also has the {counted(hidden, 'other arm')}." if hidden else ""
    return Table("What each arm earned a round, after pay", columns, rows, note)
