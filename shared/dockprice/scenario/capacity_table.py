"""Check the capacity table against the scenario, and add its rows up to a table of limits by week."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import polars as pl

from dockprice.scenario.calendar_tables import assume_open_days, build_calendar
from dockprice.scenario.calendars import always_open
from dockprice.scenario.limit_prices import COSTS, check_weekly_prices, prices_of, summed_prices
from dockprice.scenario.limit_rows import LIMIT, LOAD, check_limit_rows, daily_limits, weekly_limits
from dockprice.scenario.limit_units import read_limit_units
from dockprice.scenario.limits import KINDS, MEASURES, NO_FLOORS, UNITS, Capacity, Limit, LimitPrices, Load
from dockprice.scenario.model import Catalogue, Network
from dockprice.scenario.product_tables import spelt_like
from dockprice.scenario.references import Names, days_from, keep_horizon, resolve
from dockprice.scenario.settings import Settings
from dockprice.scenario.shares import rounding_allowance
from dockprice.scenario.usage import NEEDS, scaled_loads
from dockprice.tables import ROW, Table
from dockprice.tables.names import suggestion
from dockprice.tables.table import counted, shown

_KEPT = (*LIMIT, "_group", "kind", "_week", "amount", "share", *LimitPrices._fields, ROW)


def check_capacity(tables: Mapping[str, Table], nodes: Names, settings: Settings | None) -> None:
    """Leaves the table with a row for each limit, kind and week of the horizon."""
    table = tables["capacity"]
    uncountable = [
        measure for measure, column in NEEDS.items() if tables["products"].frame[column].has_nulls()
    ]
    read_limit_units(table, settings.start if settings else None, False, uncountable)
    if table.frame.select((pl.col("_unit").drop_nulls().n_unique().over("measure") > 1).any()).item():
        table.warnings.append(
            table.problem(
                "has weights or volumes in several units, and none is converted", code="unit-not-converted"
            )
        )
    _resolve_places(table, tables["nodes"], nodes)
    check_limit_rows(table, settings.start if settings else None)
    table.warn(
        pl.col("measure") == "deliveries",
        "only schedule counts deliveries, so search ignores this",
        "measure",
        code="rows-left-out",
    )
    assume_open_days(tables["nodes"], table.frame)
    table.frame = table.frame.filter(pl.col("measure") != "deliveries")
    check_weekly_prices(table)
    if settings is None:
        if table.frame["week"].is_null().all():
            _check_target_shares(table, table.frame, None)
        return
    table.frame = table.frame.with_columns(
        week=pl.coalesce("week", "date"), _week=pl.coalesce("_week", days_from(settings.start, "date") // 7)
    )
    keep_horizon(table, settings)
    weekly = weekly_limits(table, settings.weeks).select(_KEPT)
    if not any(tables[name].errors for name in ("nodes", "closures")):
        weekly = _tightest(pl.concat([weekly, _added_up_days(tables, settings)]))
    table.frame = weekly.sort(ROW, "_week")
    _check_target_shares(table, table.frame, settings)
    _check_order_of_kinds(table, settings)


def check_loads(capacity: Table, products: Table) -> None:
    """Every product that a limit counts must say how much of its measure it is."""
    capacity.frame = capacity.frame.with_columns(spelt_like(products.frame["category"]))
    known = products.frame["category"].drop_nulls().unique().sort().to_list()
    for row in capacity.frame.unique(["measure", "category"], keep="first", maintain_order=True).to_dicts():
        measure, category = row["measure"], row["category"]
        if category is not None and category not in known:
            hint = suggestion(category, known) or "; fill in the category column of the products table"
            message = f"no product has the category {shown(category)}{hint}"
            capacity.errors.append(capacity.problem(message, row[ROW], "category", code="unknown-name"))
        elif column := NEEDS.get(measure):
            inside = pl.lit(True) if category is None else pl.col("category") == category
            lacking = products.frame.filter(inside & pl.col(column).is_null()).unique(
                "product", maintain_order=True
            )
            if len(lacking):
                first = f"{shown(lacking['product'][0])} in row {lacking[ROW][0]} of {products.file}"
                message = (
                    f"a limit in {measure} needs {column} for every product that it counts; it is missing "
                    f"for {counted(len(lacking), 'product')}, such as {first}; fill it in there"
                )
                capacity.errors.append(capacity.problem(message, row[ROW], "measure", code="missing-measure"))


def node_groups(nodes: pl.DataFrame) -> dict[str, tuple[int, ...]]:
    """The nodes of each group. A node's name always means the node, even if a group has it too."""
    rows = nodes.drop_nulls("group").filter(~pl.col("group").is_in(nodes["node"].implode()))
    return {name: tuple(sorted(at)) for name, at in rows.group_by("group").agg("_node").sort("group").rows()}


def build_capacity(table: Table, network: Network, catalogue: Catalogue, weeks: int) -> Capacity:
    if not len(table.frame):
        table.warnings.append(
            table.problem("has no row for the horizon, so no dock is constrained", code="no-limits")
        )
    rank = pl.col("kind").replace_strict({kind: at for at, kind in enumerate(KINDS)}, return_dtype=pl.Int64)
    rows = table.frame.sort(rank).with_columns(_nth=pl.int_range(pl.len()).over(*LIMIT, "_week"))
    limited = {Load(*load) for load in rows.select(LOAD).unique().rows()}
    loads = [
        UNITS,
        *sorted(limited - {UNITS}, key=lambda of: (of.flow, of.category or "", MEASURES.index(of.measure))),
    ]
    position = {name: at for at, name in enumerate(network.nodes.names)}
    places = {name: (at,) for name, at in position.items()} | network.groups

    own_rows, further, cells = len(loads) * len(position), [], []
    parts = rows.partition_by(*LIMIT, "_nth", as_dict=True).items()
    keyed = {(loads.index(Load(*key[1:4])), key[0], key[4]): part for key, part in parts}
    for (load, place, nth), part in sorted(keyed.items()):
        if nth or place not in position:
            further.append(Limit(place, places[place], load))
            cells.append((own_rows + len(further) - 1, part))
        else:
            cells.append((load * len(position) + position[place], part))
    units, share = np.full((2, own_rows + len(further), weeks), np.nan)
    ceiling, floor = np.zeros((2, *units.shape), bool)
    prices = np.full((len(LimitPrices._fields), *units.shape), np.nan)
    for row, part in cells:
        at = row, part["_week"].to_numpy()
        prices[:, *at] = prices_of(part)
        units[at], share[at] = part["amount"].to_numpy() + 0.0, part["share"].to_numpy() + 0.0
        ceiling[at], floor[at] = (part["kind"] == "ceiling").to_numpy(), (part["kind"] == "floor").to_numpy()
    loads[0] = UNITS._replace(limited=UNITS in limited or not limited)
    scaled = scaled_loads(catalogue, loads, weeks) if len(loads) > 1 else tuple(loads)
    priced = LimitPrices._make(prices) if any(rows[name].count() for name in COSTS) else None
    return Capacity(
        units, share, ceiling, floor if floor.any() else NO_FLOORS, scaled, tuple(further), priced
    )


def _resolve_places(table: Table, nodes: Table, names: Names) -> None:
    """Adds `_group`, and `_nodes`: the position of the node, or those of all the group's."""
    groups = node_groups(nodes.frame)
    members = {name: (at,) for name, at in nodes.frame["node", "_node"].rows()} | groups
    places = Names(
        names.table,
        None if names.values is None else pl.Series(sorted({*names.values, *groups}), dtype=pl.String),
    )
    resolve(table, "node", places)
    ambiguous = nodes.frame.filter(pl.col("group") != pl.col("node"))["group"].implode()
    shadowed = pl.col("node").is_in(ambiguous) & ~pl.col("node").is_in(list(groups))
    table.warn(
        shadowed,
        "{node} names a dock and a group, and is taken as the dock; rename the group",
        "node",
        code="ambiguous-name",
    )
    table.frame = table.frame.drop_nulls("_node")
    lists = [list(members.get(name, ())) for name in table.frame["node"]]
    table.frame = table.frame.with_columns(
        _nodes=pl.Series(lists, dtype=pl.List(pl.Int64)), _group=pl.col("node").is_in(list(groups))
    )


def _added_up_days(tables: Mapping[str, Table], settings: Settings) -> pl.DataFrame:
    """Each week's daily limits, summed over its open days. A group is open when any of its nodes is."""
    table, nodes = tables["capacity"], tables["nodes"].frame
    calendar = build_calendar(nodes, tables["closures"].frame, "_node") or always_open(len(nodes))
    is_open = calendar.is_open(settings.start, settings.days)
    days = daily_limits(table, settings.start, range(settings.days)).with_columns(_week=pl.col("_day") // 7)
    weeks = [
        np.asarray(is_open[at, 7 * (day // 7) : 7 * (day // 7) + 7].any(axis=0))
        for at, day in days["_nodes", "_day"].rows()
    ]
    days = days.with_columns(
        _open=pl.Series(
            [bool(week[day % 7]) for week, day in zip(weeks, days["_day"], strict=True)], dtype=pl.Boolean
        ),
        _open_days=pl.Series([int(week.sum()) for week in weeks], dtype=pl.Int64),
    )
    shut = days.filter(~pl.col("_open"), pl.col("amount") > 0, pl.coalesce("date", "_weekdays").is_not_null())
    shut = shut.filter(~pl.col(ROW).is_in(days.filter("_open")[ROW].implode())).unique(
        ROW, maintain_order=True
    )
    table.warn(shut, "{node} is not open on this row's day, so the row is ignored", code="rows-left-out")
    totals = (
        days.sort("_day")
        .group_by(*LIMIT, "_group", "kind", "_week", maintain_order=True)
        .agg(
            pl.col("amount").filter("_open").sum(),
            pl.col("share").first(),
            pl.col(ROW).min(),
            *summed_prices(),
            _whole=(pl.col("_open").sum() == pl.col("_open_days").first())
            | (pl.col("kind").first() == "floor"),
        )
    )
    message = "{node} has open days with no daily {kind}, so search has no limit for those weeks"
    table.warn(
        totals.filter(~pl.col("_whole")).unique(ROW, maintain_order=True), message, code="limit-incomplete"
    )
    return totals.filter("_whole").select(_KEPT)


def _tightest(rows: pl.DataFrame) -> pl.DataFrame:
    """Of a weekly row and a sum of days: the lower ceiling, the higher floor, or the weekly target.

    If that one has no price, it takes the other's.
    """
    kind, amount = pl.col("kind"), pl.col("amount")
    slack = pl.when(kind == "ceiling").then(amount).when(kind == "floor").then(-amount).otherwise(0)
    keys, unpriced = [*LIMIT, "kind", "_week"], pl.all_horizontal(pl.col(COSTS).is_null())
    rows = rows.sort(slack, maintain_order=True).with_columns(
        pl.when(unpriced).then(pl.col(name).last().over(keys)).otherwise(name) for name in LimitPrices._fields
    )
    return rows.unique(keys, keep="first")


def _check_order_of_kinds(table: Table, settings: Settings) -> None:
    rows = table.frame.with_columns(week=pl.lit(settings.start) + timedelta(weeks=1) * pl.col("_week"))
    ceilings = rows.filter(kind="ceiling").select(*LIMIT, "_week", _most="amount", _part="share", _by=ROW)
    rows = rows.join(ceilings, on=[*LIMIT, "_week"], nulls_equal=True, maintain_order="left")
    above = rows.filter((pl.col("amount") > pl.col("_most")) | (pl.col("share") > pl.col("_part")))
    above = above.with_columns(found=pl.coalesce("amount", "share"), most=pl.coalesce("_most", "_part"))
    above = above.unique([ROW, "_by"], keep="first", maintain_order=True)
    found = "of {found} is above the ceiling of {most} in row {_by}, in the week of {week}"
    table.refuse(
        above.filter(kind="floor"),
        f"the floor {found}; lower the floor or raise the ceiling",
        code="conflicting-rows",
    )
    table.warn(
        above.filter(kind="target"), f"the target {found}; the ceiling matters more", code="conflicting-rows"
    )


def _check_target_shares(table: Table, rows: pl.DataFrame, settings: Settings | None) -> None:
    """Ceilings may well sum to more than the whole; targets cannot. Groups overlap nodes, and sum apart."""
    shares = rows.filter(pl.col("kind") == "target").drop_nulls("share")
    sums = shares.group_by(*LOAD, "_week", "_group").agg(
        pl.col(ROW).max(), total=pl.col("share").sum().round(9), count=(pl.col("share") > 0).sum()
    )
    over = sums.filter(pl.col("total") > 1 + rounding_allowance(pl.col("count"))).sort("_week")
    when = ""
    if settings and over["total"].value_counts()["count"].max() != settings.weeks:
        over, when = (
            over.with_columns(week=pl.lit(settings.start) + timedelta(weeks=1) * pl.col("_week")),
            " in the week of {week}",
        )
    message = f"the target shares sum to {{total}}{when}, more than 1; lower them or make some ceilings"
    table.refuse(
        over.unique([ROW, "total"], keep="first", maintain_order=True),
        message,
        "share",
        code="shares-do-not-add-up",
    )
