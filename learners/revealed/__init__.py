"""The practical learner: let the agent reveal its actions and costs, then price them."""
