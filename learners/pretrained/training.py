"""Train the shipped policy again: `python -m learners.pretrained.training weights.npz`.

The trainer, unlike the policy, sees the instances. An offer matters in two ways. What it earns is
known exactly, and has the gradient of a slightly noisy agent. What it teaches the policy is found
as in REINFORCE, by adding noise to it and seeing whether later offers do better.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np

from instances.errors import import_extra
from instances.families import FAMILIES
from instances.validation import Floats
from learners.pretrained.network import LARGEST_BUDGET, LAYERS, OFFERS, Episodes, offer_shares

torch: Any = import_extra("torch", "rl")

#: The families that it practises on. No other is ever seen, so they can serve as a test.
TRAINED_ON = "concave", "concave", "general", "binomial"
#: How often each number of outcomes is practised. Few outcomes are the usual case, and are quick.
OUTCOMES = {2: 2, 3: 10, 4: 4, 5: 3, 6: 3, 7: 1, 8: 1.5, 9: 0.5, 10: 0.5, 11: 0.5, 12: 1.5}
ACTIONS = 4, 8, 12, 20, 20
#: The instances of each size, and the episodes that an update plays on each of its instances.
POOL, REPEATS = 12_000, 4
LONGEST_GRADIENT = 0.3
#: The temperature of the agent whose gradient is used, as a share of the largest payment.
SOFTNESS = 0.008
#: How much an offer is credited with the next one's profit, and so on.
DISCOUNT = 0.6
#: The chance of each change to an instance.
BENT = 0.25
# Keeps the gradient of a root finite.
_TINY = 1e-6


class Stage(NamedTuple):
    """A part of the training. `noise` is on the roots of the payments, first and last.

    `unusual` is the chance of each departure from the usual episode, and each number of outcomes
    is drawn with its weight raised to the power `focus`. A usual episode has so many `offers`.
    """

    updates: int
    instances: int
    rate: float
    noise: tuple[float, float]
    unusual: float
    focus: float
    offers: int = OFFERS


#: Broad practice on short episodes, and then polish on the usual case, whose gradient is steadier.
STAGES = (
    Stage(6000, 40, 0.004, (0.04, 0.018), 0.12, 1, 24),
    Stage(700, 64, 0.0015, (0.03, 0.02), 0.02, 2, 24),
    Stage(2400, 96, 0.0015, (0.03, 0.018), 0.03, 2),
)


def _instance(rng: np.random.Generator, outcomes: int) -> tuple[Floats, Floats, Floats]:
    """An instance's values, costs and table, bent at random and padded to the most actions."""
    values, costs, rows = FAMILIES[rng.choice(TRAINED_ON)](rng, outcomes, rng.choice(ACTIONS))
    if rng.random() < BENT:
        values = values ** rng.lognormal(0, 0.6)
    if rng.random() < BENT:
        costs = costs * rng.lognormal(0, 0.6)
    if rng.random() < BENT:  # Luck matters more, and effort less.
        skill = rng.uniform(0.15, 1)
        rows = skill * rows + (1 - skill) * rng.dirichlet(np.full(outcomes, 2.0))
        costs = costs * skill ** rng.uniform(1, 2)
    if rng.random() < BENT:  # The free action is not idle.
        costs, rows = costs[1:] - costs[1:].min(), rows[1:]
    extra = max(ACTIONS) - len(costs)
    padded = np.pad(rows, ((0, extra), (0, 0)), mode="edge")
    return values, np.pad(costs, (0, extra), constant_values=np.inf), padded


class _Agents:
    """An agent for each episode: exact, or now and then noisy, risk-averse or a population."""

    def __init__(self, rng: np.random.Generator, costs: Any, table: Any, unusual: float) -> None:
        noisy, averse, mixed = rng.random(3) < unusual
        scales = torch.tensor([0.55, 0.85, 1.2, 1.8] if mixed else [1.0])
        self._costs, self._table = costs[:, None] * scales[:, None], table
        self._temperature = 0.02 * rng.random() * noisy + 1e-7
        self._power = 1 - 0.5 * rng.random() * averse

    def respond(self, contracts: Any) -> Any:
        """The distributions of the outcomes."""
        felt = (contracts + _TINY) ** self._power
        utility = (self._table * felt[:, None]).sum(-1)[:, None] - self._costs
        soft = SOFTNESS * (felt.detach().amax(1)[:, None, None] + 0.02) + self._temperature
        smooth = (utility / soft).softmax(-1)
        chances = (utility.detach() / self._temperature).softmax(-1) + smooth - smooth.detach()
        return (chances.mean(1)[..., None] * self._table).sum(1)


def _play(
    rng: np.random.Generator, weights: Any, noise: float, stage: Stage, *tables: Any
) -> tuple[Any, Any]:
    """Play an episode on each instance. Gives the mean profit of a round, and what to ascend."""
    values, costs, table = tables
    short, tight = rng.random(2) < stage.unusual
    offers = int(rng.integers(1, stage.offers)) if short else stage.offers
    bound = rng.uniform(0.1, 1) if tight else 1.0
    budget = 10 ** rng.triangular(1.5, 4, np.log10(LARGEST_BUDGET) + 0.5)
    agents, episodes = _Agents(rng, costs, table, stage.unusual), Episodes(torch, weights, values)
    paid = shares = torch.zeros_like(values)
    rounds = spent = torch.zeros(len(values))
    sizes, profits, log_chances = offer_shares(budget, offers).tolist(), [], []
    for made, size in enumerate(sizes):
        meant = episodes.offer(paid, shares, rounds, spent, offers - made).clamp(max=bound)
        profits.append((agents.respond(meant) * (values - meant)).sum(-1))
        roots = (meant + _TINY).sqrt()
        tried = roots.detach() + noise * torch.tensor(rng.normal(size=roots.shape)) * (values > 0)
        log_chances.append(-(((tried - roots) / noise) ** 2).sum(-1) / 2)
        paid, played = (
            (tried.float().clamp(min=0) ** 2).clamp(max=bound),
            max(int(size * budget), 1),
        )
        counts = rng.multinomial(played, _distributions(agents.respond(paid)))
        shares = torch.tensor(counts / played).float()
        rounds, spent = torch.full_like(spent, min(played, LARGEST_BUDGET)), spent + size
    objective = profit = (torch.tensor(sizes) @ torch.stack(profits)).mean()
    later = weight = 0.0
    for made in reversed(range(offers - 1)):
        later = sizes[made + 1] * profits[made + 1].detach() + DISCOUNT * later
        weight = sizes[made + 1] + DISCOUNT * weight
        gains = (later - weight * profits[made].detach()).view(-1, REPEATS)
        advantages = (gains - gains.mean(1, keepdim=True)) * REPEATS / (REPEATS - 1)
        objective = objective + (log_chances[made] * advantages.view(-1)).mean()
    return profit, objective


def _distributions(chances: Any) -> Floats:
    """Rows that sum to 1 in double precision, as numpy insists."""
    rows = chances.detach().double().clamp(min=0)
    return (rows / rows.sum(1, keepdim=True)).numpy()


def train(stages: tuple[Stage, ...] = STAGES, seed: int = 0, pool: int = POOL) -> dict[str, Any]:
    """The weights of a newly trained network, as numpy arrays."""
    rng, weights = np.random.default_rng(seed), {}
    for name, (inputs, outputs) in LAYERS.items():
        # The layers that set pay start small, so that the first offers are nearly linear.
        spread = {"pay": 0.1, "scatter": 0.5}.get(name, 1) / np.sqrt(inputs)
        weights[name] = torch.tensor(rng.normal(0, spread, (inputs, outputs))).float()
        weights[f"{name}_bias"] = torch.zeros(outputs)
    pools = []
    for outcomes in OUTCOMES:
        columns = zip(*(_instance(rng, outcomes) for _ in range(pool)), strict=True)
        pools.append([torch.tensor(np.array(column)).float() for column in columns])
    for stage in stages:
        _practise(rng, weights, pools, stage)
        rng = np.random.default_rng([seed, stage.updates])
    return {name: weight.detach().numpy() for name, weight in weights.items()}


def _practise(rng: np.random.Generator, weights: Any, pools: list[Any], stage: Stage) -> None:
    optimiser = torch.optim.Adam([w.requires_grad_() for w in weights.values()], betas=(0.9, 0.99))
    chances, profits = np.array([*OUTCOMES.values()]) ** stage.focus, []
    for update, noise in enumerate(np.geomspace(*stage.noise, stage.updates).tolist()):
        optimiser.param_groups[0]["lr"] = stage.rate * min(1, 1.5 * (1 - update / stage.updates))
        chosen = rng.integers(len(pools[0][0]), size=stage.instances).repeat(REPEATS)
        tables = [
            table[chosen] for table in pools[rng.choice(len(pools), p=chances / chances.sum())]
        ]
        profit, objective = _play(rng, weights, noise, stage, *tables)
        optimiser.zero_grad()
        (-objective).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), LONGEST_GRADIENT, error_if_nonfinite=True)
        optimiser.step()
        profits.append(profit.item())
        if len(profits) % 100 == 0:
            print(f"update {len(profits)}: profit {np.mean(profits[-100:]):.3f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", help="the .npz file to write")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # the network is too small to gain from more
    with open(arguments.out, "wb") as file:  # first, so that a wrong path costs no training
        np.savez(file, **train(seed=arguments.seed))
