"""The receipts and orders published to each series, and what tracking made of them."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from functools import reduce

from sqlalchemy import Connection, Row, insert, null, select, update

from dockprice.base.packing import pack, unpack
from dockprice.store import blobs
from dockprice.store.tables import promotions, runs, trackings
from dockprice.tracking.coverage import Record
from dockprice.tracking.result import TrackingResult


def owner(tracking: int) -> str:
    return f"tracking:{tracking}"


def add(
    connection: Connection,
    series: str,
    receipts: Record,
    orders: Record | None,
    result: TrackingResult | None,
) -> None:
    first, last = receipts.span
    new = insert(trackings).values(series=series, first_day=first, last_day=last, receipts="")
    number = connection.execute(new.returning(trackings.c.id)).scalar_one()
    contents = {"receipts": receipts, "orders": orders, "result": result}
    digests = {
        name: blobs.put(connection, pack(value), owner(number)) for name, value in contents.items() if value
    }
    summary = json.loads(result.summary.model_dump_json()) if result else null()
    connection.execute(update(trackings).where(trackings.c.id == number).values(**digests, summary=summary))


def latest(connection: Connection, series: str, before: datetime | None = None) -> Row | None:
    """The last that had something to track."""
    found = select(trackings).where(trackings.c.series == series, trackings.c.result.is_not(None))
    found = found.where(trackings.c.published_at <= before) if before else found
    return connection.execute(found.order_by(trackings.c.id.desc()).limit(1)).first()


def is_failing(tracking: Row | None) -> bool:
    return tracking is not None and tracking.summary["trust"] == "no"


def load(connection: Connection, tracking: Row) -> TrackingResult:
    return unpack(blobs.get(connection, tracking.result), TrackingResult)


def on_file(
    connection: Connection, series: str, table: str, since: date, before: datetime | None = None
) -> Record | None:
    """All the `receipts` or `orders` of the publications that reach this day or later."""
    digest = trackings.c[table]
    found = select(digest).where(
        trackings.c.series == series, trackings.c.last_day >= since, digest.is_not(None)
    )
    found = found.where(trackings.c.published_at <= before) if before else found
    records = [
        unpack(blobs.get(connection, one), Record)
        for one in connection.scalars(found.order_by(trackings.c.id)).all()
    ]
    return reduce(Record.then, records) if records else None


def promoted_runs(
    connection: Connection, series: str, since: date, before: datetime | None = None
) -> Sequence[Row]:
    """For each start, the run that was promoted last, from the one that was in force on this day."""
    found = select(runs.c.id, runs.c.start, runs.c.result, runs.c.scenario).join(
        promotions, promotions.c.run_id == runs.c.id
    )
    found = found.where(runs.c.series == series)
    found = found.where(promotions.c.promoted_at <= before) if before else found
    by_start = {run.start: run for run in connection.execute(found.order_by(promotions.c.id))}
    first = max((start for start in by_start if start <= since), default=since)
    return [by_start[start] for start in sorted(by_start) if start >= first]
