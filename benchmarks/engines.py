"""The compiled engine against the reference engine, against stockpyl, on two threads, and with the response.

Run `python -m benchmarks.engines` on an idle machine. The data is made up. Times are the best of seven.

By `perf`, on an eighth of a million products: deciding and sending orders takes about a third of the
simulator's time, and customers' demand a quarter. Placing stock takes a sixth. No single step takes a tenth.
A pass that keeps its orders, or that measures the response, takes a fifth to a third longer.

Every pass simulates every product, because few are beyond the reach of costs. The 11% that order nothing take
3% of a pass. In all, 48% order the same with the final costs as with none, and they take 29% of a pass.
However, that is known only after simulating them, and only the validation has the baseline's draws, so
skipping them could save at most that part of one pass.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.generating.retailer import generate_scenario
from dockprice.sampling.shards import catalogue_shards
from dockprice.sampling.sizes import product_sizes
from dockprice.scenario.loading import build_scenario
from dockprice.scenario.model import Scenario
from dockprice.searching.descent import response_width
from dockprice.searching.setup import set_up_search
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.reference.engine import ReferenceEngine
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request, Shard


def best_times(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """They take turns, so that a busy spell of the machine does not fall on one alone."""
    times = np.zeros((rounds, len(works)))
    for turn, number in np.ndindex(times.shape):
        start = time.perf_counter()
        works[number]()
        times[turn, number] = time.perf_counter() - start
    return list(times.min(axis=0))


def a_pass(
    scenario: Scenario,
    shards: list[Shard],
    workers: int = 1,
    width: float = 0.0,
    reference: bool = False,
    costs: Floats | float = 0.0,
) -> Callable[[], object]:
    engine = (ReferenceEngine if reference else CompiledEngine)(settled_settings(scenario), scenario.network)
    request = Request(costs + np.zeros(scenario.capacity.shape), 0, response_width=width)
    return lambda: run_shards(engine, shards, request, workers)


def only(scenario: Scenario, products: np.ndarray) -> Scenario:
    return replace(scenario, catalogue=scenario.catalogue.take(products))


def show_engines(scenario: Scenario) -> None:
    count, shards = len(scenario.catalogue), catalogue_shards(scenario)
    few = only(scenario, np.arange(0, count, count // 500))
    one, two, reference = best_times(
        a_pass(scenario, shards),
        a_pass(scenario, shards, 2),
        a_pass(few, catalogue_shards(few), reference=True),
    )
    reference /= len(few.catalogue)
    print(
        f"Compiled {one / count * 1e6:.1f} µs a product, "
        f"reference {reference * 1e6:,.0f}: {reference * count / one:.0f} times"
    )
    print(f"Two threads against one: {one / two:.2f} times")

    plan, planned = set_up_search(scenario)
    for name, part in [
        ("one trial each", shards),
        ("a search's full pass", planned["full"]),
        ("a search's sample", planned["sample"]),
    ]:
        plain, measured = best_times(
            a_pass(scenario, part, 2), a_pass(scenario, part, 2, response_width(plan) * plan.gaps.typical)
        )
        print(f"The response adds {measured / plain - 1:.0%} to {name} ({plain:.2f} s)")

    ahead = scenario.with_buying(ahead_weeks=4)
    costs = np.random.default_rng(0).uniform(0, 4 * plan.gaps.holding, scenario.capacity.shape)
    without, with_ahead = best_times(*(a_pass(each, shards, costs=costs) for each in (scenario, ahead)))
    print(f"A pass that buys up to 4 weeks ahead takes {with_ahead / without:.2f} times as long")

    mean = product_sizes(scenario).mean
    for low, high in [(0, 0.1), (1, 3), (30, 100), (1000, np.inf)]:
        band = only(scenario, np.resize(np.flatnonzero((mean > low) & (mean <= high)), 2000))
        each = best_times(a_pass(band, catalogue_shards(band)))[0] / 2000
        print(f"Selling {low} to {high} a week: {each * 1e6:.0f} µs a product")


def show_stockpyl(products: int = 2000, weeks: int = 52, days: int = 2000) -> None:
    """A hub and three warehouses, each with Poisson demand of 10 a day, and daily review.

    Dockprice also weighs a dearer direct route to each warehouse, so it splits, places and fulfils as on any
    network. stockpyl has a fixed level at each node, and backorders where Dockprice ships from elsewhere.
    """
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import owmr_system

    names, homes = [f"P{number}" for number in range(products)], ["A", "B", "C"]
    tables: dict[str, dict[str, object]] = {
        "nodes": {"node": ["Hub", *homes], "kind": ["cross_dock", *["warehouse"] * 3]},
        "lanes": {"origin": "Hub", "destination": homes, "days": 1},
        "regions": {"region": homes, "preferred_node": homes, "demand_share": 1 / 3},
        "vendors": {"vendor": ["V"], "lead_time_days": 3},
        "sourcing": {"vendor": "V", "node": ["Hub", *homes], "cost_per_unit": [0.0, 0.01, 0.01, 0.01]},
        "capacity": {"node": ["Hub"], "share": 1},
        "products": {"product": names, "vendor": "V", "price": 2, "unit_cost": 1, "review_days": 1},
        "forecasts": {"product": names, "mean": 210},
        "inventory": {"product": names, "node": "Hub", "units": 170},
    }
    settings = {"start": date(2027, 1, 4), "weeks": weeks, "buying": {"service_level": 0.97}}
    scenario = build_scenario(settings, {name: pl.DataFrame(table) for name, table in tables.items()})
    shards, engine = catalogue_shards(scenario), CompiledEngine(settled_settings(scenario), scenario.network)
    totals = run_shards(engine, shards, Request(np.zeros(scenario.capacity.shape), 0))
    # stockpyl orders after the day's demand, so its lead times add up to a day more for the same system.
    system = owmr_system(
        3,
        node_order_in_lists=[0, 1, 2, 3],
        local_holding_cost=1,
        stockout_cost=1,
        shipment_lead_time=[3, 2, 2, 2],
        demand_type=[None, "P", "P", "P"],
        mean=10,
        policy_type="BS",
        base_stock_level=[90, 30, 30, 30],
    )
    their_time, our_time = best_times(
        lambda: simulation(system, days, rand_seed=1, progress_bar=False, consistency_checks="N"),
        a_pass(scenario, shards),
    )
    theirs, ours = days / their_time, products * 7 * weeks / our_time
    fill_rate = system.nodes_by_index[1].state_vars[days - 1].get_fill_rate()
    print(f"Product-days a second: {ours:,.0f} against stockpyl's {theirs:,.0f}: {ours / theirs:,.0f} times")
    print(f"  Fill rates {totals.fill_rate:.3f} and {fill_rate:.3f}")


if __name__ == "__main__":
    show_engines(generate_scenario(100_000, 120, 5, seed=101)[0])
    show_stockpyl()
