import gymnasium
import numpy as np
import pytest
from scipy import stats

import principal_env
from instances import Instance

CONTRACT, ACTION = "principal_env/ContractQuery-v0", "principal_env/ActionQuery-v0"
CHANCES = np.array([0.5, 0.2, 0.3])
ONE_ACTION = Instance([0, 1, 2], [0], [CHANCES])
KINDS = [(CONTRACT, {}), (ACTION, {}), (CONTRACT, {"agent": "follow-the-leader"})]


def batches(name, options, vector, rounds, count, instance=ONE_ACTION):
    key, query = ("contract", [0.0] * 3) if name == CONTRACT else ("action", 0)
    options = {"instance": instance, "batched": True, **options}
    env = gymnasium.make_vec(name, count, **options) if vector else gymnasium.make(name, **options)
    env.reset(seed=0)
    if vector:
        return env.step({key: [query] * count, "rounds": [rounds] * count})[0]
    return np.array([env.step({key: query, "rounds": rounds})[0] for _ in range(count)])


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize(("name", "options"), KINDS)
@pytest.mark.parametrize("rounds", [100, 10**9, 2 * 10**17 + 1])
def test_batches_have_a_multinomials_noise_down_to_the_last_digit(name, options, vector, rounds):
    counts = batches(name, options, vector, rounds, 400)
    assert (counts.sum(axis=1) == rounds).all()
    deviations = (counts - (rounds * CHANCES).astype(np.int64)) / np.sqrt(rounds)
    assert deviations.mean(axis=0) == pytest.approx(0, abs=0.1)
    expected = np.diag(CHANCES) - np.outer(CHANCES, CHANCES)
    assert np.cov(deviations.T) == pytest.approx(expected, abs=0.06)
    # Drawn in doubles, counts this large would all be even.
    assert (counts % 2).mean(axis=0) == pytest.approx(0.5, abs=0.1)


def test_a_small_batch_is_binomial():
    seen = np.bincount(batches(CONTRACT, {}, True, 4, 4000)[:, 2], minlength=5)
    assert stats.chisquare(seen, 4000 * stats.binom.pmf(range(5), 4, 0.3)).pvalue > 0.01


@pytest.mark.slow
def test_the_largest_batches_have_the_right_variance():
    rounds = 9 * 10**18
    counts = batches(CONTRACT, {}, True, rounds, 10_000)[:, 0] - rounds // 2
    assert counts.var() / (rounds / 4) == pytest.approx(1, abs=0.05)


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.4.0", reason="numpy rounds 1 - p")
def test_a_very_rare_outcome_has_the_right_mean():
    rare = Instance([0, 1, 2], [0], [[0.5, 1e-17, 0.5]])
    assert batches(ACTION, {}, True, 10**18, 400, rare)[:, 1].mean() == pytest.approx(10, abs=0.6)


def test_rendering_shows_exact_counts():
    env = gymnasium.make(ACTION, instance=ONE_ACTION, batched=True, render_mode="ansi")
    env.reset(seed=0)
    counts = sum(env.step({"action": 0, "rounds": 9 * 10**18})[0].astype(object) for _ in range(3))
    assert all(f"{count:,}" in env.render() for count in counts)


def test_a_batch_of_one_is_a_single_round_even_for_a_contract_seen_before():
    one, batched = (principal_env.ContractQueryEnv(batched=flag) for flag in (False, True))
    one.reset(seed=0), batched.reset(seed=0)
    for share in [0, 0.1, 0.5, 0.1, 0] * 20:
        contract = share * one.values
        outcome, reward, *_ = one.step(contract)
        counts, total, *_ = batched.step({"contract": contract, "rounds": 1})
        assert (counts.argmax(), counts.sum(), total) == (outcome, 1, reward)
        assert batched.last_utility() == pytest.approx(one.instance.principal_utility(contract))
