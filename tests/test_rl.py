import warnings
from statistics import fmean

import gymnasium
import pytest

import benchmarks
import learners
from principal_env import HistorySummary, NormalizedContracts

pytestmark = pytest.mark.rl
FAMILY = {"family": "concave", "outcomes": 3}
OFFERS, ROUNDS = 20, 500


def make_env():
    env = gymnasium.make(
        "principal_env/ContractQuery-v0", family=FAMILY, batched=True, horizon=OFFERS * ROUNDS
    )
    return HistorySummary(NormalizedContracts(env, rounds=ROUNDS))


def test_stable_baselines_checker_passes():
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make_env())
        check_env(gymnasium.make("principal_env/ActionQuery-v0"))
        # The bare action is float64 payments, which it only advises against.
        check_env(gymnasium.make("principal_env/ContractQuery-v0"), warn=False)


def test_ppo_earns_well_above_the_zero_contract(tmp_path):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env

    torch.set_num_threads(1)
    model = PPO(
        "MlpPolicy",
        make_vec_env(make_env, n_envs=16, seed=0),
        n_steps=8 * OFFERS,
        batch_size=256,
        gamma=0.8,
        learning_rate=lambda left: 1e-3 * left,
        policy_kwargs={"log_std_init": -1.2},
        seed=0,
        device="cpu",
    ).learn(60_000)
    results = benchmarks.run(
        instances=[{**FAMILY, "count": 40}],
        learners=[{"name": learners.PolicyLearner, "label": "ppo", "policy": model}, "zero"],
        budgets=[OFFERS * ROUNDS],
        seeds=1,
    )
    regret = {
        name: fmean(r["regret"] for r in results if r["learner"] == name)
        for name in ("ppo", "zero")
    }
    assert not results.failures and regret["ppo"] < 0.65 * regret["zero"]
    model.save(tmp_path / "model.zip")
    assert learners.check_learner(learners.PolicyLearner, policy=tmp_path / "model.zip") is None
