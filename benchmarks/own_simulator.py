"""How fast `CostSearch` converges on simulators that share no code with the engines.

Run `python -m benchmarks.own_simulator [SEED …]`. It uses `CostSearch` alone, so with another checkout's
`shared` folder on PYTHONPATH it measures that release. The buyers are made up, and so is a plan that some
costs would meet.
"""

import sys

import numpy as np
from scipy import special

from dockprice import CostSearch

SEEDS = range(961, 981)
NODES, WEEKS, LATE, WIDTH = 8, 3, 0.3, 0.1
STEPS = 2, 4, 8, 16
# Buyers, the spread of their sizes, and how far each spreads its order over nodes that cost about the same.
CASES = {
    "smooth": (300, 1.0, 0.2),
    "sharp": (300, 1.0, 0.03),
    "whole": (1000, 1.0, 0),
    "lumpy": (300, 1.5, 0),
}


class Buyers:
    """Each week, each buyer orders for the cheapest node. A part of every order comes a week late."""

    def __init__(self, seed, count, spread, softness):
        random = np.random.default_rng(seed)
        nodes, homes = random.random((NODES, 2)), random.random((count, 2))
        self.freight = np.linalg.norm(homes[:, None] - nodes, axis=2) + random.normal(0, 0.1, (count, NODES))
        self.units = random.lognormal(0, spread, (count, 1)) * random.lognormal(0, 0.3, (count, WEEKS))
        self.softness, self.arrives = softness, (1 - LATE) * np.eye(WEEKS) + LATE * np.eye(WEEKS, k=1)
        self.plan = self.arrivals(random.normal(0, 0.2, (NODES, WEEKS)))

    def arrivals(self, costs):
        paid = self.freight.T[:, None] + (costs @ self.arrives.T)[:, :, None]  # by [node, week, buyer]
        shares = special.softmax(-paid / self.softness, axis=0) if self.softness else paid == paid.min(axis=0)
        return (shares * self.units.T).sum(axis=2) @ self.arrives

    def response(self, costs):
        """By central differences, which must be wide where orders move whole."""
        width = self.softness / 10 or WIDTH
        nudges = width * np.eye(costs.size).reshape(-1, *costs.shape)
        changes = [self.arrivals(costs + nudge) - self.arrivals(costs - nudge) for nudge in nudges]
        return np.array(changes).reshape(costs.size, -1).T / (2 * width)


def off_plan(buyers):
    """The least so far, after each of `STEPS`."""
    search, found = CostSearch(buyers.plan, first_step=0.15), []
    for _ in range(STEPS[-1] + 1):
        costs = search.ask()
        search.tell(buyers.arrivals(costs), buyers.response(costs))
        found.append(search.best.wmapd)
    return [found[step] for step in STEPS]


def main(seeds):
    print(f"Off plan after {', '.join(map(str, STEPS))} steps, as the mean of {len(seeds)} seeds.")
    for name, case in CASES.items():
        means = np.mean([off_plan(Buyers(seed, *case)) for seed in seeds], axis=0)
        print(f"{name:<7}", *(f"{mean:7.2%}" for mean in means), flush=True)


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or SEEDS)
