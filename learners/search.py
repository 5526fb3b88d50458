"""The names under which release 0.1 pickled the parts of `learners.replay`."""

import sys

from learners.replay.recorded import RecordedSearch, ReplayError
from learners.replay.running import RunningSearch
from learners.replay.tape import Tape as Journal

__all__ = ["Journal", "RecordedSearch", "ReplayError", "RunningSearch"]
for _part in ("journal", "recorded", "running"):
    sys.modules[f"{__name__}.{_part}"] = sys.modules[__name__]
