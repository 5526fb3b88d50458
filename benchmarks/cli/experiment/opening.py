"""What the status and the page open with: the decision, the plan in words, and the gain."""

import math
from dataclasses import dataclass

from benchmarks.cli.experiment.money import Money
from benchmarks.cli.experiment.words import counted, name_of
from benchmarks.report.text import percent
from learners.experiment import Experiment, Verdict
from learners.experiment.state.settings import Settings
from learners.experiment.state.wording import in_words


@dataclass(frozen=True)
class Opening:
    """Sentences, in the order in which they are read. Any but the `headline` may be empty."""

    headline: str
    plan: str = ""
    gain: str = ""
    detail: str = ""

    def paragraphs(self) -> list[str]:
        """As the terminal shows them."""
        return [self.headline, self.plan, f"{self.gain} {self.detail}".strip()]


def opening(experiment: Experiment, verdict: Verdict) -> Opening:
    """The verdict, for the person who decides."""
    settings = experiment.settings
    if settings.status_quo is None:
        return Opening("There is no verdict, because no status quo was given.")
    today = f"The status quo pays {in_words(settings, settings.status_quo)}."
    if verdict.gain is None:
        headline = "Continue: no allowed contract has run beside the status quo yet."
        return Opening(headline, today, detail=_still_needed(experiment, verdict))
    name, pays = name_of(experiment, verdict.contract), in_words(settings, verdict.contract)
    gain = _gain(settings.currency, verdict.gain, verdict)
    noise = ""
    if verdict.noise_removed and verdict.noise_removed > 0:
        noise = f" The scores from before took out {percent(verdict.noise_removed)} of the noise."
    if verdict.decision == "switch":
        return Opening(
            f"Switch to {name}.",
            f"It pays {pays}.",
            f"{name} beats the status quo by {gain}.",
            "The interval holds however often you have looked, and does not rest on the model. "
            f"A winner tends to have been lucky, so budget for less than it has gained.{noise}",
        )
    if verdict.decision == "keep":
        return Opening(
            "Keep the status quo.",
            today,
            f"The nearest rival is {name}, at {gain}.",
            _ruled_out(settings, verdict) + noise,
        )
    enough = " by enough" * (verdict.interval[0] > 0)
    return Opening(
        f"Continue: no contract is yet shown to beat the status quo{enough}.",
        f"The nearest is {name}, which pays {pays}.",
        f"Against the status quo it stands at {gain}.",
        _still_needed(experiment, verdict) + noise,
    )


def _gain(currency: str, gain: float, verdict: Verdict) -> str:
    (low, high), signed = verdict.interval, not verdict.better
    # A win's interval is given finely enough to show that it is above zero.
    money = Money.showing(currency, min(high - low, 10 * low) if verdict.better else high - low)
    return f"{money(gain, signed)} a round (95% interval: {money.span((low, high), signed)})"


def _ruled_out(settings: Settings, verdict: Verdict) -> str:
    worth = verdict.min_gain or 0
    gain = Money.showing(settings.currency, worth).rounded_up(worth)
    words = (
        f"A gain of {gain} a round or more is ruled out for the allowed arms that ran beside it."
    )
    if verdict.set_aside:
        words += f" For {verdict.set_aside:,} of them, that rests on the model."
    return f"{words} A contract unlike them may still do better."


def _still_needed(experiment: Experiment, verdict: Verdict) -> str:
    """How many more rounds a decision would take, and what they would pay."""
    settings, journal = experiment.settings, experiment.journal
    if not (rounds := verdict.rounds_needed):
        return ""
    words = f"A verdict would take roughly {rounds:,} more rounds"
    if journal.plans:
        size = sum(offer.rounds for offer in journal.plans[-1].offers)
        words += f" ({counted(math.ceil(rounds / size), 'wave')} of {size:,})"
    known = verdict.gain is not None
    if known and verdict.interval[1] < (verdict.min_gain or 0):
        words = f"No contract so far has a gain worth having, but the search is not over. {words}"
    else:
        words += ", if the gain is about as it looks" if known else ", as a first guess"
    if not (cost := verdict.cost):
        return f"{words}."
    words += f". They would cost about {Money.showing(settings.currency, cost)(cost)} in pay"
    if settings.max_spend is not None and journal.spent() + cost > settings.max_spend:
        return f"{words}, which is more than the limit on spending leaves."
    return f"{words}, including what the work would be paid anyway."
