"""Two docks and four vendors with no chance in them, so that every miss has a cause that is known."""

from functools import cache

import numpy as np
import polars as pl

from dockprice import search
from dockprice.simulation.result import order_table
from tests.searching.paper_cases import two_docks
from tests.simulation.scenarios import day, one_product, run

VENDORS = ["A", "B", "C", "D"]
WHOLE = {"first_day": day(0), "last_day": day(20)}


def docks(far=None, ignoring=(), **tables):
    """Each vendor brings 1,750 a week. Far costs `far` more a kilo, and the plan wants half of all there."""
    rows = two_docks(Near=3500.0, Far=3500.0)
    for number, product in enumerate(rows["products"]):
        product["vendor"] = VENDORS[number % 4]
    rows["vendors"] = [
        {"vendor": name, "lead_time_days": 0.0, "follows_costs": "no" if name in ignoring else "yes"}
        for name in VENDORS
    ]
    rows["sourcing"] = [
        {"vendor": name, "node": dock, "cost_per_weight": cost}
        for name in VENDORS
        for dock, cost in [("Near", 1.0), ("Far", 1 + (far or {}).get(name, 1.0))]
    ]
    return one_product(**rows | tables)


@cache
def searched():
    return search(docks(), trials=2)


def placed(real=None, costs=None):
    """The orders of the three weeks. Each comes on the day that it is placed."""
    real, weeks = real or docks(), []
    costs = np.broadcast_to(searched().costs if costs is None else costs, (3, 3))
    for week in range(3):
        played = run(real, costs[:, [week] * 3], keep_orders=True)
        weeks.append(order_table(real.settings, real.network, played).with_columns(order_date=day(7 * week)))
    number = pl.int_range(pl.len()).cast(str)
    return pl.concat(weeks).select("vendor", "node", "product", "order_date", "units", order=number)


def came(orders):
    return orders.rename({"order_date": "date"})
