"""The algorithms of the paper, one piece a module."""
