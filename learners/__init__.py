"""The learner interface, the paper's algorithms, practical learners and baselines."""

from learners.base import Learner, Search
from learners.loop import play, setup
from learners.problem import ActionQuery, ContractQuery, Problem, Query
from learners.registry import make, names, resolve

__all__ = [
    "ActionQuery",
    "ContractQuery",
    "Learner",
    "Problem",
    "Query",
    "Search",
    "make",
    "names",
    "play",
    "resolve",
    "setup",
]
