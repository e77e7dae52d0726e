"""Past deliveries, and what can be learned from those that were known on some day.

If the receipts list no open orders, the overdue orders of the book are added. Cancelled lines do not count,
so a history from which hopeless orders were cancelled makes overdue ones look too likely to come. Where a
line came in part, the rest counts as short, unless a status says that it is open or the file also lists open
orders. A line that came on two days counts as one truck that came on either, in proportion, which widens the
ranges a little.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dockprice.base.arrays import Ints
from dockprice.base.problems import InputError, Remedy
from dockprice.exports.orders.open_lines import Book
from dockprice.exports.reading import Reading
from dockprice.receiving.learning import Past, learn_shifts
from dockprice.receiving.shifts import EARLIEST, Shifts
from dockprice.scenario.references import floats, ints
from dockprice.scenario.vendor_names import places_of_vendors
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import as_date
from dockprice.tables import ROW, Table

REMEMBERED = 365  # days
_due, _received = pl.col("due"), pl.col("received")


@dataclass(frozen=True)
class History:
    """`rows` has one for each delivery and day of receipt, and one with no `received` for what is open."""

    lines: Table
    rows: pl.DataFrame  # `_vendor`, `_node` (or -1), `due`, `received`, `weight`, `filled` and `redated`
    vendors: pl.Series  # Rows that name none count as a further vendor.
    places: Ints  # of each of the orders' vendors among those, or -1; and a last -1
    reading: Reading | None

    def known_until(self, today: int) -> int:
        """The first day of which the receipts say nothing."""
        last = self.rows.select(_received.filter(_received < today).max()).item()
        return today if last is None else last + 1

    def first_day(self, today: int) -> int:
        """Of the calendar that learning needs."""
        return max(int(ints(self.rows["due"]).min()), self.known_until(today) - REMEMBERED) - 2 * EARLIEST

    def known(self, days: OpenDays, today: int, since: int | None = None) -> tuple[pl.DataFrame, Past]:
        """The deliveries that were due before today. A receipt is known from the next morning."""
        until = self.known_until(today)
        rows = self.rows.filter(_due.is_between(since or until - REMEMBERED, until - 1))
        rows = rows.with_columns(pl.when(_received < until).then(pl.col("received", "filled")))
        calendar = _calendar(days, today)
        node = ints(rows["_node"]) % len(calendar.nodes)
        shift = calendar.open_before(node, ints(rows["received"].fill_null(until))) - calendar.open_before(
            node, ints(rows["due"])
        )
        came = rows["received"].is_not_null().to_numpy()
        return rows, Past(
            ints(rows["_vendor"]), shift, came, floats(rows["weight"]), 1 - floats(rows["filled"])
        )

    def learn(self, days: OpenDays, today: int) -> Shifts:
        """By its own vendors."""
        past = self.known(days, today)[1]
        if not past.came.any():
            message = (
                f"has no delivery that was due and came before today, {as_date(today)}, so nothing can be "
                "learned"
            )
            instead = Remedy("on_time", when="to state how many keep their day")
            raise InputError(self.lines.problem(message, None, None, instead, code="no-history"))
        return learn_shifts(past, len(self.vendors) + 1)


def build_history(
    past: Table, orders: Book | None, nodes: pl.Series, vendors: pl.Series, reading: Reading | None = None
) -> History:
    """Orders that are still open have not had their chance to be late, so they count too.

    If the past lines have none, those of the `orders` that were due in the same weeks are added.
    """
    lines = past.frame
    # Without numbers, only lines of products can be parts of one delivery.
    grouped = "order" in past.headers or "product" in past.headers
    named = pl.coalesce("shipment", "order", pl.lit("") if grouped else pl.col(ROW).cast(pl.String))
    size = pl.when(pl.col("units").count() == pl.len()).then("units").otherwise("part").clip(1e-9)
    lines = lines.with_columns(_delivery=pl.struct(named, "vendor", "node", "due_on").rank("dense"))
    lines = lines.with_columns(weight=(size / size.sum()).over("_delivery"))
    rows = lines.group_by("_delivery", "received_on", maintain_order=True).agg(
        pl.col("vendor", "node", "due_on").first(),
        pl.col("weight").sum(),
        filled=(
            (pl.col("filled").clip(0, 1) * pl.col("weight")).sum()
            / pl.col("weight").filter(pl.col("filled").is_not_null()).sum()
        ).fill_nan(None),
        redated=(pl.col("first_due_on") != pl.col("due_on")).any(),
    )
    if orders and not rows["received_on"].has_nulls():
        key = "vendor", "order", "node", "due_on"
        whole = orders.lines.frame.with_columns(due_on=pl.coalesce("overdue_since", "due_on")).filter(
            ~pl.col("in_yard")
        )
        whole = whole.filter(pl.col("_whole").all().over(key)).select(key)
        waiting = pl.concat([whole, orders.unexpected.select(key)]).unique(maintain_order=True)
        waiting = waiting.join(
            lines.drop_nulls("order"), on=["order", "due_on"], how="anti", maintain_order="left"
        )
        waiting = waiting.filter(
            pl.col("due_on").is_between(rows["received_on"].min(), rows["received_on"].max())
        )
        rows = pl.concat([rows, waiting.drop("order").with_columns(weight=1.0)], how="diagonal")
    own = _named_once(past.frame["vendor"], rows["vendor"])
    rows = rows.select(
        "weight",
        "filled",
        pl.col("redated").fill_null(False),
        _vendor=_places(rows["vendor"], own).fill_null(len(own)),
        _node=_places(rows["node"], nodes).fill_null(-1),
        due=pl.col("due_on").cast(pl.Int64),
        received=pl.col("received_on").cast(pl.Int64),
    )
    places = np.append(ints(places_of_vendors(vendors, own).fill_null(-1)), -1)
    return History(past, rows.sort(pl.all()), own, places, reading)


def _named_once(received: pl.Series, all_names: pl.Series) -> pl.Series:
    """The vendors of the receipts, and those of open orders that are none of these."""
    names, others = received.drop_nulls().unique().sort(), all_names.drop_nulls().unique().sort()
    return pl.concat([names, others.filter(places_of_vendors(others, names).is_null())])


def _places(cells: pl.Series, known: pl.Series) -> pl.Series:
    names = cells.drop_nulls().unique()
    return cells.replace_strict(names, places_of_vendors(names, known), default=None, return_dtype=pl.Int64)


def _calendar(days: OpenDays, today: int) -> OpenDays:
    """With a last node for any other, which is open when most are.

    Limits of 0 are known for the coming weeks only. A weekday that they close in all is taken as always
    closed.
    """
    now = today - days.first_day
    weekdays = days.nodes[:, now : now + 28].reshape(-1, 4, 7).sum(axis=1) > 0
    weekdays |= ~weekdays.any(axis=1, keepdims=True)
    nodes = days.nodes & weekdays[:, (np.arange(days.nodes.shape[1]) - now) % 7]
    return OpenDays(
        days.first_day, np.vstack([nodes, 2 * nodes.sum(axis=0) >= len(nodes)]), days.vendors, days.guessed
    )
