"""A schedule works on a frozen copy of the workspace. It proposes changes, and owns none."""

import datetime as dt
import json
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl
from pydantic import BaseModel

from dockprice.base.options import declared
from dockprice.base.refusals import Conflict
from dockprice.operations.schedule import ScheduleOptions
from dockprice.scenario.limits import MEASURES
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.tables import ROW
from dockprice.workspace import book, changes, closures, exports, limits, receipts, validity, vendors
from dockprice.workspace.models import Export
from dockprice.workspace.storage import DOCKPRICE, Session

if TYPE_CHECKING:
    from dockprice.scheduling.result import ScheduleResult

FEWEST_TO_LEARN = 20  # past deliveries
_PLACES = ("node", "due_on", "new_node", "new_due_on")
_RENEW = """UPDATE changes SET run = :run, size = :size, amounts = :amounts, reason = :reason, gain = :gain
    WHERE number = :number"""
_PROPOSE = """INSERT INTO changes (state, is_open, proposed_on, since, lines, vendor, "order", shipment, node,
        due_on, first_due_on, new_node, new_due_on, size, amounts, reason, gain, run, names)
    VALUES ('proposed', 1, :today, :today, :lines, :vendor, :order, :shipment, :node,
        :due_on, :first_due_on, :new_node, :new_due_on, :size, :amounts, :reason, :gain, :run, :names)"""
LOAD = {
    **dict.fromkeys(LIMIT_KEY, pl.String),
    "date": pl.Date,
    **dict.fromkeys(("limit", "p10_after", "p90_after"), pl.Float64),
    **{f"{name}_{when}": pl.Float64 for name in ("load", "over", "chance") for when in ("before", "after")},
}


class Frozen(NamedTuple):
    revision: int
    export: Export | None
    options: dict[str, Any]
    tables: dict[str, pl.DataFrame]  # by role, and only those that have rows


class Scheduled(BaseModel):
    """The last schedule that the workspace took."""

    run: str
    today: dt.date
    revision: int
    headline: str
    by_chance: bool
    on_closed_days: list[tuple[str | None, str | None, str, dt.date]]  # vendor, order, node and day


def lacking(session: Session) -> str | None:
    """Why no schedule can be made, if so."""
    if not exports.of_orders(session):
        return "There are no open orders yet. Add an export of them."
    return None if len(limits.rows(session)) else "The docks have no limits yet."


def freeze(session: Session, past: bool = False) -> Frozen:
    """With `past` it is for a replay, which makes its own guess of limits from its first weeks."""
    options = session.settings.model_dump(include=set(declared(ScheduleOptions)) - {"today"})
    tables = {
        "capacity": limits.as_table(limits.rows(session)),
        "closures": closures.as_table(session),
        "vendors": vendors.rows(session),
    }
    if past or receipts.deliveries_before(session, session.today) >= FEWEST_TO_LEARN:
        tables["receipts"], options["on_time"] = receipts.as_table(_as_agreed(session)), None
    if not past:
        tables["decided"], options["today"] = _decided(session), session.today
    elif limits.guessed(session):
        del tables["capacity"]
    tables = {role: frame for role, frame in tables.items() if len(frame)}
    return Frozen(session.get("revision", 0), None if past else exports.of_orders(session), options, tables)


def latest(session: Session) -> Scheduled | None:
    return (found := session.get("scheduled")) and Scheduled(**found)


def is_current(session: Session) -> bool:
    last = latest(session)
    return bool(last and (last.revision, last.today) == (session.get("revision", 0), session.today))


def load(session: Session) -> pl.DataFrame:
    """Each limit on each day or week: before and after the last schedule's proposals."""
    return session.frame("load", LOAD)


def take(session: Session, run: str, frozen: Frozen, result: "ScheduleResult", headline: str) -> None:
    """Its proposals take the place of those that are undecided. What people did meanwhile holds."""
    last, was_current = latest(session), frozen.revision == session.get("revision", 0)
    if frozen.export != exports.of_orders(session) or (last and last.revision > frozen.revision):
        raise Conflict("A newer export came while this schedule was being made, so it proposes nothing.")
    proposed = _proposed(session, result)
    waiting = {_identity(row): row for row in changes.stored(session, "state = 'proposed'")}
    for one in proposed:
        one |= {"run": run, "today": str(session.today)}
        same = waiting.pop(_identity(one), None)
        session.sql(_RENEW if same else _PROPOSE, one | {"number": same and same["number"]})
    changes.withdraw(
        session, ((row, "the new schedule does without it") for row in waiting.values()), DOCKPRICE
    )
    validity.enforce(session)
    session.keep("load", _load(result))
    stuck = result.flagged.head(result.summary.orders_on_closed_days)
    scheduled = Scheduled(
        run=run,
        today=result.summary.today,
        revision=session.get("revision", 0) if was_current else frozen.revision,
        headline=headline,
        by_chance=bool(result.summary.chances_from),
        on_closed_days=stuck.select("vendor", "order", "node", "due_on").rows(),
    )
    session.put("scheduled", scheduled)


def _decided(session: Session) -> pl.DataFrame:
    """The argument `decided` of `schedule`."""
    lines = book.lines(session).filter(pl.col("state").is_null()).select("id", ROW, "order", "node", "due_on")
    held = changes.by_line(session).filter(pl.col("state").is_in([*changes.MOVED, *changes.STAYING]))
    moved = pl.col("state").is_in(changes.MOVED)
    held = held.select(
        "id", "first_due_on", pl.when(moved).then(pl.col("new_node", "new_due_on")), locked=True
    )
    # The window of an order that was moved once, and is free again, is still around its first day.
    freed = changes.by_line(session, "state = 'withdrawn' AND new_due_on >= ?", str(session.today))
    freed = freed.join(lines, left_on=["id", "new_due_on"], right_on=["id", "due_on"], how="semi")
    rows = pl.concat([held, freed.select("id", "first_due_on", locked=False)], how="diagonal").unique(
        "id", keep="first"
    )
    return (
        lines.join(rows, on="id")
        .sort(ROW)
        .select(
            pl.col(ROW).alias("row"),
            "order",
            node=pl.coalesce("new_node", "node"),
            due_on=pl.coalesce("new_due_on", "due_on"),
            first_due_on="first_due_on",
            locked="locked",
        )
    )


def _as_agreed(session: Session) -> pl.DataFrame:
    """A vendor that came on an agreed day was not early, though the ERP may never have been told."""
    ended = changes.stored(session, "state IN ('kept', 'missed') AND \"order\" IS NOT NULL")
    agreed = pl.DataFrame(
        [(row["order"], row["due_on"], row["came_on"], row["new_due_on"]) for row in ended],
        dict.fromkeys(("order", "due_on", "received_on", "agreed"), pl.String),
        orient="row",
    ).with_columns(pl.exclude("order").str.to_date("%Y-%m-%d"))
    keys = agreed.columns[:3]
    found = receipts.rows(session).join(agreed.unique(keys), on=keys, how="left", maintain_order="left")
    return found.with_columns(due_on=pl.coalesce("agreed", "due_on")).drop("agreed")


def _proposed(session: Session, result: "ScheduleResult") -> list[dict[str, Any]]:
    from dockprice.report.schedule.text import sizes_in_words

    lines = result.changed_rows.join(book.lines(session), on=ROW).sort("id")
    first = _decided(session).select("first_due_on", pl.col("row").alias(ROW))
    own = (
        lines.join(first, on=ROW, how="left", maintain_order="left")
        .group_by("change")
        .agg(
            pl.col("vendor", "order", "shipment", "node", "due_on").first(),
            pl.coalesce("first_due_on", "due_on").first().alias("first_due_on"),
            ids="id",
        )
    )
    stated = (name for name in (*result.summary.over_before, *MEASURES) if name in MEASURES)
    measures = [name for name in dict.fromkeys(stated) if name in result.changes]  # The limited come first.
    moves = result.changes.select(
        "new_node",
        "new_due_on",
        "reason",
        gain=result.changes.get_column("gain", default=None),
        size=sizes_in_words(result),
        amounts=pl.struct(measures).struct.json_encode() if measures else None,
    ).with_row_index("change")
    taken = changes.by_line(session, "is_open AND state NOT IN ('proposed', 'gone')")["id"].implode()
    found = moves.join(own, on="change", maintain_order="left")
    truck = pl.struct(pl.coalesce("shipment", pl.col("change").cast(pl.String)), "node", "due_on")
    decided_meanwhile = pl.col("ids").list.eval(pl.element().is_in(taken)).list.any().any().over(truck)
    return [
        one
        | {
            "lines": json.dumps(one["ids"]),
            "names": changes.searched_names(one["vendor"], one["order"], one["node"], one["new_node"]),
        }
        for one in found.filter(~decided_meanwhile).cast({pl.Date: pl.String}).to_dicts()
    ]


def _identity(change: Any) -> tuple:
    return frozenset(json.loads(change["lines"])), *(change[name] for name in _PLACES)


def _load(result: "ScheduleResult") -> pl.DataFrame:
    rows = result.load
    for when in "before", "after":
        figures = {"load": pl.col(when), "over": (pl.col(when) - pl.col("limit")).clip(0).round(6)}
        if result.summary.chances_from:
            names = {"load": "expected", "over": "expected_over", "chance": "chance_over"}
            figures = {name: pl.col(f"{theirs}_{when}") for name, theirs in names.items()}
        rows = rows.with_columns(one.alias(f"{name}_{when}") for name, one in figures.items())
    return pl.concat([pl.DataFrame(schema=LOAD), rows], how="diagonal_relaxed").select(list(LOAD))
