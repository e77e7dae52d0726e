"""The nodes and days that each delivery may take."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dockprice.base.arrays import Bools, Floats, Ints
from dockprice.base.problems import InputError
from dockprice.scenario.model import Scenario, row_owners
from dockprice.scenario.references import floats, ints
from dockprice.scheduling import products
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.solver.problem import LISTED, ONLY_NOW, OWN_NODE

_MOST_OPTIONS = 50_000_000


class Candidates(NamedTuple):
    """By `[option]`, sorted by delivery, node and day."""

    owner: Ints
    node: Ints
    day: Ints
    arrival: Ints  # It differs from the day where a delivery stays overdue, or on a closed day.
    freight: Floats  # beyond that to its own node
    standing: NDArray[np.int8]
    stays: Bools


def with_arrivals(deliveries: pl.DataFrame, days: OpenDays, today: int) -> pl.DataFrame:
    """Adds `arrival`, the day it comes if nothing is done."""
    node, vendor, due = (ints(deliveries[name]) for name in ("_node", "_vendor", "due"))
    day = np.where(deliveries["outside"].to_numpy(), due, np.maximum(due, today))
    return deliveries.with_columns(arrival=days.next_open(node, vendor, day))


def with_closed(deliveries: pl.DataFrame, days: OpenDays, today: int) -> pl.DataFrame:
    """Adds `closed`: the day for which it is booked, or on which it is expected, is known to be shut."""
    node, vendor, due, arrival = (ints(deliveries[name]) for name in ("_node", "_vendor", "due", "arrival"))
    booked = (due >= today) & days.is_shut(node, vendor, due)
    shut = booked | days.is_shut(node, np.full(len(node), -1), arrival)
    return deliveries.with_columns(closed=pl.Series(shut) & ~pl.col("outside") & ~pl.col("in_yard"))


def allowed_nodes(
    lines: pl.DataFrame, deliveries: pl.DataFrame, listed: pl.DataFrame, scenario: Scenario | None
) -> pl.DataFrame:
    """A row for each delivery and node, in order, with the window and the freight there.

    Every line must allow a node: by naming it in `other_nodes`, or else through the scenario's sourcing.
    """
    free = deliveries.filter(pl.col("held").is_null()).select("_delivery", "_vendor")
    texts = lines.select("_delivery", "other_nodes").unique().join(free, on="_delivery")
    texts = texts.with_columns(_texts=pl.len().over("_delivery"))
    offered = [texts.join(listed.cast({"_node": pl.Int64}), on="other_nodes")]
    if scenario:
        sourcing = products.routes(scenario).select("_vendor", "_node")
        offered.append(texts.filter(pl.col("other_nodes").is_null()).join(sourcing, on="_vendor"))
    agreed = (
        pl.concat(offered).group_by("_delivery", "_node").agg(listed=pl.len() == pl.col("_texts").first())
    )
    own = deliveries.select("_delivery", "_node", listed=False)
    pairs = (
        pl.concat([agreed.filter("listed"), own]).group_by("_delivery", "_node").agg(pl.col("listed").any())
    )
    facts = "_vendor", "first", "last", "ready", "needed", "due", "held", "units", "weight"
    pairs = pairs.sort("_delivery", "_node")
    pairs = pairs.hstack(deliveries.select(*facts, _own="_node")[pairs["_delivery"]])
    extra, to_shelf, freight = pl.lit(0), pl.lit(0), pl.lit(0.0)
    if scenario:
        pairs = pairs.join(
            products.routes(scenario), on=["_vendor", "_node"], how="left", maintain_order="left"
        )
        extra = pl.col("extra_days").fill_null(0)
        to_shelf = pl.lit(pl.Series(products.days_to_shelf(scenario)).gather(pairs["_node"]))
        units = pl.col("units").fill_null(1)
        freight = pl.col("per_unit") * units + pl.col("per_weight") * pl.col("weight").fill_null(units)
        freight = freight.fill_null(freight.max().over("_delivery")).fill_null(0)
    return pairs.select(
        *("_delivery", "_node", "_vendor", "due", "listed"),
        own=pl.col("_node") == pl.col("_own"),
        free=pl.col("held").is_null(),
        earliest=pl.max_horizontal("first", pl.col("ready") + extra),
        latest=pl.min_horizontal("last", pl.col("needed") - to_shelf),
        freight=freight,
    )


def list_candidates(
    deliveries: pl.DataFrame, pairs: pl.DataFrame, days: OpenDays, most_changes: int | None
) -> Candidates:
    """Every option of every delivery.

    Staying is one, whatever the window says, unless the day is closed and the delivery can leave it. If more
    must leave than may be changed, the first days' do.
    """
    own, free = pairs["own"].to_numpy(), pairs["free"].to_numpy()
    due, earliest, latest = (ints(pairs[name]) for name in ("due", "earliest", "latest"))
    has_window = free & (earliest <= latest)
    earliest, latest = np.where(has_window, earliest, due + 1), np.where(has_window, latest, due)
    first, last = (
        np.where(own, np.minimum(earliest, due), earliest),
        np.where(own, np.maximum(latest, due), latest),
    )
    start = np.append(0, np.cumsum(last - first + 1))
    if start[-1] > _MOST_OPTIONS:
        raise InputError(
            f"the orders have {start[-1]:,} days and docks to choose from, of {_MOST_OPTIONS:,} at most; "
            "narrow their windows, or schedule fewer weeks at a time",
            code="too-large",
        )
    pair = row_owners(start)
    day = np.arange(start[-1]) + (first - start[:-1])[pair]
    owner, node, vendor = (ints(pairs[name]) for name in ("_delivery", "_node", "_vendor"))
    allowed = (day >= earliest[pair]) & (day <= latest[pair]) & days.at(node[pair], vendor[pair], day)
    stays = own[pair] & (day == due[pair])
    leaves = deliveries["closed"].to_numpy() & (
        np.bincount(owner[pair[allowed]], minlength=len(deliveries)) > 0
    )
    if most_changes is not None:
        ranked = np.argsort(ints(deliveries["due"]), kind="stable")
        leaves[ranked] &= (leaves * ints(deliveries["orders"]))[ranked].cumsum() <= most_changes
    stays[stays] = ~leaves
    kept = allowed | stays
    pair, day, allowed, stays = pair[kept], day[kept], allowed[kept], stays[kept]
    arrival, freight = day.copy(), floats(pairs["freight"])
    arrival[stays] = ints(deliveries["arrival"])[~leaves]
    standing = np.where(pairs["listed"], LISTED, OWN_NODE).astype(np.int8)[pair]
    standing[~allowed] = ONLY_NOW
    return Candidates(
        owner[pair], node[pair], day, arrival, (freight - freight[own][owner])[pair], standing, stays
    )
