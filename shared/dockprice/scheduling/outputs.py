"""Turn a plan into the tables that the planner and the ERP get."""

import numpy as np
import polars as pl

from dockprice.base.progress import Progress
from dockprice.exports.orders.columns import AMOUNTS
from dockprice.exports.orders.updates import erp_files
from dockprice.scenario.references import ints
from dockprice.scheduling.cautions import note_cautions
from dockprice.scheduling.deliveries import OVERDUE, size_of
from dockprice.scheduling.expected import Expected, by_measure, expect, load_columns, summary_fields
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.learned import describe
from dockprice.scheduling.plan import FIXED, MOVED, Plan
from dockprice.scheduling.reasons import reason
from dockprice.scheduling.result import Learned, ScheduleResult, ScheduleSummary
from dockprice.scheduling.rules import Rules
from dockprice.scheduling.still_over import still_over
from dockprice.scheduling.users_rows import users_rows
from dockprice.tables import ROW

_LEAST_SHOWN = 0.005  # the part of its limit that a day after the last order must expect, to have a row
_OWN_LINES = ~pl.col("outside") & ~pl.col("top_up")
_UNEXPECTED = {"undated": "has no date, so it takes no room", "stale": "is long overdue, so it takes no room"}


def build_result(inputs: Inputs, rules: Rules, plan: Plan, progress: Progress) -> ScheduleResult:
    progress("Adding up the result", 0)
    expected, book, history = expect(inputs, rules, plan), inputs.book, inputs.history
    deliveries = _orders(inputs, plan, expected)
    orders = _by_order(deliveries, plan)
    learned, vendors, shifts = (
        describe(history, plan.days, rules.first_day, deliveries["_vendor"]) if history else (None,) * 3
    )
    note_cautions(inputs, plan)
    amounts = [name for name in AMOUNTS if name in inputs.measures or orders[name].count()]
    top_ups = plan.lines.filter("top_up").select(
        "order", "vendor", "product", "units", pl.col("value").round(2)
    )
    moved = deliveries.filter("moved").select("new_node", "new_due_on", _as_it_came="_delivery")
    moves = plan.lines.filter(_OWN_LINES).select(ROW, "_as_it_came").join(moved, on="_as_it_came")
    erp = erp_files(book, moves)
    changes = orders.filter("moved").sort("vendor", "due_on", "order", maintain_order=True)
    numbers = changes.select("_own").with_row_index("change")
    categories = {load.label: size_of(load) for load in inputs.loads if load.category is not None}
    by_category = plan.lines.filter(_OWN_LINES).group_by("_as_it_came").agg(**categories)
    by_category = by_category.rename({"_as_it_came": "_delivery"})
    return ScheduleResult(
        _summary(inputs, rules, plan, orders, expected, learned),
        users_rows(inputs, plan, deliveries),
        _changes(inputs, changes, plan, amounts),
        _load(inputs, plan, rules, expected),
        still_over(plan, rules),
        _flagged(inputs, orders),
        top_ups,
        (*inputs.warnings, *(erp.warnings if erp else ())),
        deliveries.join(by_category, on="_delivery", how="left", maintain_order="left").select(
            *("vendor", "order", "node", pl.col("arrival").cast(pl.Date).alias("arrives_on")),
            *("new_node", "expected_on", *amounts, "reason", *categories),
        ),
        book.reading,
        erp,
        _gains(orders) if expected else None,
        vendors,
        shifts,
        history.reading if history else None,
        plan.lines.filter(_OWN_LINES).select(ROW, "_own").join(numbers, on="_own").drop("_own"),
        settled=plan.settled,
    )


def _gains(orders: pl.DataFrame) -> pl.DataFrame:
    """A row for each count of changes at which the list can be cut. A shipment is not cut."""
    ranked = orders.filter("moved").drop_nulls("rank").sort("rank", "order").with_row_index("changes", 1)
    return ranked.unique("rank", keep="last", maintain_order=True).select(
        "changes", "rank", "vendor", "order", "gain_so_far"
    )


def _by_order(deliveries: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """With a row for each order of a shipment, since each has its own vendor to tell."""
    lines = plan.lines.filter(_OWN_LINES)
    sums = (pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in AMOUNTS)
    orders = lines.drop_nulls("shipment").sort("_own", *AMOUNTS).group_by("_own", maintain_order=True)
    shipped = orders.agg(
        pl.col("order", "vendor", "shipment").first(),
        *sums,
        lines=pl.len(),
        _delivery=pl.col("_as_it_came").first(),
    )
    alone = deliveries.join(shipped, on="_delivery", how="anti", maintain_order="left")
    alone = alone.join(
        lines.select("_own", _delivery="_as_it_came").unique(), on="_delivery", maintain_order="left"
    )
    together = shipped.join(
        deliveries.drop(shipped.drop("_delivery").columns, strict=False),
        on="_delivery",
        maintain_order="left",
    )
    return pl.concat([alone, together], how="diagonal_relaxed")


def _changes(inputs: Inputs, changes: pl.DataFrame, plan: Plan, amounts: list[str]) -> pl.DataFrame:
    lines = plan.lines.filter(_OWN_LINES, pl.col("_own").is_in(changes["_own"].implode()))
    number = pl.concat_str("line", "schedule_line", separator="/", ignore_nulls=True).replace("", None)
    lines = lines.with_columns(_number=number).sort(
        pl.col("_number").str.len_chars(), "_number", "vendor_name"
    )
    named = lines.group_by("_own").agg(
        line_numbers=pl.col("_number").drop_nulls().unique(maintain_order=True).str.join("; "),
        vendor_name=pl.coalesce("vendor_name", "vendor").first(),
    )
    emails = inputs.vendor_rules["email"]
    return changes.join(named, on="_own", how="left", maintain_order="left").select(
        *("vendor", "order", "node", "due_on", "new_node", "new_due_on", "days_moved", "lines"),
        *(pl.col(name).round(6) for name in amounts),
        *("reason", pl.col("line_numbers").replace("", None), "vendor_name"),
        *(["shipment"] if plan.lines["shipment"].count() else []),
        *(["gain", "rank"] if plan.conditions else []),
        *(
            [pl.col("vendor").replace_strict(inputs.vendors, emails, default=None).alias("email")]
            if emails.count()
            else []
        ),
    )


def _flagged(inputs: Inputs, orders: pl.DataFrame) -> pl.DataFrame:
    names = "vendor", "order", "node", "due_on"
    why = pl.format(
        "{}; close it, or give it a date", pl.col("state").replace_strict(_UNEXPECTED, return_dtype=pl.String)
    )
    unexpected = inputs.book.unexpected.select(*names, reason=why).unique()
    flagged = orders.filter("flagged").select(*names, "expected_on", "reason", "on_closed_day")
    rows = pl.concat([flagged, unexpected.with_columns(on_closed_day=False)], how="diagonal")
    return rows.sort(~pl.col("on_closed_day"), "vendor", "due_on", "order", "node", maintain_order=True).drop(
        "on_closed_day"
    )


def _orders(inputs: Inputs, plan: Plan, expected: Expected | None) -> pl.DataFrame:
    """The book's deliveries as they came, each with what becomes of it."""
    own = plan.lines.filter(~pl.col("top_up")).select("_as_it_came", "_delivery").unique().sort("_as_it_came")
    added = plan.lines.filter("top_up").group_by("_delivery").agg(topped_up=pl.col("value").sum().round(2))
    final = plan.deliveries.join(added, on="_delivery", how="left", maintain_order="left")[own["_delivery"]]
    taken = "_new_node", "new_day", "new_arrival", "earliest", "latest", "short", "topped_up"
    orders = plan.as_it_came.with_columns(
        final.select(*taken, host="order", on_closed_day=pl.col("closed") & ~MOVED, _final="_delivery")
    )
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
    waits = (pl.col("new_arrival") != pl.col("new_day")) & ~pl.col("in_yard")
    chance_over = expected.forecast.before.chance_over if expected and inputs.uncertain else None
    if expected:
        orders = orders.join(expected.gains, on="_final", how="left", maintain_order="left")
        orders = orders.with_columns(pl.when(~pl.col("joined")).then(pl.col("gain", "rank")))
    return orders.with_columns(
        new_due_on=new_day.cast(pl.Date),
        earliest_on=pl.when(FIXED).then(new_day).otherwise("earliest").cast(pl.Date),
        latest_on=pl.when(FIXED).then(new_day).otherwise("latest").cast(pl.Date),
        overdue_since=pl.when("overdue").then(pl.coalesce("overdue_since", "due_on")),
        flagged=pl.col("on_closed_day") | pl.col("overdue") | waits | pl.col("short").is_not_null(),
        reason=reason(orders, plan, chance_over),
    )


def _load(inputs: Inputs, plan: Plan, rules: Rules, expected: Expected | None) -> pl.DataFrame:
    """From today to the last day that has work, without the closed days."""
    cells = plan.limits.cells.with_columns(before=plan.before, after=plan.after, on_order=plan.on_order)
    last = max(
        ints(frame[name]).max(initial=0)
        for frame, name in ((plan.as_it_came, "arrival"), (plan.deliveries, "new_arrival"))
    )
    more = load_columns(inputs, expected.forecast) if expected and inputs.weighs_changes else {}
    if more:
        busy = np.maximum(more["expected_before"], more["expected_after"]) > _LEAST_SHOWN * plan.limits.limit
        busy |= (
            more["expected_over_before"]
            + more["expected_over_after"]
            + more["waiting_before"]
            + more["waiting_after"]
            > 0
        )
        ahead = ints(cells["day"])[busy]
        cells, last = cells.with_columns(**more), max(last, ahead.max(initial=0))
    members = cells.with_row_index("_cell").select("_cell", "_nodes", "day").explode("_nodes")
    at = (ints(members["day"]) - plan.days.first_day).clip(0, plan.days.nodes.shape[1] - 1)
    is_open = (
        np.bincount(ints(members["_cell"]), plan.days.nodes[ints(members["_nodes"]), at], len(cells)) > 0
    )
    weekly, used = pl.col("per") == "week", pl.col("before") + pl.col("after") > 0
    within = pl.col("day").is_between(rules.first_day - 6 * weekly.cast(pl.Int64), last)
    shown = cells.filter("counted", used | (within & (weekly | pl.Series(is_open))))
    return shown.select(
        *("node", pl.col("day").cast(pl.Date).alias("date"), "measure", "category"),
        *("limit", "before", "after", "per"),
        *(["on_order"] if plan.on_order.any() else []),
        *more,
    )


def _summary(
    inputs: Inputs,
    rules: Rules,
    plan: Plan,
    orders: pl.DataFrame,
    expected: Expected | None,
    learned: Learned | None,
) -> ScheduleSummary:
    before, after = (
        by_measure(inputs, plan, plan.limits.excess(use), 6) for use in (plan.before, plan.after)
    )
    measures = np.array([load.measure for load in inputs.loads])
    # But for rounding, the bound is no higher.
    least = {
        name: min(round(float(plan.bounds[measures == name].sum()), 6), over) for name, over in after.items()
    }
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
        orders_on_closed_days=pl.col("on_closed_day").sum(),
        orders_in_yard=pl.col("in_yard").sum(),
    ).row(0, named=True)
    own = "vendor", "order", "node", "due"
    in_parts = (
        plan.as_it_came.group_by(own)
        .len()
        .join(plan.unchanged[0].group_by(own).len(), on=own, nulls_equal=True)
    )
    more = (
        summary_fields(inputs, rules, plan, expected, counts["orders_moved"])
        if expected and inputs.weighs_changes
        else {}
    )
    return ScheduleSummary(
        over_before=before,
        over_after=after,
        over_lower_bound=least,
        rows=len(inputs.book.read),
        rows_not_counted=inputs.book.read["state"].count(),
        rows_by_state=inputs.book.reading.counts,
        orders_split=len(in_parts.filter(pl.col("len") > pl.col("len_right"))),
        learned=learned,
        **counts,
        **vars(rules),
        **more,
    )
