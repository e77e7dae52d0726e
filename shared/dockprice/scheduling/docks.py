"""The nodes of a book: their names, the other nodes that each line may use, and their open days."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools, Ints
from dockprice.base.problems import Problem
from dockprice.exports.export import AMBIGUOUS
from dockprice.scenario.calendar_tables import assume_open_days, build_calendar, check_closures
from dockprice.scenario.calendars import EVERY_DAY, MONDAY_TO_FRIDAY, Calendar, always_open, day_number
from dockprice.scenario.model import Scenario
from dockprice.scenario.references import Names, ints, resolve
from dockprice.scheduling.limits import Limits, as_date
from dockprice.scheduling.products import NEVER
from dockprice.tables import ROW, Table
from dockprice.tables.names import folded, nearest, suggestion
from dockprice.tables.table import counted, literal, shown

_LONGEST_WAIT = 370  # days, for a dock to open
_WORKED_WEEKENDS = 0.02  # the part of the orders or receipts that shows it
_MOST_NAMED = 10  # nodes with no limit


@dataclass(frozen=True)
class OpenDays:
    """From `first_day` on. The last row of `vendors` is for a vendor of which nothing is known, as -1."""

    first_day: int
    nodes: Bools  # [node, day]
    vendors: Bools  # [vendor, day]
    guessed: Bools  # [node, day]: closed only because nothing says that the node works at weekends

    def at(self, node: Ints, vendor: Ints, day: Ints) -> Bools:
        return self.nodes[node, day - self.first_day] & self.vendors[vendor, day - self.first_day]

    def next_open(self, node: Ints, vendor: Ints, day: Ints) -> Ints:
        """A vendor that never delivers on a day when the node is open comes when the node is."""
        found, waiting = day.copy(), np.arange(len(day))
        for vendors in (vendor, np.full(len(day), -1)):
            for wait in range(_LONGEST_WAIT):
                is_open = self.at(node[waiting], vendors[waiting], day[waiting] + wait)
                found[waiting[is_open]] += wait
                if not len(waiting := waiting[~is_open]):
                    return found
        return found

    def is_shut(self, node: Ints, vendor: Ints, day: Ints) -> Bools:
        """Whether the day is known to be closed, and not only taken to be."""
        at = day - self.first_day
        return ~self.vendors[vendor, at] | ~(self.nodes[node, at] | self.guessed[node, at])

    def within(self, limits: Limits, closed: pl.DataFrame | None = None) -> "OpenDays":
        """A limit of 0 takes no new order, nor do the `closed` cells. What cannot leave is overload."""
        shut = np.zeros(self.nodes.shape, bool)
        cells = limits.cells.filter(pl.col("limit") == 0, pl.col("category").is_null())
        cells = cells if closed is None else pl.concat([cells.select(closed.columns), closed])
        for members, per, day in cells.select("_nodes", "per", pl.col("day") - self.first_day).rows():
            shut[members, max(day, 0) : max(day + (7 if per == "week" else 1), 0)] = True
        return replace(self, nodes=self.nodes & ~shut, guessed=self.guessed & ~shut)

    def open_before(self, node: Ints, day: Ints) -> Ints:
        """A count that rises by 1 after each of the node's open days."""
        return np.searchsorted(self._open, self._key(node, day))

    def shifted(self, node: Ints, day: Ints, shift: Ints, today: int) -> Ints:
        """So many of the node's open days later, but not before today. A closed day counts as the next."""
        first, end = (self.open_before(node, np.full(len(node), one)) for one in (today, NEVER))
        found = np.append(self._open, 0)[np.clip(self.open_before(node, day) + shift, first, end - 1)]
        return np.where((shift == 0) | (first == end), day, found % self.nodes.shape[1] + self.first_day)

    def numbered(self, node: Ints, day: Ints) -> tuple[Ints, Ints, Ints]:
        """The number of each of these slots, and each number's node and day."""
        keys, used = self._key(node, day), np.zeros(self.nodes.size, bool)
        used[keys] = True
        nodes, days = np.divmod(np.flatnonzero(used), self.nodes.shape[1])
        return (used.cumsum() - 1)[keys], nodes, days + self.first_day

    def _key(self, node: Ints, day: Ints) -> Ints:
        return node * self.nodes.shape[1] + (day - self.first_day).clip(0, self.nodes.shape[1] - 1)

    @cached_property
    def _open(self) -> Ints:
        return np.flatnonzero(self.nodes)


def name_nodes(
    lines: Table, capacity: Table, scenario: Scenario | None
) -> tuple[pl.Series, pl.DataFrame, pl.DataFrame]:
    """The sorted names, a row for each text of `other_nodes` and each `_node` that it names, and the rows
    that were taken out of the limits because no order names their node.

    Adds `_node` to the lines, and `_nodes` to the limits: the node's position, or those of a group's.
    """
    groups = scenario.network.groups if scenario else {}
    known = {*lines.frame["node"].drop_nulls().unique(), *capacity.frame["node"].unique()}
    others = _other_nodes(lines, set(scenario.network.nodes.names) if scenario else known)
    if scenario:
        names = pl.Series(scenario.network.nodes.names)
    else:
        names = pl.concat([lines.frame["node"], others.frame["other_nodes"]]).drop_nulls().unique().sort()
    source = Names("nodes" if scenario else "orders", names)
    resolve(lines, "node", source)
    resolve(others, "other_nodes", source)

    members = {name: [at] for at, name in enumerate(names)} | {name: list(at) for name, at in groups.items()}
    earlier = len(capacity.warnings)
    places = Names(source.table, pl.Series(sorted(members), dtype=pl.String))
    resolve(capacity, "node", places, unknown_is_error=bool(scenario))
    capacity.warnings[earlier:] = [w for w in capacity.warnings[earlier:] if w.code != "unknown-name"]
    strangers = capacity.frame.filter(pl.col("_node").is_null())
    capacity.frame = capacity.frame.drop_nulls("_node")
    nodes = [members[name] for name in capacity.frame["node"]]
    capacity.frame = capacity.frame.with_columns(_nodes=pl.Series(nodes, dtype=pl.List(pl.Int64)))
    if not scenario and len(names):
        _check_both_name_the_nodes(lines, capacity, strangers.unique("node", maintain_order=True), names)
    return (
        names,
        others.frame.select(other_nodes="text", _node="_other_nodes").drop_nulls().unique(),
        strangers,
    )


def _other_nodes(lines: Table, known: set[str]) -> Table:
    def named(text: str) -> list[str]:
        if text in known:
            return [text]
        parts = [part.strip() for part in re.split("[;|]" if re.search("[;|]", text) else ",", text)]
        words = re.split(r"[\s/]+", text)
        return words if len(parts) == 1 and set(words) <= known else list(filter(None, parts))

    first = lines.frame.select("other_nodes", ROW).drop_nulls().unique("other_nodes", keep="first").sort(ROW)
    rows = [(text, name, row) for text, row in first.rows() for name in named(text)]
    frame = pl.DataFrame(rows, {"text": pl.String, "other_nodes": pl.String, ROW: pl.UInt32}, orient="row")
    return Table(frame, lines.file, lines.headers, warnings=lines.warnings, errors=lines.errors)


def _check_both_name_the_nodes(
    lines: Table, capacity: Table, strangers: pl.DataFrame, names: pl.Series
) -> None:
    """Check that the orders and the limits name the same nodes.

    A node that is spelt in two ways would have no limit, and would seem to be within it.
    """
    limited = set(capacity.frame["node"])
    free = [name for name in names if name not in limited]
    stated = [*strangers["node"], *sorted(limited)]
    alike = {folded(name): name for name in stated}
    for name in (name for name in free if folded(name) in alike):
        message = literal(
            f"{shown(name)} is {shown(alike[folded(name)])} in {capacity.file}; spell it in one way"
        )
        lines.refuse(pl.col("node") == name, message, "node", code="unknown-name")
    if not limited and not lines.errors:
        listed = ", ".join(map(shown, free[:5])) + (", ..." if len(free) > 5 else "")
        message = f"has no ceiling or target for any dock of the orders, which are {listed}"
        capacity.errors.append(capacity.problem(message, None, "node", code="unknown-name"))
    if lines.errors or capacity.errors:
        return
    for name in free[:_MOST_NAMED]:
        close = nearest(name, stated, cutoff=0.8)
        misspelt = close and re.findall(r"\d", close) == re.findall(
            r"\d", name
        )  # `DC2` is not `DC1` misspelt.
        message = f"{shown(name)} has no limit in {capacity.file}, so it may take any amount"
        message += f"; did you mean {shown(close)}?" * bool(misspelt)
        named = pl.col("node") == name
        rows = (
            named
            if lines.frame.select(named.any()).item()
            else pl.col("other_nodes").str.contains(name, literal=True)
        )
        lines.warn(rows, literal(message), "node", code=AMBIGUOUS if misspelt else "no-limit")
    message = "has no limit either, so it may take any amount"
    lines.warn(pl.col("node").is_in(free[_MOST_NAMED:]), f"{{node}} {message}", "node", code="no-limit")

    def unused(row: dict[str, Any]) -> str:
        hint = suggestion(row["node"], free or names.to_list())
        return f"no order names {shown(row['node'])}, so its limits are not used{hint}"

    capacity.warn(strangers, unused, "node", code="unknown-name")


def with_idle_weekends(
    stated: pl.Series, names: pl.Series, capacity: Table, lines: pl.DataFrame, came: pl.Series
) -> pl.Series:
    """Each node's weekdays. One with only weekly limits works Monday to Friday, unless the dates say
    otherwise.

    A Friday's truck that is a day late then comes in the next week. `came` are any nodes' days of receipt.
    """
    weekend = pl.col("day").dt.weekday() > 5
    dates = pl.concat([lines.select("_node", day="due_on"), came.to_frame("day")], how="diagonal")
    busy = dates.group_by("_node").agg(weekend.mean()).filter(pl.col("day") >= _WORKED_WEEKENDS)["_node"]
    daily = capacity.frame.filter(per="day")["_nodes"].explode()
    idle = stated.is_null().to_numpy() & ~np.isin(
        np.arange(len(names)), [*busy.drop_nulls(), *daily.drop_nulls()]
    )
    if not idle.any() or busy.has_nulls():
        return stated
    message = (
        f"has no daily limit for {shown(names.filter(idle)[0])}, and hardly any order is for a weekend, "
        f"so it is taken to be open Monday to Friday ({counted(int(idle.sum()), 'dock')})"
    )
    capacity.warnings.append(capacity.problem(message, code="open-days-assumed"))
    return stated.clone().scatter(np.flatnonzero(idle), MONDAY_TO_FRIDAY)


def open_days(
    names: pl.Series,
    vendors: pl.Series,
    stated: pl.Series,
    delivery_days: pl.Series,
    capacity: Table,
    closures: Table | None,
    scenario: Scenario | None,
    days: tuple[int, int],
) -> OpenDays:
    """`stated` is each node's set of weekdays or null, and `delivery_days` each vendor's. `vendors` starts
    with the scenario's own."""
    first, count = days[0], days[1] - days[0] + 1 + _LONGEST_WAIT
    frame = pl.DataFrame({"node": names, "_weekdays": stated}).with_row_index("_node")
    nodes = Table(frame.with_columns(pl.lit(None, pl.UInt32).alias(ROW)), capacity.file, row_noun="dock")
    assume_open_days(nodes, capacity.frame)
    if not scenario or not any(w.code == "open-days-assumed" for w in scenario.warnings):
        capacity.warnings += nodes.warnings

    weekdays = ints(nodes.frame["_weekdays"].fill_null(EVERY_DAY))
    docks, deliveries = always_open(len(names))._replace(weekdays=weekdays), always_open(len(vendors) + 1)
    if scenario and (own := scenario.network.open_days):
        docks = docks._replace(closures=own.closures)
    if scenario and (own := scenario.network.delivery_days):
        known = len(scenario.network.vendor_names)
        deliveries.weekdays[:known] = own.weekdays[:known]
        deliveries = deliveries._replace(closures=own.closures[own.closures[:, 0] < known])
    deliveries.weekdays[:-1] = ints(delivery_days.fill_null(pl.Series(deliveries.weekdays[:-1])))
    if closures:
        _check_closures(closures, names, vendors)
        docks, deliveries = (
            _closed_too(docks, closures, "_node"),
            _closed_too(deliveries, closures, "_vendor"),
        )

    is_open, shut = docks.is_open(as_date(first), count), docks.is_closed(as_date(first), count)
    guessed = stated.is_null().to_numpy()[:, None] & ~is_open & ~shut
    dated = capacity.frame.filter(pl.col("amount") > 0).drop_nulls("date")
    for row in dated.iter_rows(named=True):  # A limit for a date says that work is done then.
        if 0 <= (day := day_number(row["date"]) - first) < count:
            is_open[row["_nodes"], day] |= guessed[row["_nodes"], day] | bool(row.get("_opens"))
            if row.get("_was") and shut[row["_nodes"], day].any():
                message = (
                    f"{shown(row['node'])} is now closed on {row['date']}, but the limit of "
                    f"{row['amount']:g} that was typed for that day holds, and opens it"
                )
                capacity.warnings.append(Problem(message, code="limit-conflict"))
    return OpenDays(first, is_open, deliveries.is_open(as_date(first), count), guessed & ~is_open)


def _check_closures(closures: Table, nodes: pl.Series, vendors: pl.Series) -> None:
    """Check the closures. They may name places that have no order, as a general list of holidays would."""
    for name, known in ("node", nodes), ("vendor", vendors):
        resolve(closures, name, Names("orders", known), unknown_is_error=False)
    named = {name: closures.frame[name].drop_nulls().unique() for name in ("node", "vendor")}
    positions = closures.frame.select("_node", "_vendor")
    check_closures(closures, Names("", named["node"]), Names("", named["vendor"]))
    closures.frame = closures.frame.with_columns(positions)


def _closed_too(calendar: Calendar, closures: Table, key: str) -> Calendar:
    more = build_calendar(pl.DataFrame({"_weekdays": calendar.weekdays}), closures.frame, key)
    return (
        calendar._replace(closures=np.concatenate([calendar.closures, more.closures])) if more else calendar
    )
