"""Taking a stated number of samples, however many batches that needs."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from instances.limits import MAX_BATCH
from instances.validation import Counts, Floats
from learners.problem import Query


def sample(query: Query) -> Generator[Query, Counts, Floats]:
    """The counts of all of `query.rounds`, which may be more than one batch can hold.

    What a short batch leaves out is asked for again, unless it is a single round.
    """
    total, missing = np.zeros(()), query.rounds
    while missing > 1 or not total.any():
        counts = yield replace(query, rounds=min(missing, MAX_BATCH))
        total, missing = total + counts, missing - int(counts.sum())
    return total
