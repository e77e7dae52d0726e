"""Searches under limits in several measures, and ahead of a seasonal peak.

Run `python -m benchmarks.limits [SEED …]` for made-up retailers of 100,000 products and 120 nodes.
"""

import sys

import polars as pl

from benchmarks.search import show
from dockprice import search
from dockprice.generating.retailer import generate_scenario

SEEDS = (701,)


def main(seeds: list[int]) -> None:
    for seed in seeds:
        print(f"Seed {seed}")
        mixed = show("hours and pallets", search(generate_scenario(100_000, 120, 5, seed, limits="mixed")[0]))
        orders = mixed.orders.group_by("vendor", "node", "order_date").agg(pl.col("units").sum())
        print(
            f"  {(orders['units'] < 10).sum() / len(orders):.1%} of its purchase orders are under ten units"
        )
        seasonal = generate_scenario(100_000, 120, 13, seed, peak=1.6)[0]
        show("peak, 4 weeks ahead", search(seasonal, ahead_weeks=4))


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or list(SEEDS))
