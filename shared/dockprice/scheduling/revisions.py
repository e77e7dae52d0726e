"""What a planner decides after a first schedule: changes accepted or rejected, and new limits."""

from datetime import date

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.base.problems import InputError
from dockprice.scenario.limits import Load
from dockprice.scenario.references import ints
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.limits import Limits
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.tables import ROW, Table

HOLDS = pl.col("withdrawn").is_null()  # of a settled change
_MOVES = (pl.col("new_node") != pl.col("node")) | (pl.col("new_due_on") != pl.col("due_on"))
_DELIVERY = ("vendor", "order", "node", "due")


def as_they_stand(
    lines: pl.DataFrame, settled: pl.DataFrame, numbered: bool, nodes: pl.Series, today: date
) -> pl.DataFrame:
    """The settled changes under the names that their orders have now, and why any is `withdrawn`.

    An order is known by its number, so its vendor's name may have been corrected. A change that the orders
    show as made becomes one to stay where it is.
    """
    settled = settled if "withdrawn" in settled else settled.with_columns(withdrawn=pl.lit(None, pl.String))
    book = (
        lines.filter(~pl.col("outside")).select(*_DELIVERY[:3], due_on=pl.col("due").cast(pl.Date)).unique()
    )
    rest, found, names = settled.filter(HOLDS), [settled.filter(~HOLDS)], book.columns
    as_made = {"node": "new_node", "due_on": "new_due_on"}
    for unknown in (), ("vendor" if numbered else "order",):
        keys = [name for name in names if name not in unknown]
        known = book.filter(pl.struct(keys).is_unique()).select(*keys, _now=pl.struct(names))
        for made in {}, as_made:
            own = [made.get(name, name) for name in keys]
            rest = rest.join(known, left_on=own, right_on=keys, how="left", nulls_equal=True)
            matched = pl.col("_now").is_not_null() & ~(pl.col("rejected") & bool(made))
            found.append(rest.filter(matched).with_columns(pl.col("_now").struct.unnest()).drop("_now"))
            rest = rest.filter(~matched).drop("_now")
    rows = pl.concat([*found, rest.with_columns(withdrawn=pl.lit("gone"))])
    moves = HOLDS & ~pl.col("rejected") & _MOVES
    why = (
        pl.when(moves, pl.col("new_due_on") < today)
        .then(pl.lit("past"))
        .when(moves, ~pl.col("new_node").is_in(nodes.implode()))
        .then(pl.lit("no-node"))
    )
    return rows.with_columns(withdrawn=pl.coalesce("withdrawn", why))


def with_closed_withdrawn(
    settled: pl.DataFrame,
    lines: pl.DataFrame,
    deliveries: pl.DataFrame,
    size: Floats,
    limits: Limits,
    days: OpenDays,
    nodes: pl.Series,
) -> pl.DataFrame:
    """`lines`, `deliveries` and their `size` are as they came. A limit of 0 is closed to what it counts."""
    settled = settled.with_row_index("_change")
    moves = _deliveries(lines, settled.filter(HOLDS, ~pl.col("rejected"))).filter(_MOVES)
    node, day = (
        ints(moves["new_node"].cast(pl.Enum(nodes)).to_physical()),
        ints(moves["new_due_on"].cast(int)),
    )
    own = ints(moves["_delivery"])
    closed = ~days.at(node, ints(deliveries["_vendor"])[own], day)
    place, cell = limits.cells_of(node, day)
    closed[place[(limits.limit[cell] == 0) & (size[own[place], limits.load[cell]] > 0)]] = True
    is_closed = pl.col("_change").is_in(moves["_change"].gather(np.flatnonzero(closed)).implode())
    why = pl.when(is_closed).then(pl.lit("closed")).otherwise("withdrawn")
    return settled.with_columns(withdrawn=why).drop("_change")


def with_rejected_locked(lines: pl.DataFrame, settled: pl.DataFrame) -> pl.DataFrame:
    rejected = _deliveries(lines, settled.filter(HOLDS, "rejected"))["_delivery"]
    return lines.with_columns(pl.col("locked") | pl.col("_delivery").is_in(rejected.implode()))


def with_accepted_moved(
    lines: pl.DataFrame, as_it_came: pl.DataFrame, settled: pl.DataFrame, nodes: pl.Series
) -> pl.DataFrame:
    """They are locked at their new node and day, with any order that has been joined to them."""
    settled = settled.filter(HOLDS)
    accepted = _deliveries(as_it_came, settled.filter(~pl.col("rejected")))
    rejected = _deliveries(as_it_came, settled.filter("rejected"))  # One order keeps its whole shipment.
    accepted = accepted.join(rejected, on="_delivery", how="anti")
    in_part = pl.col("lines") != pl.col("_lines") if "lines" in settled else False
    if len(twins := accepted.filter(pl.struct(_DELIVERY).is_duplicated() | in_part)):
        raise InputError(
            (
                f"order {twins['order'][0]} has several deliveries or parts at one dock on one day, so it "
                "is not clear which change was accepted; leave its changes undecided"
            ),
            code="ambiguous-change",
        )
    now = lines.select("_delivery", "_as_it_came").unique()
    moves = accepted.join(now, left_on="_delivery", right_on="_as_it_came").select(
        _delivery="_delivery_right",
        node="new_node",
        _node=pl.col("new_node").cast(pl.Enum(nodes)).to_physical().cast(lines["_node"].dtype),
        due=pl.col("new_due_on").cast(pl.Int64),
        locked=True,
    )
    moves = moves.sort(pl.all()).unique("_delivery", keep="first")
    own = lines.select("_delivery").join(moves, on="_delivery", how="left", maintain_order="left")
    return lines.with_columns(pl.coalesce(own[name], name) for name in ("node", "_node", "due", "locked"))


def set_decided(lines: Table, decided: pl.DataFrame, nodes: pl.Series) -> None:
    """A line stays at its own node if the other is no longer known."""
    keys = decided.with_columns(pl.col("row").cast(pl.UInt32).alias(ROW))
    own = lines.frame.select(ROW).join(keys, on=ROW, how="left", maintain_order="left")
    place = own["node"].cast(pl.Enum(nodes), strict=False)
    lines.frame = lines.frame.with_columns(
        pl.col("locked") | own["locked"].fill_null(False),
        pl.col("first_due_on").fill_null(own["first_due_on"]),
        due_on=pl.coalesce(own["due_on"], "due_on"),
        node=pl.coalesce(place.cast(pl.String), "node"),
        _node=pl.coalesce(place.to_physical().cast(lines.frame["_node"].dtype), "_node"),
    )


def set_limits(table: Table, new: pl.DataFrame) -> None:
    """Add a dated row for each of the limit's kinds, which wins over its other rows and over a closed day.

    It has the prices of the row that held on its date, or else of the limit's most general open row.

    `new` may say what each limit `was` when it was changed. It is then a warning if the table says otherwise
    now, or has lost the limit. One that `closes` shuts its node to goods that no limit counts, too.
    """
    are_earlier = "was" in new
    new = new.select(
        *LIMIT_KEY,
        _first="date",
        _amount="limit",
        _was="was" if are_earlier else pl.lit(None, pl.Float64),
        _closes="closes" if "closes" in new else False,
    )
    rows = table.frame.with_row_index("_at").join(new, on=LIMIT_KEY, nulls_equal=True)
    unknown = new.join(rows, on=LIMIT_KEY, how="anti", nulls_equal=True)
    for node, measure, category, per in unknown.select(LIMIT_KEY).unique(maintain_order=True).rows():
        message = f"has no limit for {node!r} in {Load(measure, category).label} a {per}"
        if not are_earlier:
            raise InputError(table.problem(f"{message} that could be changed", code="unknown-name"))
        message += " that is in use, so what was typed for it is left out"
        table.warnings.append(table.problem(message, code="limit-conflict"))
    daily, later = pl.col("per") == "day", (pl.col("week") - pl.col("_first")).dt.total_days()
    replaced = rows.filter(
        pl.when(daily).then(pl.col("date") == pl.col("_first")).otherwise(later.is_between(0, 6))
    )
    weekday = pl.lit(2, pl.Int64).pow(pl.col("_first").dt.weekday() - 1)
    holds = pl.all_horizontal(
        rule.fill_null(True)
        for rule in (
            pl.col("date") == pl.col("_first"),
            pl.col("_weekdays") & weekday > 0,
            pl.when(daily).then(-later).otherwise(later).is_between(0, 6),
        )
    )
    # These are the ranks of `daily_limits`, and are turned round among the rows that do not hold.
    ranks = pl.col("date").is_null(), pl.col("_weekdays").bitwise_count_ones().fill_null(8), later.is_null()
    rank = pl.struct(*ranks).rank("dense").cast(pl.Int64)
    closed = pl.coalesce("amount", "share").eq_missing(0)
    stated = rows.filter(holds).sort(rank, "amount").unique([*LIMIT_KEY, "_first"], keep="first")
    dated = pl.coalesce("date", "week").is_not_null() & (pl.col("amount") > 0)
    differs = ((pl.col("amount") - pl.col("_was")).abs() > 1e-6).fill_null(dated)
    table.warn(
        stated.filter(differs, pl.col("amount") != pl.col("_amount")).sort("_at", "_first"),
        "gives {node} a limit of {amount} on {_first}, but the {_amount} that was typed holds",
        code="limit-conflict",
    )
    added = rows.sort(closed, ~holds, pl.when(holds).then(rank).otherwise(-rank), "_at", "_first").unique(
        [*LIMIT_KEY, "kind", "_first"], keep="first", maintain_order=True
    )
    added = added.with_columns(
        date=pl.when(daily).then("_first"),
        week=pl.when(~daily).then("_first"),
        amount="_amount",
        share=None,
        _weekdays=None,
        _opens=True,
    )
    kept = table.frame.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(replaced["_at"].implode()))
    kept = kept.with_columns(_opens=False, _was=pl.lit(None, pl.Float64), _closes=False)
    table.frame = pl.concat([kept, added.select(kept.columns).cast(kept.schema)])


def closed_by_hand(table: Table) -> pl.DataFrame | None:
    """The cells of the new limits that `close` their nodes."""
    if "_closes" not in table.frame:
        return None
    return table.frame.filter("_closes").select(
        "_nodes", "per", day=pl.coalesce("date", "week").cast(pl.Int64)
    )


def _deliveries(lines: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    changes = changes.with_columns(due=pl.col("due_on").cast(pl.Int64))
    own = lines.filter(~pl.col("outside")).group_by(*_DELIVERY, "_delivery").agg(_lines=pl.len())
    return own.join(changes, on=_DELIVERY, nulls_equal=True)
