"""What stands between a learner's `search` generator and its `ask` and `tell`.

`running` feeds answers to the generator. A generator cannot be copied, and an exception ends it for
good. So `tape` records all that goes into it, and `recorded` builds a new one from that record.
"""
