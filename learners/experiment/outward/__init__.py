"""Walking out from today's plan: levels → findings → workforce → posterior → steps → walker."""

from learners.experiment.outward.levels import Levels
from learners.experiment.outward.models import Model, fit_models
from learners.experiment.outward.walker import Walker

__all__ = ["Levels", "Model", "Walker", "fit_models"]
