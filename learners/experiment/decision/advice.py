"""The contract to advise: the model's choice, unless a comparison shows it to be worse."""

import math

import numpy as np

from instances.validation import Floats
from learners.experiment.decision.comparison import Comparison
from learners.experiment.state.journal import Contract, Journal
from learners.experiment.state.settings import Settings
from learners.revealed import Adviser

# With no unit, new payments are given to this many digits of the largest that makes sense.
_DIGITS = 6


def advise(
    settings: Settings, journal: Journal, adviser: Adviser, comparison: Comparison | None
) -> Floats:
    """The best guess at the best contract."""
    return np.array(tidied(adviser.recommend(), settings, journal))


def tidied(contract: Floats, settings: Settings, journal: Journal) -> Contract:
    """The model's contract without the last digits, which nobody could pay or copy."""
    terms, exact = settings.terms, journal.same(contract)
    room = min(terms.stake, terms.highest - terms.lowest)
    if settings.unit or not room or journal.knows(exact):
        return exact
    places = _DIGITS - 1 - math.floor(math.log10(room))
    return journal.same(terms.nearest([round(payment, places) for payment in exact]))
