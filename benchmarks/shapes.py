"""How near a search comes to its bound, from a few hundred products to 500 nodes.

Run `python -m benchmarks.shapes [CASE …]`. The data is made up, and the search was developed on other seeds.

With 100,000 products, over a third of the distance to the bound has one cause. Those plans' totals are about
1% from all that arrives in the five weeks. The bound may mend that by moving work across the end of the last
week, and the search does not. What is left is largely the noise of fresh draws. In the grocer's shape, too,
the bound gains by drawing work in from after the last week.
"""

import sys
from dataclasses import replace

import numpy as np

from dockprice import search
from dockprice.generating.network import generate_network
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.model import Sourcing, row_owners, row_starts
from dockprice.simulation.supply_chain import distances_km

SEEDS = 841, 842, 843, 844, 845


def grocer(random, nodes, vendors):
    """Five vendors sell half the products, and deliver to half the nodes. Most others deliver to one."""
    made_up = generate_network(random, nodes, vendors)
    usual, places = made_up.network.sourcing, made_up.network.nodes
    owner, first = row_owners(usual.start), usual.start[:-1]
    kept = (owner >= 5) & ((random.random(vendors) < 0.3)[owner] | np.isin(np.arange(len(owner)), first))
    home = usual.node[first[:5]]
    km = distances_km((places.latitude[home], places.longitude[home]), (places.latitude, places.longitude))
    vendor, node = np.nonzero(km.argsort(axis=1).argsort(axis=1) < nodes // 2)
    far = km[vendor, node]
    wide = node, random.uniform(0.02, 0.08, nodes)[node], 0.02 + 0.0001 * far, (far // 1200).astype(np.int64)
    others = usual.node, usual.cost_per_unit, usual.cost_per_weight, usual.extra_lead_days
    sourcing = Sourcing(
        row_starts(np.append(vendor, owner[kept]), vendors),
        *(np.append(new, old[kept]) for new, old in zip(wide, others, strict=True)),
    )
    size = np.append(np.full(5, 0.1), 0.5 * made_up.size[5:] / made_up.size[5:].sum())
    return made_up._replace(network=replace(made_up.network, sourcing=sourcing), size=size)


# Products, nodes, weeks, the network, and how many seeds.
CASES = {
    "200x6": (200, 6, 5, generate_network, 5),
    "1000x12": (1_000, 12, 5, generate_network, 5),
    "500x24": (500, 24, 5, generate_network, 5),
    "100000x120": (100_000, 120, 5, generate_network, 5),
    "grocer": (68_000, 120, 5, grocer, 5),
    "500x13": (100_000, 500, 13, generate_network, 1),
}


def main(names):
    print("Off plan on fresh draws. `total` is how far all arrivals together are from the plan's total.")
    print(
        "The search keeps that total and the bound need not, so `rest` is the gap to the larger of the two."
    )
    for name in names:
        products, nodes, weeks, network, seeds = CASES[name]
        scenarios = [generate_scenario(products, nodes, weeks, s, network=network)[0] for s in SEEDS[:seeds]]
        for split in (True, False) if products <= 1_000 else (True,):
            results = [search(scenario, split_large_orders=split) for scenario in scenarios]
            ends, bounds = np.array(
                [(one.summary.wmapd_validated, one.summary.wmapd_lower_bound) for one in results]
            ).T
            totals = [abs(one.with_costs.sum() / one.capacity.sum() - 1) for one in results]
            print(
                f"{name:<11} large orders {'split' if split else 'whole'}: ends at {ends.mean():.4f}, "
                f"bound {bounds.mean():.4f}, gap {(ends - bounds).mean():.4f} "
                f"({' '.join(f'{gap:.4f}' for gap in ends - bounds)}), total {np.mean(totals):.4f}, "
                f"rest {(ends - np.maximum(bounds, totals)).mean():.4f}",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
