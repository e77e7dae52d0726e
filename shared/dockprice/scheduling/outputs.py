"""Turn a plan into the tables that the planner and the ERP get."""

import numpy as np
import polars as pl

from dockprice.scenario.limits import MEASURES
from dockprice.scenario.references import ints
from dockprice.scheduling.book import Book
from dockprice.scheduling.columns import from_schedule
from dockprice.scheduling.deliveries import LOCKED, NOTICE, OVERDUE
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import as_date, loads_of
from dockprice.scheduling.planning import FIXED, MOVED, Plan
from dockprice.scheduling.result import ScheduleResult, ScheduleSummary
from dockprice.scheduling.rules import Rules
from dockprice.scheduling.still_over import amount, still_over
from dockprice.tables import ROW
from dockprice.tables.names import folded
from dockprice.tables.texts import as_text, cell_words

_WINDOW = ("earliest_on", "latest_on")


def build_result(inputs: Inputs, rules: Rules, plan: Plan) -> ScheduleResult:
    orders = _orders(inputs, plan)
    _note_moves_beyond_limits(inputs, plan)
    _note_moves_to_weekends(inputs, plan)
    _note_part_pallets(inputs, plan)
    changes = orders.filter("moved").sort("vendor", "due_on", "order", maintain_order=True)
    amounts = [name for name in (*MEASURES, "value") if name in _measures(inputs) or orders[name].count()]
    flagged = orders.filter("flagged").sort("vendor", "due_on", "order", maintain_order=True)
    top_ups = plan.lines.filter("top_up").select(
        "order", "vendor", "product", "units", pl.col("value").round(2)
    )
    return ScheduleResult(
        _summary(inputs, rules, plan, orders),
        _users_rows(inputs, plan, orders),
        changes.select(
            *("vendor", "order", "node", "due_on", "new_node", "new_due_on", "days_moved", "lines"),
            *(pl.col(name).round(6) for name in amounts),
            "reason",
        ),
        _load(plan, rules),
        still_over(plan, rules),
        flagged.select("vendor", "order", "node", "due_on", "expected_on", "reason"),
        top_ups,
        inputs.warnings,
        orders.select(
            *("vendor", "order", "node", pl.col("arrival").cast(pl.Date).alias("arrives_on")),
            *("new_node", "expected_on", *amounts, "reason"),
        ),
    )


def _measures(inputs: Inputs) -> list[str]:
    limited = {load.measure for load in loads_of(inputs.capacity.frame)}
    return list(dict.fromkeys(load.measure for load in inputs.loads if load.measure in limited))


def _orders(inputs: Inputs, plan: Plan) -> pl.DataFrame:
    """The book's deliveries as they came, each with what becomes of it."""
    own = plan.lines.filter(~pl.col("top_up")).select("_as_it_came", "_delivery").unique().sort("_as_it_came")
    added = plan.lines.filter("top_up").group_by("_delivery").agg(topped_up=pl.col("value").sum().round(2))
    final = plan.deliveries.join(added, on="_delivery", how="left", maintain_order="left")[own["_delivery"]]
    taken = "_new_node", "new_day", "new_arrival", "earliest", "latest", "short", "topped_up"
    orders = plan.as_it_came.with_columns(final.select(*taken, host="order", on_closed_day="closed"))
    orders = orders.filter(~pl.col("outside")).with_columns(
        moved=MOVED,
        joined=pl.col("host").ne_missing(pl.col("order")),
        due_on=pl.col("due").cast(pl.Date),
        expected_on=pl.col("new_arrival").cast(pl.Date),
        new_node=pl.lit(inputs.nodes).gather("_new_node"),
        days_moved=pl.col("new_day") - pl.col("due"),
        overdue=pl.col("held").eq_missing(OVERDUE),
    )
    new_day = pl.when("overdue", ~pl.col("locked")).then("new_arrival").otherwise("new_day")
    waits = pl.col("new_arrival") != pl.col("new_day")
    return orders.with_columns(
        new_due_on=new_day.cast(pl.Date),
        earliest_on=pl.when(FIXED).then(new_day).otherwise("earliest").cast(pl.Date),
        latest_on=pl.when(FIXED).then(new_day).otherwise("latest").cast(pl.Date),
        overdue_since=pl.when("overdue").then(pl.coalesce("overdue_since", "due_on")),
        flagged=pl.col("overdue") | waits | pl.col("short").is_not_null(),
        reason=_reason(orders, plan),
    )


def _reason(orders: pl.DataFrame, plan: Plan) -> pl.Expr:
    def money(name: str) -> pl.Expr:
        return pl.col(name).round(2).cast(pl.String).str.strip_suffix(".0")

    overload, waits = pl.lit(_overloads_left_behind(orders, plan)), pl.col("new_arrival") != pl.col("new_day")
    change = (
        pl.when("joined")
        .then(pl.format("joined to {}, as it was under the vendor's minimum of {}", "host", money("minimum")))
        .when("moved", "closed")
        .then(pl.format("it cannot be delivered on {}, a closed day", "due_on"))
        .when("moved")
        .then(overload.fill_null("makes room for another order"))
        .when("overdue")
        .then(pl.format("overdue; expected on {}", "expected_on"))
        .when(waits)
        .then(pl.format("due on a closed day; expected on {}", "expected_on"))
    )
    held = pl.when("locked").then(pl.lit(LOCKED)).when(pl.col("held") == NOTICE).then(pl.lit(NOTICE))
    minimum = (
        pl.when(pl.col("short").is_not_null())
        .then(pl.format("{} under the vendor's minimum of {}", money("short"), money("minimum")))
        .otherwise(
            pl.format(
                "topped up by {} to reach the vendor's minimum of {}", money("topped_up"), money("minimum")
            )
        )
    )
    reason = pl.concat_str(held, change, minimum, separator="; ", ignore_nulls=True)
    return pl.when(reason != "").then(reason)


def _overloads_left_behind(orders: pl.DataFrame, plan: Plan) -> pl.Series:
    """For each moved order, in words, the limit that it was in and that was exceeded by the largest part."""
    limits, excess = plan.limits, plan.limits.excess(plan.before)
    moved = np.flatnonzero(orders["moved"].to_numpy())
    place, cell = limits.cells_of(ints(orders["_node"])[moved], ints(orders["arrival"])[moved])
    delivery = plan.lines.unique("_as_it_came").sort("_as_it_came")["_delivery"].gather(orders["_delivery"])
    counts = (excess[cell] > 0) & (plan.size[ints(delivery)[moved[place]], limits.load[cell]] > 0)
    place, cell = place[counts], cell[counts]
    ranked = np.lexsort((-excess[cell] / np.maximum(limits.limit[cell], 1e-9), place))
    worst = ranked[np.unique(place[ranked], return_index=True)[1]]
    cells, which = np.unique(cell[worst], return_inverse=True)
    texts = [
        f"{node} was {amount(excess[at], limits.loads[load])} over its limit "
        f"{'on' if per == 'day' else 'in the week of'} {as_date(day)}"
        for at, (node, per, day, load) in zip(
            cells, limits.cells[cells].select("node", "per", "day", "_load").rows(), strict=True
        )
    ]
    reasons = pl.repeat(None, len(orders), dtype=pl.String, eager=True)
    return (
        reasons.scatter(moved[place[worst]], pl.Series(texts, dtype=pl.String).gather(which))
        if texts
        else reasons
    )


def _users_rows(inputs: Inputs, plan: Plan, orders: pl.DataFrame) -> pl.DataFrame:
    book = inputs.book
    own = plan.lines.filter(~pl.col("outside"), ~pl.col("top_up")).select(
        ROW, "delivery_part", _delivery="_as_it_came", _own_earliest="earliest_on", _own_latest="latest_on"
    )
    facts = "_delivery", "host", "new_node", "new_due_on", "reason", "overdue_since", *_WINDOW
    own = own.join(orders.select(*facts, elsewhere=pl.col("_new_node") != pl.col("_node")), on="_delivery")
    rows = book.rows.cells.select(ROW).join(own, on=ROW, how="left", maintain_order="left")
    rows = rows.with_columns(book.read.select(_node="node", _due_on="due_on"), _state=book.states)
    # An overdue order is expected after its own window. The end that is filled in must not cross the other.
    earliest, latest = (pl.col(name) for name in _WINDOW)
    added = rows.select(
        *([] if book.numbered else [pl.col("host").alias("order")]),
        *(["delivery_part"] if book.numbered and rows["delivery_part"].count() else []),
        new_node=pl.when("elsewhere").then("new_node").otherwise("_node"),
        new_due_on=pl.coalesce("new_due_on", "_due_on"),
        reason=pl.coalesce("reason", pl.format("{}; not counted", "_state")),
        earliest_on=pl.when(earliest > pl.col("_own_latest")).then("_own_latest").otherwise(earliest),
        latest_on=pl.when(latest < pl.col("_own_earliest")).then("_own_earliest").otherwise(latest),
        **({"overdue_since": "overdue_since"} if rows["overdue_since"].count() else {}),
    )
    return _beside(book, added)


def _beside(book: Book, added: pl.DataFrame) -> pl.DataFrame:
    """The user's cells all stay. Only those that an earlier run wrote are replaced."""
    theirs = book.rows.named()
    if not from_schedule(book.rows):
        theirs = theirs.rename({n: f"{n}_as_it_came" for n in ("new_node", "new_due_on") if n in theirs})
    if "schedule_reason" in theirs or ("reason" in theirs and not from_schedule(book.rows)):
        added = added.rename({"reason": "schedule_reason"})
    for header in theirs.columns:  # The reader could not tell such a header from the one that is added.
        if name := next((name for name in _WINDOW if folded(header) == folded(name)), None):
            own, applied = theirs[header], added[name]
            if own.dtype != pl.Date:
                own, applied = as_text(own), as_text(applied)
            stays = cell_words(own).is_not_null() | applied.is_null()
            added = added.with_columns(own.zip_with(stays, applied).alias(name)).rename({name: header})
    return theirs.with_columns(added)


def _load(plan: Plan, rules: Rules) -> pl.DataFrame:
    """From today to the last day that has work, without the closed days."""
    cells = plan.limits.cells.with_columns(before=plan.before, after=plan.after, on_order=plan.on_order)
    last = max(
        ints(frame[name]).max(initial=0)
        for frame, name in ((plan.as_it_came, "arrival"), (plan.deliveries, "new_arrival"))
    )
    members = cells.with_row_index("_cell").select("_cell", "_nodes", "day").explode("_nodes")
    at = (ints(members["day"]) - plan.days.first_day).clip(0, plan.days.nodes.shape[1] - 1)
    is_open = (
        np.bincount(ints(members["_cell"]), plan.days.nodes[ints(members["_nodes"]), at], len(cells)) > 0
    )
    weekly, used = pl.col("per") == "week", pl.col("before") + pl.col("after") > 0
    within = pl.col("day").is_between(rules.first_day - 6 * weekly.cast(pl.Int64), last)
    shown = cells.filter("counted", used | (within & (weekly | pl.Series(is_open))))
    return shown.select(
        *(
            "node",
            pl.col("day").cast(pl.Date).alias("date"),
            "measure",
            "category",
            "limit",
            "before",
            "after",
            "per",
        ),
        *(["on_order"] if plan.on_order.any() else []),
    )


def _note_moves_beyond_limits(inputs: Inputs, plan: Plan) -> None:
    """Warn of orders that move to a day with no limit, as when dated limits end before the windows do."""
    moved = plan.deliveries.filter(MOVED)
    place = plan.limits.cells_of(ints(moved["_new_node"]), ints(moved["new_arrival"]))[0]
    limited = inputs.capacity.frame["_nodes"].explode().implode()
    beyond = moved.filter(
        ~pl.Series(np.isin(np.arange(len(moved)), place)), pl.col("_new_node").is_in(limited)
    )
    if len(beyond):
        node, day = inputs.nodes[beyond["_new_node"][0]], as_date(beyond["new_day"][0])
        message = f"has no limit for {node!r} on {day}, so that day is taken to have room"
        inputs.capacity.warnings.append(
            inputs.capacity.problem(f"{message} (orders moved to such days: {len(beyond):,})")
        )


def _note_moves_to_weekends(inputs: Inputs, plan: Plan) -> None:
    """Warn of orders that move to a weekend at a node that is only assumed to be open then."""
    daily = inputs.capacity.frame.filter(per="day")["_nodes"].explode().implode()
    unstated = inputs.weekdays.is_null().arg_true().cast(pl.Int64).implode()
    node, weekend = pl.col("_new_node"), pl.col("new_day").cast(pl.Date).dt.weekday() > 5
    if len(moved := plan.deliveries.filter(MOVED, weekend, node.is_in(unstated), ~node.is_in(daily))):
        message = (
            f"has no daily limit for {inputs.nodes[moved['_new_node'][0]]!r}, so it is taken to be open at "
            "weekends; to close it then, give it a limit with per set to day, or open_days in a scenario "
            f"(orders moved to a Saturday or Sunday: {len(moved):,})"
        )
        inputs.capacity.warnings.append(inputs.capacity.problem(message))


def _note_part_pallets(inputs: Inputs, plan: Plan) -> None:
    """Warn where rounding each delivery up to whole pallets puts a search's orders over its limits."""
    parts, whole = (float(frame["pallets"].sum()) for frame in (plan.lines, plan.deliveries))
    if inputs.book.from_search and "pallets" in _measures(inputs) and whole > 1.05 * parts:
        message = (
            f"part pallets round up for each delivery, so the {parts:,.0f} pallets that a search counts in "
            f"these and the open orders are {whole:,.0f} here"
        )
        inputs.book.lines.warnings.append(inputs.book.lines.problem(message))


def _summary(inputs: Inputs, rules: Rules, plan: Plan, orders: pl.DataFrame) -> ScheduleSummary:
    limits = plan.limits

    def by_measure(by_load: np.ndarray) -> dict[str, float]:
        own = np.array([load.measure for load in limits.loads])
        return {name: round(float(by_load[own == name].sum()), 6) + 0.0 for name in _measures(inputs)}

    before, after = (
        np.bincount(limits.load, limits.excess(use), len(limits.loads)) for use in (plan.before, plan.after)
    )
    counts = orders.select(
        orders=pl.len(),
        orders_moved=pl.col("moved").sum(),
        orders_to_other_nodes=(pl.col("_new_node") != pl.col("_node")).sum(),
        days_moved=pl.col("days_moved").abs().sum(),
        orders_locked=pl.col("locked").sum(),
        orders_overdue=pl.col("overdue").sum(),
        orders_joined=pl.col("joined").sum(),
        orders_topped_up=pl.col("host").filter(pl.col("topped_up").is_not_null()).n_unique(),
        orders_under_minimum=(pl.col("short").is_not_null() & ~pl.col("joined")).sum(),
    )
    return ScheduleSummary(
        over_before=by_measure(before),
        over_after=by_measure(after),
        over_lower_bound=by_measure(np.minimum(plan.bounds, after)),  # but for rounding, it is no higher
        rows=len(inputs.book.states),
        rows_not_counted=inputs.book.states.count(),
        **counts.row(0, named=True),
        **vars(rules),
    )
