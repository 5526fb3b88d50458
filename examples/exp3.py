"""A textbook bandit, which knows nothing of contracts, played on a grid of them."""

import math

import numpy as np

import learners
from principal_env import RegretTracker


class Exp3:
    """EXP3 (Auer, Cesa-Bianchi, Freund and Schapire, 2002), for rewards in [0, 1]."""

    def __init__(self, arms: int, rounds: int, rng: np.random.Generator) -> None:
        self.arms, self.rng = arms, rng
        self.gamma = min(1.0, math.sqrt(arms * math.log(arms) / ((math.e - 1) * rounds)))
        self.log_weights = np.zeros(arms)

    def choose(self) -> int:
        """Draw an arm by its weight, or with the chance gamma at random."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        self.chances = (1 - self.gamma) * weights / weights.sum() + self.gamma / self.arms
        return int(self.rng.choice(self.arms, p=self.chances))

    def update(self, arm: int, reward: float) -> None:
        """Raise the arm's weight by an unbiased estimate of its reward."""
        self.log_weights[arm] += self.gamma * reward / (self.chances[arm] * self.arms)


if __name__ == "__main__":
    problem, env = learners.setup("dellavigna-pope", budget=20_000)
    learner = learners.BanditLearner(problem, 0, Exp3, takes=["arms", "budget", "rng"], arms=10)
    tracker = RegretTracker(env)
    print("contract:", learners.play(learner, tracker, seed=0), "regret:", tracker.regret)
