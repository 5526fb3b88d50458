"""Instances by name or from files, and back to files."""

from instances.files.action_log import read_log
from instances.files.library import REAL_INSTANCES, builtin_names, load, save
from instances.observations import Observations

__all__ = ["REAL_INSTANCES", "Observations", "builtin_names", "load", "read_log", "save"]
