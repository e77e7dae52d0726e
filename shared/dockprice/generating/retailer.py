"""A made-up catalogue and labour plan on a made-up national network, at any size."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import InputError
from dockprice.base.progress import Progress, no_progress
from dockprice.generating.network import MadeUpNetwork, generate_network
from dockprice.running.warm_up import warm_up
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.limits import Capacity
from dockprice.scenario.model import (
    Catalogue,
    DemandShares,
    Forecasts,
    Inventory,
    OpenOrders,
    Products,
    Scenario,
    Supply,
    Terms,
    row_starts,
)
from dockprice.scenario.settings import Buying, Economics, Settings
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request

_START = date(2027, 1, 4)
_ECONOMICS = Economics(remote_shipping_cost=1.5, freight_rate=0.00012)
_STARTING_WMAPD = 0.30
_PLAN_TRIAL = 2**41


def generate_scenario(
    products: int,
    nodes: int,
    weeks: int = 5,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> tuple[Scenario, tuple[Floats, Floats]]:
    """The scenario, and the mean and standard deviation that its vendors' lead times were made from."""
    if products < 1 or nodes < 3:
        raise InputError("a scenario needs at least 1 product and 3 nodes, one of each kind")
    settings = Settings(
        start=_START, weeks=weeks, seed=seed, economics=_ECONOMICS, buying=Buying(service_level=0.95)
    )
    network_random, catalogue_random, plan_random = np.random.default_rng(seed).spawn(3)
    vendors = int(np.clip(products // 50, min(5 * nodes, products), 20_000))
    made_up = generate_network(network_random, nodes, vendors)
    nothing = np.full((nodes, weeks), np.nan)
    unplanned = Capacity(nothing, nothing, np.zeros((nodes, weeks), bool))
    scenario = Scenario(settings, made_up.network, _catalogue(catalogue_random, products, made_up), unplanned)
    scenario = warm_up(scenario, workers, progress)

    request = Request(np.zeros((nodes, weeks)), seed, first_trial=_PLAN_TRIAL)
    shards = catalogue_shards(scenario, int(np.clip(40_000 // products, 1, 50)))
    free = run_shards(
        CompiledEngine(settings, made_up.network), shards, request, workers, progress, "Making a plan"
    )
    capacity = unplanned._replace(units=_plan(plan_random, free.arrivals))
    return replace(scenario, capacity=capacity), (made_up.lead_mean, made_up.lead_sd)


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


def _plan(random: np.random.Generator, arrivals: Floats) -> Floats:
    """A plan made without regard to who can deliver where, or to what is already on its way.

    Each node is staffed for more or less than it would get, partly for the whole horizon and partly week by
    week. The nearer the week, the better the planner knows it. Weekly totals are out by 2 or 3%.
    """
    nodes, weeks = arrivals.shape
    expected = 0.85 * arrivals + 0.15 * arrivals.mean(axis=0)
    horizon = 1 - 0.75 * 0.45 ** np.arange(weeks)
    error = (random.normal(size=(nodes, 1)) + 0.3 * random.normal(size=(nodes, weeks))) * horizon
    totals = arrivals.sum(axis=0) * (1 + 0.025 * random.normal(size=weeks))

    def plan(spread: float) -> Floats:
        shares = expected * np.exp(spread * error)
        return np.rint(shares / np.maximum(shares.sum(axis=0), 1e-300) * totals)

    def miss(spread: float) -> float:
        return float(abs(np.abs(plan(spread) - arrivals).sum() - _STARTING_WMAPD * totals.sum()))

    return plan(min(np.linspace(0, 3, 301).tolist(), key=miss))
