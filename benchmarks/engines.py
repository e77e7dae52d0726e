"""The compiled engine against the reference engine, against stockpyl, on two threads, and with the response.

Run `python -m benchmarks.engines` on an idle machine. The data is made up. Times are the best of seven.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from dockprice.generating.retailer import generate_scenario
from dockprice.sampling.shards import catalogue_shards
from dockprice.sampling.sizes import product_sizes
from dockprice.scenario.loading import build_scenario
from dockprice.scenario.model import Scenario
from dockprice.searching.descent import first_width
from dockprice.searching.setup import set_up_search
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.records import Flow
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
    scenario: Scenario, shards: list[Shard], workers: int = 1, width: float = 0.0, reference: bool = False
) -> Callable[[], object]:
    engine = (ReferenceEngine if reference else CompiledEngine)(settled_settings(scenario), scenario.network)
    request = Request(np.zeros(scenario.capacity.shape), 0, response_width=width)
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
        plain, measured = best_times(a_pass(scenario, part, 2), a_pass(scenario, part, 2, first_width(plan)))
        print(f"The response adds {measured / plain - 1:.0%} to {name} ({plain:.2f} s)")

    mean = product_sizes(scenario).mean
    for low, high in [(0, 0.1), (1, 3), (30, 100), (1000, np.inf)]:
        band = only(scenario, np.resize(np.flatnonzero((mean > low) & (mean <= high)), 2000))
        each = best_times(a_pass(band, catalogue_shards(band)))[0] / 2000
        print(f"Selling {low} to {high} a week: {each * 1e6:.0f} µs a product")


def show_stockpyl(products: int = 5000, weeks: int = 52, days: int = 5000) -> None:
    """One warehouse, Poisson demand of 10 a day, daily review, 3 days from order to shelf, the same level.

    stockpyl backorders where Dockprice loses the sale. At this level that is under 1% of demand.
    """
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    names = [f"P{number}" for number in range(products)]
    tables: dict[str, dict[str, object]] = {
        "nodes": {"node": ["W"], "kind": "warehouse"},
        "regions": {"region": ["R"], "preferred_node": "W", "demand_share": 1},
        "vendors": {"vendor": ["V"], "lead_time_days": 3},
        "sourcing": {"vendor": ["V"], "node": "W"},
        "capacity": {"node": ["W"], "share": 1},
        "products": {"product": names, "vendor": "V", "price": 2, "unit_cost": 1, "review_days": 1},
        "forecasts": {"product": names, "mean": 70},
        "inventory": {"product": names, "node": "W", "units": 52},
    }
    settings = {"start": date(2027, 1, 4), "weeks": weeks, "buying": {"service_level": 0.97}}
    scenario = build_scenario(settings, {name: pl.DataFrame(table) for name, table in tables.items()})
    shards, engine = catalogue_shards(scenario), CompiledEngine(settled_settings(scenario), scenario.network)
    totals = run_shards(engine, shards, Request(np.zeros((1, weeks)), 0))
    level = round(totals.flows[-1, Flow.TARGET_POSITION] / products)
    # stockpyl orders after the day's demand, so its lead time is a day longer for the same system.
    system = single_stage_system(
        holding_cost=1,
        stockout_cost=1,
        shipment_lead_time=4,
        demand_type="P",
        mean=10,
        policy_type="BS",
        base_stock_level=level,
    )
    their_time, our_time = best_times(
        lambda: simulation(system, days, rand_seed=1, progress_bar=False, consistency_checks="N"),
        a_pass(scenario, shards),
    )
    theirs, ours = days / their_time, products * 7 * weeks / our_time
    fill_rate = system.nodes[0].state_vars[days - 1].get_fill_rate()
    print(f"Product-days a second: {ours:,.0f} against stockpyl's {theirs:,.0f}: {ours / theirs:,.0f} times")
    print(f"  Level {level}; fill rates {totals.fill_rate:.3f} and {fill_rate:.3f}")


if __name__ == "__main__":
    show_engines(generate_scenario(100_000, 120, 5, seed=101)[0])
    show_stockpyl()
