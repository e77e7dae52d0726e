"""Let a weekly run learn from the receipts and orders that were published before it was requested."""

from datetime import timedelta
from typing import NamedTuple

import polars as pl
from sqlalchemy import Connection

from dockprice.base.problems import InputError
from dockprice.scenario.model import Scenario
from dockprice.store import promotions, runs, series, trackings
from dockprice.tracking.api import with_orders
from dockprice.tracking.calibration.history import NO_HISTORY, WEEKS_KEPT
from dockprice.tracking.coverage import Record
from dockprice.tracking.learning import learned


class Published(NamedTuple):
    orders: Record | None = None
    costs: tuple[pl.DataFrame, ...] = ()
    corrections: pl.DataFrame | None = None


def published_for(connection: Connection, run_id: str, scenario: Scenario) -> Published:
    """Nothing for a run that was submitted by hand, which is searched as it stands."""
    run, since = runs.find(connection, run_id), scenario.settings.start - timedelta(weeks=WEEKS_KEPT)
    if run.trigger == "request" or not series.ensure(connection, run.series).learn:
        return Published()
    tracking = trackings.latest(connection, run.series, run.requested_at)
    orders = trackings.on_file(connection, run.series, "orders", since, run.requested_at)
    promoted = trackings.promoted_runs(connection, run.series, since, run.requested_at) if orders else ()
    tables = filter(None, (promotions.costs_of(connection, one.id) for one in promoted))
    return Published(
        orders,
        tuple(pl.DataFrame(rows, schema_overrides={"category": pl.String}) for rows in tables),
        trackings.load(connection, tracking).corrections if tracking and tracking.last_day >= since else None,
    )


def learn(scenario: Scenario, published: Published) -> tuple[Scenario, list[str]]:
    """The scenario to search, and notes for the result.

    Orders that are of no use do not stop the week's run.
    """
    orders, costs, corrections = published
    if orders is None and corrections is None:
        return scenario, []
    try:
        history = with_orders(NO_HISTORY, scenario, orders, costs) if orders else None
        taught = learned(scenario, history, corrections, workers=1)
    except InputError as error:
        return learned(scenario, None, corrections, workers=1), [
            f"The published orders were not used: {error}"
        ]
    sources = ["orders"] * (orders is not None) + ["receipts"] * (corrections is not None)
    return taught, [f"The scenario has learned from the published {' and '.join(sources)}."]
