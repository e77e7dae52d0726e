"""A planner's rule to compare with: ahead of a peak, bring every product forward pro rata."""

from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.backtesting.plans import expected_arrivals
from dockprice.base.arrays import Floats
from dockprice.emulation.setting import Setting
from dockprice.scenario.model import Scenario, by_week
from dockprice.searching.adherence import Plan
from dockprice.simulation.draws import SAMPLE, keyed_uniforms, name_keys
from dockprice.simulation.work import Shard

_LIKELY = 0.2


def extra_units(scenario: Scenario, workers: int | None) -> Floats:
    """By `[product]`: what to add to this week's order, so that later weeks' overload comes early.

    The overload is moved as little as it can be, into the nearest weeks with room. Each product takes a part
    in proportion to its forecast for the weeks after its delivery.
    """
    weeks, catalogue = scenario.settings.weeks, scenario.catalogue
    plan = Plan.of(scenario.capacity, expected_arrivals(scenario, weeks, workers))
    excess = _weekly_excess(plan)
    early = np.zeros(weeks + 1)  # what must have come early by the end of each week
    for week in range(weeks - 2, -1, -1):
        early[week] = max(early[week + 1] + excess[week + 1], 0)

    setting, products = Setting.of(scenario), np.arange(len(catalogue))
    day, deliveries = catalogue.products.first_review_day, setting.chain.deliveries
    like, first_day = setting.delivers_like(products, day), day + setting.route_days[0]
    arrival = np.minimum((first_day + deliveries.lead_mean[like]) // 7, weeks).astype(np.int64)
    waited = (7 * np.arange(weeks) + 6 - first_day[:, None]).clip(-1, deliveries.arrived_by.shape[1] - 1)
    chances = np.diff(deliveries.arrived_by[like[:, None], waited] * (waited >= 0), prepend=0)
    # Orders that are due in one week partly come in the weeks beside it, and must fit in each.
    for week in np.unique(arrival[arrival < weeks]):
        parts = chances[arrival == week].mean(axis=0)
        likely = parts >= min(_LIKELY, parts.max())
        early[week] = min(early[week], ((-excess[likely]).clip(0) / np.maximum(parts[likely], 1e-9)).min())
    later = np.cumsum(by_week(catalogue.forecasts.mean, weeks + 2)[:, :0:-1], axis=1)[:, ::-1]
    reviewed = later[day < 7].sum(axis=0)
    return (day < 7) * early[arrival] * later[products, arrival] / np.maximum(reviewed[arrival], 1e-300)


def with_extra_units(shard: Shard, scenario: Scenario, extra: Floats, decisions: pl.DataFrame) -> Shard:
    """The shard with the usual `decisions` as its orders, plus the extra in whole cases."""
    names, products = shard.catalogue.names, shard.catalogue.products
    own = decisions.filter(pl.col("product").is_in(names.implode()))
    orders = np.zeros((len(names), 7 * scenario.settings.weeks), np.int64)
    orders[_places(own["product"], names), own["day"].to_numpy()] = own["units"].to_numpy()
    # Rounding by chance keeps the total, where slow sellers' parts are less than a case each.
    chance = keyed_uniforms(name_keys(names), scenario.settings.start.toordinal(), SAMPLE)
    cases = np.floor(extra[_places(names, scenario.catalogue.names)] / products.case_pack + chance)
    first_review = np.arange(len(names)), products.first_review_day.clip(max=6)
    orders[first_review] += cases.astype(np.int64) * products.case_pack
    return replace(shard, planned_orders=orders)


def _weekly_excess(plan: Plan) -> Floats:
    """The network's units over its limits, or under them if negative, for the load that is furthest over."""
    limited = plan.counted & ~plan.floor & ~plan.stored
    gaps = np.where(limited, plan.without_costs - plan.amount, 0) * plan.scale
    by_load = np.zeros((len(plan.capacity.loads), gaps.shape[1]))
    np.add.at(by_load, plan.capacity.load_of, gaps)
    load = int(np.argmax(by_load.clip(0).sum(axis=1)))
    unlimited = ~limited[plan.capacity.load_of == load].any(axis=0)
    return np.where(unlimited, -np.inf, by_load[load])


def _places(names: pl.Series, among: pl.Series) -> np.ndarray:
    return names.cast(pl.Enum(among)).to_physical().to_numpy()
