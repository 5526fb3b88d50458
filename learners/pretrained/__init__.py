"""The shipped policy: its network, the learner that plays it, and the command that trains it."""
