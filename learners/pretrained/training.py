"""Train the shipped policy again: `python -m learners.pretrained.training weights.npz`.

The trainer, unlike the policy, sees the instances. It follows the gradient of an episode's expected
profit through a simulated agent. An agent's choice has no gradient, so it is given that of a
slightly noisy agent.
"""

import argparse
from typing import Any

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
POOL, EPISODES, UPDATES = 12_000, 128, 4000  # instances for each size, and episodes an update
RATE, LONGEST_GRADIENT = 0.005, 0.2
#: The temperature of the agent whose gradient is used, as a share of the largest payment.
SOFTNESS = 0.008
#: An offer also matters through the answer to it. That gradient can explode, so it is capped.
LONGEST_ANSWER_GRADIENT = 5.0
#: The chance of each change to an instance, and of each departure from the usual episode.
BENT, UNUSUAL = 0.25, 0.12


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

    def __init__(self, rng: np.random.Generator, costs: Any, table: Any) -> None:
        noisy, averse, mixed = rng.random(3) < UNUSUAL
        scales = torch.tensor([0.55, 0.85, 1.2, 1.8] if mixed else [1.0])
        self._costs, self._table = costs[:, None] * scales[:, None], table
        self._temperature = 0.02 * rng.random() * noisy + 1e-7
        self._power = 1 - 0.5 * rng.random() * averse

    def respond(self, contracts: Any) -> Any:
        """The distributions of the outcomes."""
        felt = (contracts + 1e-6) ** self._power
        utility = (self._table * felt[:, None]).sum(-1)[:, None] - self._costs
        soft = SOFTNESS * (felt.detach().amax(1)[:, None, None] + 0.02) + self._temperature
        smooth = (utility / soft).softmax(-1)
        chances = (utility.detach() / self._temperature).softmax(-1) + smooth - smooth.detach()
        return (chances.mean(1)[..., None] * self._table).sum(1)


def _profit(rng: np.random.Generator, weights: Any, values: Any, costs: Any, table: Any) -> Any:
    """Play an episode on each instance, and give the mean profit of a round."""
    short, tight = rng.random(2) < UNUSUAL
    offers = int(rng.integers(1, OFFERS)) if short else OFFERS
    bound = rng.uniform(0.1, 1) if tight else 1.0
    budget = 10 ** rng.triangular(1.5, 4, np.log10(LARGEST_BUDGET) + 0.5)
    agents, episodes = _Agents(rng, costs, table), Episodes(torch, weights, values)
    longest = LONGEST_ANSWER_GRADIENT / offers / len(values)
    contracts = shares = torch.zeros_like(values)
    rounds = spent = profit = torch.zeros(len(values))
    for made, size in enumerate(offer_shares(budget, offers)):
        contracts = episodes.offer(contracts, shares, rounds, spent, offers - made).clamp(max=bound)
        profit = profit + size * (agents.respond(contracts) * (values - contracts)).sum(-1)
        asked = contracts.clone()
        asked.register_hook(lambda g: g * longest / g.norm(dim=1, keepdim=True).clamp(min=longest))
        chances, played = agents.respond(asked), max(int(size * budget), 1)
        counts = rng.multinomial(played, _distributions(chances))
        shares = torch.as_tensor(counts / played).float() + chances - chances.detach()
        rounds, spent = torch.full_like(spent, min(played, LARGEST_BUDGET)), spent + size
    return profit.mean()


def _distributions(chances: Any) -> Floats:
    """Rows that sum to 1 in double precision, as numpy insists."""
    rows = chances.detach().double().clamp(min=0)
    return (rows / rows.sum(1, keepdim=True)).numpy()


def train(updates: int = UPDATES, seed: int = 0, pool: int = POOL) -> dict[str, Any]:
    """The weights of a newly trained network, as numpy arrays."""
    rng, weights = np.random.default_rng(seed), {}
    for name, (inputs, outputs) in LAYERS.items():
        # The layers that set pay start small, so that the first offers are nearly linear.
        spread = {"pay": 0.1, "scatter": 0.5}.get(name, 1) / np.sqrt(inputs)
        weights[name] = torch.tensor(rng.normal(0, spread, (inputs, outputs))).float()
        weights[f"{name}_bias"] = torch.zeros(outputs)
    optimiser = torch.optim.Adam([w.requires_grad_() for w in weights.values()], betas=(0.9, 0.99))
    pools = []
    for outcomes in OUTCOMES:
        columns = zip(*(_instance(rng, outcomes) for _ in range(pool)), strict=True)
        pools.append([torch.tensor(np.array(column)).float() for column in columns])
    chances, profits = np.array([*OUTCOMES.values()]) / sum(OUTCOMES.values()), []
    for update in range(updates):
        optimiser.param_groups[0]["lr"] = RATE * min(1, 1.5 * (1 - update / updates))
        chosen, tables = rng.integers(pool, size=EPISODES), pools[rng.choice(len(pools), p=chances)]
        profit = _profit(rng, weights, *(table[chosen] for table in tables))
        optimiser.zero_grad()
        (-profit).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), LONGEST_GRADIENT, error_if_nonfinite=True)
        optimiser.step()
        profits.append(profit.item())
        if len(profits) % 200 == 0:
            print(f"update {len(profits)}: profit {np.mean(profits[-200:]):.3f}", flush=True)
    return {name: weight.detach().numpy() for name, weight in weights.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", help="the .npz file to write")
    parser.add_argument("--updates", type=int, default=UPDATES)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # the network is too small to gain from more
    with open(arguments.out, "wb") as file:  # first, so that a wrong path costs no training
        np.savez(file, **train(arguments.updates, arguments.seed))
