"""A live experiment: its state, its verdict and its file.

Each part imports only those before it: `state`, `decision`, `planning`, `experiment`, `files`,
`rehearsal` and `sampler`.
"""

import sys

from learners.experiment.decision.assessment import Assessment, assess
from learners.experiment.decision.verdict import Verdict
from learners.experiment.experiment import Experiment
from learners.experiment.files.intake import Receipt, record_file
from learners.experiment.rehearsal import Rehearsal, rehearse
from learners.experiment.state import journal, settings

# The pickles of release 0.1.0 look for their classes under these names.
sys.modules.update({f"{__name__}.journal": journal, f"{__name__}.settings": settings})

__all__ = [
    "Assessment",
    "Experiment",
    "Receipt",
    "Rehearsal",
    "Verdict",
    "assess",
    "record_file",
    "rehearse",
]
