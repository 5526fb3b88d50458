import runpy
import warnings
from pathlib import Path
from statistics import fmean

import gymnasium
import pytest

import learners

pytestmark = pytest.mark.rl


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(Path(__file__).parent.parent / "examples" / "train_ppo.py"))


def test_stable_baselines_checker_passes(example):
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(example["make_env"]())
        check_env(gymnasium.make("principal_env/ActionQuery-v0"))
        # The bare action is float64 payments, which it only advises against.
        check_env(gymnasium.make("principal_env/ContractQuery-v0"), warn=False)


def test_ppo_earns_well_above_the_zero_contract(example, tmp_path):
    model = example["train"](60_000)
    results = example["compare"](model)
    regret = {
        name: fmean(r["regret"] for r in results if r["learner"] == name)
        for name in ("ppo", "zero")
    }
    assert not results.failures and regret["ppo"] < 0.65 * regret["zero"]
    model.save(tmp_path / "model.zip")
    assert learners.check_learner(learners.PolicyLearner, policy=tmp_path / "model.zip") is None
