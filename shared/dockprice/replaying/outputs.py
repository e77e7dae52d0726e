"""Turn the walks of a replay into its tables and its summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools
from dockprice.replaying.result import ControlResult, ReplayResult, ReplaySummary
from dockprice.replaying.scoring import Score, score
from dockprice.replaying.walking import Walk
from dockprice.scenario.calendars import day_number
from dockprice.scenario.references import ints
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.history import build_history
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.learned import describe
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.scheduling.rules import Rules
from dockprice.tables import ROW

_FIGURES = ("load", "over", "overtime", "waiting", "cost")
_TOO_LOW = 1.05  # all that came, as a part of all that the limit and its overtime allow
_MOST_ON_CLOSED_DAYS = 0.02  # of the receipts, without a warning


def build_result(
    inputs: Inputs,
    rules: Rules,
    lines: pl.DataFrame,
    unchanged: Score,
    days: OpenDays,
    walks: Mapping[str, Walk],
    refusing: Bools,
    guessed: pl.DataFrame | None,
    stated: dict[str, Any],
) -> ReplayResult:
    """The `lines` are as they really came, and `unchanged` is their score. `stated` goes into the summary."""
    scores = {"none": unchanged} | {
        name: score(inputs, one.lines, rules.today) for name, one in walks.items()
    }
    cells = pl.concat(one.cells.with_columns(control=pl.lit(name)) for name, one in scores.items()).filter(
        pl.col("day") >= rules.first_day
    )
    changes = pl.concat(
        walk.changes.with_columns(
            control=pl.lit(name), came_on=walk.lines["received_on"].gather(walk.changes[ROW])
        )
        for name, walk in walks.items()
    )
    is_later = lines["received_on"].is_null() & (lines["due_on"] > stated["last_day"])
    asked = changes.with_columns(is_later=is_later.gather(changes[ROW]))
    controls = {
        name: _control(inputs, rules, cells.filter(control=name), asked.filter(control=name))
        for name in scores
    }
    orders = lines.filter(pl.col("due_on").is_between(rules.today, stated["last_day"])).unique(
        "_order", keep="first", maintain_order=True
    )
    history = build_history(inputs.book.lines, None, inputs.nodes, inputs.vendors)
    learned, vendors, _ = describe(
        history, days, day_number(stated["last_day"]) + 1, orders["_vendor"].drop_nulls()
    )
    _note_closed_days(inputs, lines, days)
    if len(free := max((one.unlimited for one in scores.values()), key=len)):
        message = (
            f"has no limit for {free['node'][0]!r} on {free['arrival'][0]}, so that day takes any amount, "
            f"and moving orders there saves too much (trucks on such days: {len(free):,})"
        )
        inputs.capacity.warnings.append(inputs.capacity.problem(message, code="limits-missing"))
    _note_limits_too_low(
        inputs, cells.filter(pl.col("day") <= day_number(stated["last_day"]), "counted", control="none")
    )
    costs = [controls[name].cost for name in ("none", "dockprice")]
    summary = ReplaySummary(
        controls=controls,
        saving=None if costs[0] is None or costs[1] is None else round(costs[0] - costs[1], 2),
        first_day=rules.today,
        orders=len(orders),
        part_of_vendors_refusing=float(refusing.mean()) if len(refusing) else 0,
        orders_of_refusing_vendors=int(refusing[ints(orders["_vendor"].drop_nulls())].sum()),
        orders_with_order_date=orders["ordered_on"].count(),
        limits_guessed=guessed is not None,
        learned_as_it_went=inputs.shifts is None,
        learned=learned,
        **{name: getattr(rules, name) for name in ("early", "late", "notice", "max_changes", "change_cost")},
        **stated,
    )
    shown = [
        name for name in _FIGURES if {"overtime": inputs.has_overtime, "cost": inputs.priced}.get(name, True)
    ]
    busy = pl.col("day").filter(pl.col("load") + pl.col("waiting") + pl.col("overtime") > 0).max()
    load = cells.filter("counted", pl.col("day") <= busy)
    load = load.select(
        "control", *LIMIT_KEY, pl.col("day").cast(pl.Date).alias("date"), "limit", pl.col(shown).round(6)
    )
    warnings = tuple(one for one in inputs.warnings if guessed is None or one.code != "open-days-assumed")
    return ReplayResult(
        summary,
        load,
        changes.select("control", pl.exclude("control", "_order", ROW)),
        vendors,
        guessed,
        warnings,
        inputs.book.reading,
    )


def _control(inputs: Inputs, rules: Rules, cells: pl.DataFrame, asked: pl.DataFrame) -> ControlResult:
    """What a change to an order of later days saves is not known yet, so its call is not counted either."""
    counted, changes = cells.filter("counted"), asked.filter(~pl.col("is_later"))

    def by_measure(name: str) -> dict[str, float]:
        return {
            measure: round(float(counted.filter(measure=measure)[name].to_numpy().sum()), 6)
            for measure in inputs.measures
        }

    cost = float(cells["cost"].to_numpy().sum()) + (rules.change_cost or 0) * len(changes)
    return ControlResult(
        **{name: by_measure(name) for name in ("over", "waiting", "overtime")},
        days_over=len(counted.filter(pl.col("over") > 1e-6)),
        orders_moved=changes.filter(~pl.col("refused"))["_order"].n_unique(),
        calls=len(changes),
        refused=len(changes.filter("refused")),
        cost=round(cost, 2) if inputs.priced else None,
        later_calls=len(asked) - len(changes),
    )


def _note_closed_days(inputs: Inputs, lines: pl.DataFrame, days: OpenDays) -> None:
    came = lines.drop_nulls("received_on")
    shut = came.filter(~days.at(ints(came["_node"]), np.full(len(came), -1), ints(came["received_on"])))
    if len(shut) > _MOST_ON_CLOSED_DAYS * len(came):
        node, day = shut.select("node", "received_on").row(0)
        message = (
            f"has {node!r} closed on days such as {day}, but {len(shut) / len(came):.0%} of the lines "
            "came on closed days. They are counted on the next open day, or as overload under a limit "
            "of 0, which overstates the saving; give those days a limit"
        )
        inputs.capacity.warnings.append(inputs.capacity.problem(message, code="came-on-closed-days"))


def _note_limits_too_low(inputs: Inputs, cells: pl.DataFrame) -> None:
    """The docks did take all that came, so a limit under their mean is not what they can really do."""
    most = pl.col("limit").sum() + pl.col("overtime").sum()
    sums = cells.group_by(LIMIT_KEY, maintain_order=True).agg(part=pl.col("load").sum() / most)
    if len(low := sums.filter(pl.col("part").is_between(_TOO_LOW, np.inf, "left"))):
        node, measure, *_, part = low.row(0)
        message = (
            f"allows {node!r} fewer {measure} than it really received, which was {part:.0%} of that. "
            "Its queue then never empties, so the waiting and its cost are far too high; raise the "
            "limit"
        )
        inputs.capacity.warnings.append(inputs.capacity.problem(message, code="limits-too-low"))
