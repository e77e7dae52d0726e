"""Deleting old runs, publications and requests, with the blobs that only they held."""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select

from dockprice.store import blobs, promotions, runs, series, tasks, trackings
from dockprice.store.tables import blobs as blob_table
from dockprice.store.tables import publications
from dockprice.store.tables import runs as run_table
from dockprice.store.tables import tasks as task_table
from dockprice.store.tables import trackings as tracking_table


class Pruned(NamedTuple):
    runs: list[str]
    publications: int
    requests: int
    bytes: int


def prune(connection: Connection, days: float) -> Pruned:
    """Spares open runs, their warm starts, the costs in force, and each series' last scenario and verdict."""
    before = func.now() - timedelta(days=days)
    size = select(func.coalesce(func.sum(blob_table.c.bytes), 0))
    size_before = connection.execute(size).scalar_one()

    run = run_table.c
    in_force = select(promotions.all_in_force().subquery().c.run_id)
    starts = select(run.warm_start_run).where(run.status.in_(runs.OPEN), run.warm_start_run.is_not(None))
    old = delete(run_table).where(run.finished_at < before, run.id.not_in(in_force), run.id.not_in(starts))
    old_runs = sorted(connection.scalars(old.returning(run.id)))

    publication = publications.c
    latest = select(func.max(publication.id)).group_by(publication.series)
    old = delete(publications).where(publication.published_at < before, publication.handled)
    superseded = connection.scalars(old.where(publication.id.not_in(latest)).returning(publication.id)).all()

    task = task_table.c
    old = delete(task_table).where(task.run_id.is_(None), task.status != "pending", task.created_at < before)
    requests = connection.scalars(old.returning(task.id)).all()

    tracking = tracking_table.c
    verdicts = select(func.max(tracking.id)).where(tracking.result.is_not(None)).group_by(tracking.series)
    old = delete(tracking_table).where(tracking.published_at < before, tracking.id.not_in(verdicts))
    receipts = connection.scalars(old.returning(tracking.id)).all()

    owners = (
        *map(trackings.owner, receipts),
        *map(runs.owner, old_runs),
        *map(series.publication_owner, superseded),
        *map(tasks.owner, requests),
    )
    for owner in owners:
        blobs.release(connection, owner)
    freed = int(size_before - connection.execute(size).scalar_one())
    return Pruned(old_runs, len(superseded) + len(receipts), len(requests), max(freed, 0))
