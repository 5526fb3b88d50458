"""A live experiment: its state, its verdict and its file.

Each part imports only those before it: `state`, `decision`, `planning`, `experiment`, `files`,
`rehearsal` and `sampler`.
"""

from learners.experiment.decision.assessment import Assessment, assess
from learners.experiment.decision.verdict import Verdict
from learners.experiment.experiment import Experiment
from learners.experiment.files.intake import Receipt, record_file
from learners.experiment.rehearsal import Rehearsal, rehearse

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
