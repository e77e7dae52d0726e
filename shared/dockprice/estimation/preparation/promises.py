"""How vendors keep their promised dates, learned from the purchase orders as `schedule` learns it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from dockprice.estimation.preparation.gaps import empty_table, with_rows
from dockprice.exports.account import Account
from dockprice.scenario.calendars import always_open, day_number
from dockprice.scenario.model import Scenario
from dockprice.scenario.shifts_table import build_shifts
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.history import build_history
from dockprice.scheduling.learned import describe
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.result import Learned
from dockprice.tables import Table

_FEWEST = 10  # deliveries. Fewer say less of the vendors than the guess that learning starts from.
_DAYS_AHEAD = 28  # of the calendar, from which learning tells the weekdays that are worked


class Kept(NamedTuple):
    """As `scheduling.learned.describe` gives them."""

    summary: Learned
    vendors: pl.DataFrame
    shifts: pl.DataFrame


def learn_promises(scenario: Scenario, orders: pl.DataFrame, account: Account) -> Kept | None:
    """From the clean `orders`. The lines of one vendor, node and promised day are one delivery."""
    network, today = scenario.network, day_number(scenario.settings.start)
    lines = orders.drop_nulls("expected_on").select(
        *("vendor", "node", "units"),
        **dict.fromkeys(("shipment", "order"), pl.lit("")),
        **dict.fromkeys(("due_on", "first_due_on"), pl.col("expected_on")),
        received_on="delivered_on",
        part=1.0,
        filled=pl.lit(None, pl.Float64),  # Short deliveries are in the vendors' fill rates.
        _row=0,
    )
    if lines["received_on"].is_null().all():
        return None
    table, nodes = Table(lines, "purchase orders"), pl.Series(network.nodes.names)
    history = build_history(table, None, nodes, pl.Series(network.vendor_names))
    first = min(history.first_day(today), today)
    is_open = (network.open_days or always_open(len(nodes))).is_open(
        as_date(first), today - first + _DAYS_AHEAD
    )
    days = OpenDays(first, is_open, np.ones_like(is_open[:1]), np.zeros_like(is_open))
    past = history.known(days, today)[1]
    if round(past.weight[past.came].sum()) < _FEWEST:
        what = (
            f"fewer than {_FEWEST} past deliveries have a promised date, so such dates are taken as certain"
        )
        account.add("assumed", "delivery_shifts", what)
        return None
    kept = Kept(*describe(history, days, today, pl.Series(scenario.catalogue.open_orders.vendor)))
    what = "past deliveries that show how vendors keep promised dates"
    account.add("used", "delivery_shifts", what, kept.summary.deliveries)
    account.warnings += table.warnings
    return kept


def with_shifts(scenario: Scenario, shifts: pl.DataFrame) -> Scenario:
    table, network = with_rows(empty_table("delivery_shifts"), shifts), scenario.network
    chances = build_shifts(table, pl.Series(network.vendor_names))
    return replace(scenario, network=replace(network, delivery_shifts=chances))
