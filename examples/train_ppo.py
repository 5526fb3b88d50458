"""Train PPO across a family of instances, then put the policy on a leaderboard.

Needs the rl extra. Run: python examples/train_ppo.py --out results/ppo
"""

import argparse

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import benchmarks
import learners
import principal_env

FAMILY = {"family": "concave", "outcomes": 3}
STEPS, ROUNDS = 20, 500


def make_env() -> gymnasium.Env:
    """An episode is a new instance, and twenty offers of 500 rounds each."""
    env = gymnasium.make(
        "principal_env/ContractQuery-v0", family=FAMILY, batched=True, horizon=STEPS * ROUNDS
    )
    return principal_env.HistorySummary(principal_env.NormalizedContracts(env, rounds=ROUNDS))


def train(timesteps: int, seed: int = 0) -> PPO:
    torch.set_num_threads(1)
    model = PPO(
        "MlpPolicy",
        make_vec_env(make_env, n_envs=16, seed=seed),
        n_steps=8 * STEPS,
        batch_size=256,
        gamma=0.8,
        learning_rate=lambda left: 1e-3 * left,
        policy_kwargs={"log_std_init": -1.2},
        seed=seed,
        device="cpu",
    )
    return model.learn(timesteps)


def compare(model: PPO, out: str | None = None) -> benchmarks.Results:
    """Training never draws these instances: its seeds start at 2³²."""
    policy = {"name": learners.PolicyLearner, "label": "ppo", "policy": model, "steps": STEPS}
    return benchmarks.run(
        instances=[{**FAMILY, "count": 40}],
        learners=[policy, "zero", "linear-ucb", "revealed-cost-bandit"],
        budgets=[STEPS * ROUNDS],
        seeds=1,
        out=out,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timesteps", type=int, default=300_000)
    parser.add_argument("--out", default="results/ppo")
    arguments = parser.parse_args()
    print(compare(train(arguments.timesteps), arguments.out).summary())
