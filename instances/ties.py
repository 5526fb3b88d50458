"""The one definition of a tie between actions."""

import numpy as np
from numpy.typing import NDArray

from instances.validation import Floats

TIE_TOLERANCE = 1e-12


def tied_for_best(payments: Floats, costs: Floats) -> NDArray[np.bool_]:
    """Which actions (the last axis) maximise expected payment less cost.

    Each utility is uncertain by `TIE_TOLERANCE` of the sums that made it, so the rule is the same
    in any units, and a huge action does not blur the ties between small ones.
    """
    utility = payments - costs
    slack = TIE_TOLERANCE * (payments + costs)
    return utility + slack >= (utility - slack).max(axis=-1, keepdims=True)
