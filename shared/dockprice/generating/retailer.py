"""A made-up catalogue and labour plan on a made-up national network, at any size.

`generate` places cities at random, with a warehouse at each, and half as many storage nodes; the other half
of the nodes are cross docks. Weekly demand is lognormal with a median of 2. Each vendor may deliver to two to
six nodes, mostly near it, and further ones cost more and take longer. One product in ten has a second vendor.
Stock and open orders come from a warm-up, which simulates some weeks before the start. The plan is drawn
around the arrivals until it is 30% off, with weekly totals out by 2 or 3%. Large orders are split.

That plan is in plain units. `--limits pallets` adds ceilings in pallets. `--limits mixed` has targets in
hours, and ceilings on chilled and on ambient pallets. With `--peak 1.6`, demand rises to 1.6 times the usual,
three quarters of the way through, while each node's ceiling stays at 1.1 times its mean week.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.generating.network import MadeUpNetwork, generate_network
from dockprice.generating.order_book import DOCKS
from dockprice.generating.plans import LOADS, Limits, make_plan
from dockprice.running.warm_up import warm_up
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import (
    Catalogue,
    DemandShares,
    Forecasts,
    Handling,
    Inventory,
    OpenOrders,
    Products,
    Scenario,
    Supply,
    Terms,
    row_starts,
)
from dockprice.scenario.settings import Buying, Economics, Settings
from dockprice.scenario.usage import scaled_loads
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request

_START = date(2027, 1, 4)
_ECONOMICS = Economics(remote_shipping_cost=1.5, freight_rate=0.00012)
_WEEKS_OF_COVER = 8  # A seasonal forecast runs this far past the horizon.
_PLAN_TRIAL = 2**41
_DEMO_PRODUCTS, _DEMO_WEEKS, _DEMO_ERROR = 4_000, 8, 0.02


def generate_scenario(
    products: int,
    nodes: int,
    weeks: int = 5,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = no_progress,
    limits: Limits = "units",
    peak: float = 1.0,
    network: Callable[[np.random.Generator, int, int], MadeUpNetwork] = generate_network,
    start: date = _START,
) -> tuple[Scenario, tuple[Floats, Floats]]:
    """The scenario, and the mean and standard deviation that its vendors' lead times were made from."""
    if products < 1 or nodes < 3:
        raise InputError(
            "a scenario needs at least 1 product and 3 nodes, one of each kind", code="bad-option"
        )
    settings = Settings(
        start=start,
        weeks=weeks,
        seed=seed,
        economics=_ECONOMICS,
        buying=Buying(service_level=0.95, split_large_orders=True),
    )
    network_random, catalogue_random, plan_random, *more = np.random.default_rng(seed).spawn(5)
    vendors = int(np.clip(products // 50, min(5 * nodes, products), 20_000))
    made_up = network(network_random, nodes, vendors)
    nothing = np.full((nodes, weeks), np.nan)
    unplanned = Capacity(nothing, nothing, np.zeros((nodes, weeks), bool))
    scenario = Scenario(settings, made_up.network, _catalogue(catalogue_random, products, made_up), unplanned)
    scenario = warm_up(scenario, workers, progress)

    catalogue, loads = scenario.catalogue, LOADS[limits]
    if peak != 1:
        catalogue = replace(catalogue, forecasts=_seasonal(more[0], catalogue.forecasts, weeks, peak))
    if len(loads) > 1:
        catalogue = replace(catalogue, handling=_handling(more[1], catalogue))
        sold = set(catalogue.known_handling().category)
        loads = scaled_loads(catalogue, [load for load in loads if load.category in {None, *sold}], weeks)
    scenario = replace(scenario, catalogue=catalogue)

    request = Request(np.zeros((len(loads) * nodes, weeks)), seed, first_trial=_PLAN_TRIAL, loads=loads)
    shards = catalogue_shards(scenario, int(np.clip(40_000 // products, 1, 50)))
    free = run_shards(
        CompiledEngine(settings, made_up.network), shards, request, workers, progress, "Making a plan"
    )
    capacity = make_plan(plan_random, loads, free.arrivals, peak != 1)
    return replace(scenario, capacity=capacity), (made_up.lead_mean, made_up.lead_sd)


def generate_for_docks(
    start: date, workers: int | None, progress: Progress, limits: Limits = "units"
) -> tuple[Scenario, tuple[Floats, Floats]]:
    """The demo's scenario, whose docks are those of `MadeUpErp`."""
    scenario, lead_times = generate_scenario(
        _DEMO_PRODUCTS,
        len(DOCKS),
        _DEMO_WEEKS,
        0,
        workers,
        progress,
        limits,
        network=_with_our_docks,
        start=start,
    )
    return scenario.with_search(target_error=_DEMO_ERROR), lead_times


def _with_our_docks(random: np.random.Generator, nodes: int, vendors: int) -> MadeUpNetwork:
    made = generate_network(random, nodes, vendors)
    named = made.network.nodes._replace(names=DOCKS)
    return made._replace(network=replace(made.network, nodes=named))


def _catalogue(random: np.random.Generator, count: int, made_up: MadeUpNetwork) -> Catalogue:
    # The median product sells 2 a week, and the top hundredth sells a third of all units.
    mean = np.maximum(np.exp(0.7 + 1.8 * np.minimum(random.normal(size=count), 4)).round(2), 0.01)
    basket, volatility = 1 + random.exponential(0.6, count), random.uniform(0.1, 0.45, count)
    sd = np.sqrt(basket * mean + (volatility * mean) ** 2).round(2)
    weight = np.maximum(random.lognormal(-0.5, 1.0, count).round(3), 0.001)
    price = (3 + random.lognormal(2.8, 0.7, count) * weight**0.3 * mean**-0.08).round(2)
    unit_cost = (price * random.uniform(0.45, 0.75, count)).round(2)
    packs = np.array([1, 2, 4, 6, 12, 24, 48])
    case_pack = packs[np.searchsorted(packs, np.maximum(mean * random.uniform(0, 2, count), 1), "right") - 1]
    min_order = np.where(random.random(count) < 0.15, case_pack * np.ceil(3 * mean / case_pack), 0)

    vendor = random.choice(len(made_up.size), count, p=made_up.size)
    second = np.flatnonzero((random.random(count) < 0.1) & (made_up.rival[vendor] != vendor))
    owners = np.concatenate([np.arange(count), second])
    vendors = np.concatenate([vendor, made_up.rival[vendor[second]]])
    unit_costs = np.concatenate(
        [unit_cost, (unit_cost[second] * random.uniform(1.0, 1.05, len(second))).round(2)]
    )
    rows = np.lexsort((vendors, owners))

    no_rows, none = np.zeros(count + 1, np.int64), np.zeros(0, np.int64)
    return Catalogue(
        names="P" + pl.int_range(1, count + 1, eager=True).cast(pl.String).str.zfill(len(str(count))),
        products=Products(weight, case_pack, np.full(count, 7), made_up.review_day[vendor]),
        terms=Terms(
            price[:, None], min_order[:, None], np.full((count, 1), np.inf), np.full((count, 1), np.nan)
        ),
        forecasts=Forecasts(mean[:, None], sd[:, None]),
        supply=Supply(row_starts(owners, count), vendors[rows], unit_costs[rows], vendors[rows][:, None]),
        inventory=Inventory(no_rows, none, none, none, np.zeros(0, bool)),
        open_orders=OpenOrders(no_rows, none, none, none, none, none),
        demand_shares=DemandShares(no_rows, none, np.zeros(0)),
    )


def _handling(random: np.random.Generator, catalogue: Catalogue) -> Handling:
    """A fifth of the vendors sell chilled goods, which keep for weeks. A pallet weighs 100 to 600."""
    count, vendor = len(catalogue), catalogue.supply.vendor[catalogue.supply.start[:-1]]
    chilled, pack = (random.random(vendor.max() + 1) < 0.2)[vendor], catalogue.products.case_pack
    cases = np.ceil(random.uniform(100, 600, count) / (catalogue.products.weight * pack)).clip(1, 2000)
    minutes = (random.uniform(0.02, 0.1, count) + random.uniform(0.3, 1.2, count) / pack).round(3)
    shelf_life = np.where(chilled, random.integers(21, 61, count), np.nan)
    category = pl.Series(np.where(chilled, "chilled", "ambient"))
    return Handling(category, cases * pack, np.full(count, np.nan), minutes, shelf_life)


def _seasonal(random: np.random.Generator, usual: Forecasts, weeks: int, peak: float) -> Forecasts:
    """Demand rises to `peak` times the usual, three quarters of the way in. Some products rise more."""
    week = np.arange(weeks + _WEEKS_OF_COVER)
    rise = (peak - 1) * np.exp(-(((week - 0.75 * weeks) / (0.15 * weeks)) ** 2) / 2)
    factor = 1 + random.exponential(1, (len(usual.mean), 1)) * rise
    return Forecasts((usual.mean * factor).round(2), (usual.sd * factor**0.75).round(2))
