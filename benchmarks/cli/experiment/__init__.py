"""`principal experiment`: its commands, their words, and the decision page."""
