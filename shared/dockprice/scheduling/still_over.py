"""Say of each limit that is still exceeded what holds the work there, and what would clear it."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.limits import Load
from dockprice.scenario.references import ints
from dockprice.scheduling.deliveries import IN_YARD, LOCKED, NOTICE, OUTSIDE, OVERDUE, REFUSED
from dockprice.scheduling.limits import as_date
from dockprice.scheduling.plan import LOOK_AROUND, Plan
from dockprice.scheduling.rules import Rules
from dockprice.tables.table import counted

_ADVISED = 100  # Other days are sought for the orders of so many limits, the most exceeded first.
# Where changes are weighed, many limits are left a little over on purpose, and a tenth as many will do.
_MOST_MOVES, _MOST_NAMED = 8, 3
_TOO_LARGE, _NO_OTHER_DAY, _NO_ROOM = "too large", "no other day", "no room"
_NOT_WORTH_IT = "not worth it"
_CAUSES = {
    _TOO_LARGE: "larger than the whole limit",
    LOCKED: "locked",
    REFUSED: "from vendors that accept no changes",
    IN_YARD: "in the yard",
    OVERDUE: "overdue",
    NOTICE: "within the notice period",
    OUTSIDE: "already on order in the scenario",
    _NO_OTHER_DAY: "with no other open day in the window",
    _NO_ROOM: "with no room elsewhere in the window",
    _NOT_WORTH_IT: "for which no change is among those worth a call",
}


def amount(value: float, load: Load) -> str:
    """`1 pallet`, `1,250.5 units of weight`."""
    figure = f"{value:,.2f}".rstrip("0").rstrip(".") if value >= 0.01 else f"{value:.2g}"
    singular = {"deliveries": "delivery"}.get(load.measure, load.measure.removesuffix("s"))
    return f"{figure} {load.label.replace(load.measure, singular) if figure == '1' else load.label}"


def still_over(plan: Plan, rules: Rules) -> pl.DataFrame:
    limits, excess = plan.limits, plan.limits.excess(plan.after)
    cells = np.flatnonzero(excess)
    cells = cells[np.argsort(-excess[cells] / np.maximum(limits.limit[cells], 1e-9), kind="stable")]
    place, cell = limits.cells_of(ints(plan.deliveries["_new_node"]), ints(plan.deliveries["new_arrival"]))
    over = excess[cell] > 0
    place, cell = place[over], cell[over]
    facts = "_delivery", "order", "vendor", "held", "choices", "_new_node", "_vendor", "new_arrival"
    windows = "earliest", "latest", "due", "ready", "needed", "extra_days", "to_shelf"
    orders = plan.deliveries.select(*facts, *windows, free_from=rules.first_free_day)[place].with_columns(
        _cell=cell, size=plan.size[place, limits.load[cell]], limit=limits.limit[cell]
    )
    cause = (
        pl.when(pl.col("size") > pl.col("limit"), pl.col("limit") > 0, pl.col("held").is_null())
        .then(pl.lit(_TOO_LARGE))
        .when(pl.col("held").is_not_null())
        .then("held")
        .when(pl.col("choices") == 1)
        .then(pl.lit(_NO_OTHER_DAY))
        .otherwise(pl.lit(_NOT_WORTH_IT if plan.conditions else _NO_ROOM))
    )
    orders = orders.filter(pl.col("size") > 0).with_columns(cause=cause, name=pl.coalesce("order", "vendor"))
    orders = orders.sort("size", descending=True, maintain_order=True)
    causes = defaultdict(list)
    sums = orders.group_by("_cell", "cause").agg(
        pl.col("size").sum(), pl.len(), pl.col("name").head(_MOST_NAMED)
    )
    for at, why, size, count, names in sums.sort(pl.col("cause").cast(pl.Enum(list(_CAUSES)))).rows():
        load = limits.loads[limits.load[at]]
        named = f" ({', '.join(names)}{', ...' * (count > len(names))})" * (
            why not in (_NO_ROOM, _NOT_WORTH_IT, OUTSIDE)
        )
        within = "" if load.measure == "deliveries" else f" in {counted(count, 'order')}"
        causes[at].append(f"{amount(size, load)}{within} {_CAUSES[why]}{named}")

    advised = orders.filter(
        pl.col("_cell").is_in(cells[: _ADVISED // 10 if plan.conditions else _ADVISED].tolist())
    ).partition_by("_cell", as_dict=True)
    use, moved, remedies = plan.after.copy(), set[int](), []
    for at in cells:
        load, own = limits.loads[limits.load[at]], advised.get((at,))
        ways = [] if own is None else _ways(plan, int(at), own.to_dicts(), use, moved)
        remedies.append("; or ".join([*ways, f"raise the limit to {amount(plan.after[at], load)}"]))
    return (
        limits.cells[cells]
        .select("node", pl.col("day").cast(pl.Date).alias("date"), "per", "measure", "category", "limit")
        .with_columns(
            after=plan.after[cells],
            over=excess[cells],
            held_by=pl.Series(["; ".join(causes[at]) for at in cells], dtype=pl.String),
            would_clear=pl.Series(remedies, dtype=pl.String),
        )
    )


def _ways(plan: Plan, cell: int, orders: list[dict[str, Any]], use: Floats, moved: set[int]) -> list[str]:
    """Moves that the rules forbid and that would clear the cell. They are noted in `use` and `moved`, so that
    no room is promised twice."""
    limit = plan.limits.limit
    if use[cell] <= limit[cell] + 1e-6:
        return ["the moves named for another limit would clear this one too"]
    if orders[0]["cause"] == _TOO_LARGE:
        return [f"split {orders[0]['name']} into smaller deliveries"]
    left = [order for order in orders if order["held"] in (None, LOCKED) and order["_delivery"] not in moved]
    trial, steps = use.copy(), list[tuple[dict[str, Any], int]]()
    while left and trial[cell] > limit[cell] + 1e-6 and len(steps) < _MOST_MOVES:
        easiest = [order for order in left if not order["held"]] or left
        enough = [order for order in easiest if order["size"] >= trial[cell] - limit[cell] - 1e-6]
        order = enough[-1] if enough else easiest[0]
        left.remove(order)
        if (day := _move_to_room(plan, cell, order, trial)) is not None:
            steps.append((order, day))
    if trial[cell] > limit[cell] + 1e-6:
        return []
    use[:] = trial
    moved.update(order["_delivery"] for order, _ in steps)
    return [_in_words(steps)]


def _move_to_room(plan: Plan, cell: int, order: dict[str, Any], use: Floats) -> int | None:
    """The nearest day at its node that has room, which the vendor can meet and the stock can wait for."""
    limits, here, size = plan.limits, order["new_arrival"], plan.size[order["_delivery"]]
    first = max(order["free_from"], order["ready"] + order["extra_days"], here - LOOK_AROUND)
    last = min(order["needed"] - order["to_shelf"], here + LOOK_AROUND)
    days: Ints = np.arange(first, last + 1)
    days = days[plan.days.at(np.array(order["_new_node"]), np.array(order["_vendor"]), days)]
    days = np.append(here, days[np.argsort(np.abs(days - here), kind="stable")])
    place, cells = limits.cells_of(np.full(len(days), order["_new_node"]), days)
    old = cells[place == 0]
    for index, day in enumerate(days):
        new = cells[place == index]
        gaining = np.setdiff1d(new, old)
        added = size[limits.load[gaining]]
        if cell not in new and ((use[gaining] + added <= limits.limit[gaining] + 1e-6) | (added == 0)).all():
            use[old] -= size[limits.load[old]]
            use[new] += size[limits.load[new]]
            return int(day)
    return None


def _in_words(moves: list[tuple[dict[str, Any], int]]) -> str:
    """Orders that go to the same day on the same terms are named together."""
    alike = defaultdict(list)
    for order, day in moves:
        outside = min(day - order["earliest"], 0) or max(day - order["latest"], 0)
        alike[day, outside, bool(order["held"])].append(order["name"])
    steps = []
    for (day, outside, locked), names in sorted(alike.items()):
        them, their = ("it", "its") if len(names) == 1 else ("them", "their")
        action = f"unlock {_listed(names)} and move {them}" if locked else f"move {_listed(names)}"
        beyond = f" ({counted(abs(outside), 'day')} {'after' if outside > 0 else 'before'} {their} window)"
        steps.append(f"{action} to {as_date(day)}{beyond * bool(outside)}")
    return _listed(steps)


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
