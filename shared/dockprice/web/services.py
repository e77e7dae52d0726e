"""The services' searches and promotions, in the terms of the pages. Only this module knows Postgres."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, Row, select

from dockprice.base.refusals import Conflict, Missing
from dockprice.messaging.broker import Broker, Record
from dockprice.messaging.errors import BrokerUnavailable
from dockprice.messaging.messages import SearchRequested
from dockprice.messaging.settings import KafkaSettings
from dockprice.report.search.verdict import headline
from dockprice.scenario.model import Scenario
from dockprice.searching.result import SearchResult
from dockprice.serving.environment import DatabaseSettings, read_environment, variable
from dockprice.store import blobs, promotions, results, runs, series, tables, tasks, trackings
from dockprice.store.scenarios import scenario_bytes, scenario_from
from dockprice.tracking.result import TrackingResult
from dockprice.web.models import Approval, Finding, Progress, Run, Tracked

_BY = {"request": "the command line or a program"}
_SCHEDULED = "the services"


class Services:
    def __init__(self) -> None:
        self._database = read_environment(DatabaseSettings).database()
        self._database.ensure_tables(upgrade=False)

    def close(self) -> None:
        self._database.close()

    def run_id(self, series_name: str, key: str) -> str:
        return runs.identify(series_name, "request", key)

    def submit(self, run: Run, key: str, scenario: Scenario, like: str | None) -> None:
        """The run is held, since its costs are for a person to approve. It buys as the run `like` did."""
        content = scenario_bytes(scenario)
        with self._database.begin() as connection:
            earlier = runs.get(connection, like) if like else None
            emulator = earlier.emulator if earlier else None
            request = SearchRequested(key, run.series, blobs.digest_of(content), hold=True, emulator=emulator)
            runs.create(
                connection, request, provenance={"source": run.name, "by": run.by}, contents=[content]
            )
        if os.environ.get(variable("kafka")):
            with suppress(BrokerUnavailable):  # The coordinator's round finds the row.
                broker = Broker(read_environment(KafkaSettings))
                broker.ensure_topics()
                broker.produce([Record.of(request)])

    def newest(self, most: int) -> list[Run]:
        with self._database.begin() as connection:
            return [_as_run(connection, row) for row in runs.newest(connection, most)]

    def get(self, run_id: str) -> Run | None:
        with self._database.begin() as connection:
            row = runs.get(connection, run_id)
            return _as_run(connection, row) if row else None

    def cancel(self, run_id: str) -> bool:
        with self._database.begin() as connection:
            if is_open := runs.lock(connection, run_id) is not None:
                runs.end(connection, run_id, "cancelled")
        return is_open

    def scenario(self, run_id: str) -> Scenario:
        with self._stored(run_id) as (connection, row):
            return scenario_from(blobs.get(connection, row.scenario))

    def result(self, run_id: str) -> SearchResult:
        with self._stored(run_id) as (connection, row):
            return results.load(connection, row)

    def promote(self, run_id: str, reason: str) -> int:
        with self._stored(run_id) as (connection, row):
            rules = series.ensure(connection, row.series, lock=True)
            before = promotions.in_force(connection, row.series)
            if before and before.run_id == row.id and not promotions.forgotten(rules, before):
                raise Conflict("These costs are in force already.")
            runs.change(connection, row.id, reason=None)
            return promotions.promote(connection, row, automatic=False, reason=reason)

    def approvals(self) -> list[Approval]:
        with self._database.begin() as connection:
            rows = connection.execute(select(tables.promotions).order_by(tables.promotions.c.id)).all()
        return [
            Approval(
                number=row.id,
                series=row.series,
                run=row.run_id,
                at=row.promoted_at,
                by=_SCHEDULED if row.automatic else _BY["request"],
                reason=row.reason or "",
            )
            for row in rows
        ]

    def trackings(self) -> list[Tracked]:
        """The last of each series."""
        with self._database.begin() as connection:
            names = connection.scalars(select(tables.trackings.c.series).distinct()).all()
            return [_as_tracked(row) for name in names if (row := trackings.latest(connection, name))]

    def tracking(self, series_name: str) -> tuple[Tracked, TrackingResult] | None:
        with self._database.begin() as connection:
            row = trackings.latest(connection, series_name)
            return (_as_tracked(row), trackings.load(connection, row)) if row else None

    @contextmanager
    def _stored(self, run_id: str) -> Iterator[tuple[Connection, Row]]:
        with self._database.begin() as connection:
            if (row := runs.get(connection, run_id)) is None:
                raise Missing(f"run {run_id} in the services' database; it may have been pruned")
            yield connection, row


def _as_tracked(row: Row) -> Tracked:
    return Tracked(run=None, series=row.series, at=row.published_at, summary=row.summary)


def _as_run(connection: Connection, row: Row) -> Run:
    if row.status in runs.OPEN:
        counts = tasks.count_by_status(connection, row.id)
        progress = Progress(
            status="queued" if row.status == "requested" else "running",
            stage=row.stage or "Waiting for the coordinator",
            done=counts.get("done", 0) / max(sum(counts.values()), 1),
        )
    else:
        errors = [Finding(message=row.reason or "It failed.")] * (row.status == "failed")
        progress = Progress(status=row.status, done=1, errors=errors)
    summary = results.summary_of(row)
    finished = "Searched by an earlier release" if row.status == "done" else None
    return Run(
        id=row.id,
        kind="search",
        name=row.provenance.get("source") or f"Search {row.id}",
        series=row.series,
        by=row.provenance.get("by") or _BY.get(row.trigger, _SCHEDULED),
        created_at=row.requested_at,
        progress=progress,
        headline=headline(summary, results.weeks_of(row)) if summary else finished,
    )
