"""The learner interface, the paper's algorithms, practical learners and baselines."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from learners.bandit_adapter import BanditLearner
from learners.base import Learner, Search
from learners.baselines.grids import contract_grid
from learners.conformance import ConformanceError, ConformanceWarning, check_learner
from learners.loop import play, setup
from learners.offline import Fit, fit
from learners.policy import PolicyLearner
from learners.problem import ActionQuery, ContractQuery, Problem, Query
from learners.registry import make, names, resolve
from learners.replay.recorded import ReplayError
from learners.wave_limits import WaveCounter, WaveLimitError

if TYPE_CHECKING:
    from learners.experiment import Experiment, Verdict

__all__ = [
    "ActionQuery",
    "BanditLearner",
    "ConformanceError",
    "ConformanceWarning",
    "ContractQuery",
    "Experiment",
    "Fit",
    "Learner",
    "PolicyLearner",
    "Problem",
    "Query",
    "ReplayError",
    "Search",
    "Verdict",
    "WaveCounter",
    "WaveLimitError",
    "check_learner",
    "contract_grid",
    "fit",
    "make",
    "names",
    "play",
    "resolve",
    "setup",
]


def __getattr__(name: str) -> Any:
    """The experiment's model is slow to import, and most programs have no need of it."""
    if name in ("Experiment", "Verdict"):
        return getattr(import_module("learners.experiment"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
