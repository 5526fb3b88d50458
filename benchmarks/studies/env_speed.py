"""The environments' steps beside CartPole-v1's, all through `gymnasium.make`."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import gymnasium
import numpy as np

from benchmarks.report.text import Table, number
from benchmarks.studies.memory import peak_megabytes
from benchmarks.studies.timing import at_least, at_most, seconds, targets
from instances import generate
from principal_env import HistorySummary, NormalizedContracts

_ID = "principal_env/ContractQuery-v0"
_COPIES = 1024
_POOL, _OFFERS, _ROUNDS, _OUTCOMES = 20_000, 20, 500, 3
#: For each agent, the least share of the steps of CartPole's vector that training should make.
_TRAINING_TARGETS = {"best-response": 0.12, "logit": 0.08, "risk-averse": 0.08, "population": 0.04}


def _play(env: Any, actions: Iterable[Any]) -> None:
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated is True or truncated is True:
            env.reset()


def _rates(cases: dict[str, tuple[Any, Sequence[Any]]]) -> dict[str, float]:
    """Each case's steps a second of processor time, as the best of seven turns."""
    rates = dict.fromkeys(cases, 0.0)
    for _ in range(7):
        for name, (env, actions) in cases.items():
            env.reset(seed=0)
            steps = len(actions) * getattr(env, "num_envs", 1)
            rates[name] = max(
                rates[name], steps / seconds(partial(_play, env, actions), clock=process_time)
            )
    return rates


def _cartpoles(rng: np.random.Generator) -> tuple[Any, Sequence[Any]]:
    envs = gymnasium.make_vec("CartPole-v1", _COPIES, vectorization_mode="vector_entry_point")
    return envs, list(rng.integers(2, size=(500, _COPIES)))


def _training_envs(copies: int, pool: int, agent: str | None = None) -> Any:
    """Copies that reset in the step that ends an episode, so that every step is a real offer."""
    return gymnasium.make_vec(
        _ID,
        copies,
        family={"family": "concave", "outcomes": _OUTCOMES},
        pool=pool,
        batched=True,
        horizon=_OFFERS * _ROUNDS,
        agent=agent,
        autoreset_mode=gymnasium.vector.AutoresetMode.SAME_STEP,
    )


def _offers(rng: np.random.Generator, copies: int, episodes: int) -> Iterator[dict[str, Any]]:
    for _ in range(episodes * _OFFERS):
        yield {"contract": rng.random((copies, _OUTCOMES)), "rounds": np.full(copies, _ROUNDS)}


def play_episodes(copies: int, pool: int) -> None:
    """Two episodes of the training workload, for a process whose memory is measured."""
    envs = _training_envs(copies, pool)
    envs.reset(seed=0)
    _play(envs, _offers(np.random.default_rng(0), copies, episodes=2))


def _training() -> Iterator[Table]:
    rng = np.random.default_rng(0)
    offers = list(_offers(rng, _COPIES, episodes=10))
    cases = {"CartPole, vector": _cartpoles(rng)}
    cases |= {agent: (_training_envs(_COPIES, _POOL, agent), offers) for agent in _TRAINING_TARGETS}
    cases["best-response, normalised and with history"] = (
        HistorySummary(NormalizedContracts(cases["best-response"][0], _ROUNDS)),
        [2 * offer["contract"] - 1 for offer in offers],
    )
    rates = _rates(cases)
    shares = {name: rate / rates["CartPole, vector"] for name, rate in rates.items()}
    yield Table(
        f"Training: {_COPIES:,} copies, a pool of {_POOL:,}, {_OFFERS} offers of {_ROUNDS} rounds",
        ["", "steps a second", "over CartPole's"],
        [[name, number(rate), number(shares[name])] for name, rate in rates.items()],
    )
    yield targets(
        "Targets for training",
        [
            at_least(f"{agent} / CartPole's vector", shares[agent], target)
            for agent, target in _TRAINING_TARGETS.items()
        ],
    )


def _memory() -> Table:
    rows = []
    for copies, pool in ((1, 1), (_COPIES, _POOL), (10 * _COPIES, _POOL), (_COPIES, 10 * _POOL)):
        peak = peak_megabytes(f"import {__name__} as study; study.play_episodes({copies}, {pool})")
        rows.append([f"{copies:,}", f"{pool:,}", number(peak)])
    return Table("Memory of training", ["copies", "pool", "peak MB"], rows)


def run(out: Path) -> Iterator[Table]:
    """Steps a second beside CartPole's, on one instance and in training, and training's memory."""
    yield from _one_instance()
    yield from _training()
    yield _memory()


def _one_instance() -> Iterator[Table]:
    rng, instance = np.random.default_rng(0), generate("concave", 6, 20)
    contracts, make = list(rng.random((10_000, 6))), partial(gymnasium.make, _ID, instance=instance)
    native: dict[str, Any] = {"num_envs": _COPIES, "vectorization_mode": "vector_entry_point"}
    # Alternating pushes keep the pole up for longer, so that resets cost CartPole little.
    cases: dict[str, tuple[Any, Sequence[Any]]] = {
        "CartPole": (gymnasium.make("CartPole-v1"), [0, 1] * 5_000),
        "new contract": (make(), contracts),
        "repeated contract": (make(), [contracts[0].copy() for _ in contracts]),
        "CartPole, vector": _cartpoles(rng),
        "vector": (
            gymnasium.make_vec(_ID, instance=instance, **native),
            list(rng.random((500, _COPIES, 6))),
        ),
        "batch of 10": (
            make(batched=True),
            [{"contract": p, "rounds": 10} for p in contracts[:3000]],
        ),
        "batch of 1e15": (
            make(batched=True),
            [{"contract": p, "rounds": 10**15} for p in contracts[:3000]],
        ),
    }
    rates = _rates(cases)
    yield Table(
        "20 actions, 6 outcomes", ["", "steps a second"], [[k, number(v)] for k, v in rates.items()]
    )
    yield targets(
        "Targets",
        [
            at_least("new contract / CartPole", rates["new contract"] / rates["CartPole"], 1),
            at_least(
                "repeated contract / CartPole", rates["repeated contract"] / rates["CartPole"], 3
            ),
            at_least("vector / CartPole's vector", rates["vector"] / rates["CartPole, vector"], 1),
            at_most(
                "time of 1e15 rounds / of 10", rates["batch of 10"] / rates["batch of 1e15"], 3
            ),
        ],
    )
