import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from instances import InputError, Instance
from principal_env import HistorySummary, NormalizedContracts, RegretTracker, to_sb3

pytestmark = pytest.mark.rl
ID = "principal_env/ContractQuery-v0"


def wrap(env):
    return HistorySummary(NormalizedContracts(RegretTracker(env), rounds=5))


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_it_steps_as_the_librarys_own_vector_does(mode):
    from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

    certain = Instance([0, 1, 3], [0, 0.2, 0.9], np.eye(3))
    options = {"instance": certain, "batched": True, "horizon": 14}
    native = to_sb3(wrap(gymnasium.make_vec(ID, 2, autoreset_mode=mode, **options)))
    dummy = DummyVecEnv([lambda: wrap(gymnasium.make(ID, **options))] * 2)
    native, dummy = (VecNormalize(VecMonitor(envs)) for envs in (native, dummy))
    assert native.reset() == pytest.approx(dummy.reset())
    for actions in np.random.default_rng(0).uniform(-1, 0, (7, 2, 3)):
        ours, theirs = native.step(actions), dummy.step(actions)
        for mine, yours in zip(ours[:3], theirs[:3], strict=True):
            assert mine == pytest.approx(yours, abs=1e-4) and mine.dtype == yours.dtype
        for mine, yours in zip(ours[3], theirs[3], strict=True):
            for info in (mine, yours):
                info.get("episode", {}).pop("t", None)
            assert mine == {key: pytest.approx(item, abs=1e-4) for key, item in yours.items()}


@pytest.mark.parametrize("wrapped", [False, True])
def test_training_repeats_with_its_seed(wrapped):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecMonitor

    def trained(seed):
        options = {"family": "concave", "pool": 3, "batched": wrapped, "horizon": 10}
        envs = gymnasium.make_vec(ID, 8, **options)
        envs = VecMonitor(to_sb3(wrap(envs) if wrapped else envs))
        model = PPO("MlpPolicy", envs, n_steps=16, n_epochs=1, seed=seed).learn(128)
        return [episode["r"] for episode in model.ep_info_buffer]

    assert trained(0) == trained(0) != trained(1)


def test_a_batch_as_an_action_is_refused_with_a_way_out():
    with pytest.raises(InputError, match="NormalizedContracts"):
        to_sb3(gymnasium.make_vec(ID, 2, batched=True))
