"""The baseline that learns nothing."""

import math

from learners.base import Learner, Search


class Zero(Learner):
    """Pays nothing."""

    def search(self) -> Search:
        if self.remaining < math.inf:
            yield from self.commit(self.remaining)
        return None
