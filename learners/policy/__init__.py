"""Trained policies as learners. Start with `learner.py`."""

from learners.policy.learner import PolicyLearner

__all__ = ["PolicyLearner"]
