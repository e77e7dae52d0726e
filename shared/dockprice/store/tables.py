"""The tables. Those down to `models` are for analysts to query; the rest are the services' own.

A change here needs a migration in `migrations/versions`, and a test holds the two together.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    func,
)
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData()


def _required(name: str, kind: Any, default: str | None = None, **options: Any) -> Column:
    return Column(name, kind, nullable=False, server_default=default, **options)


def _now(name: str) -> Column:
    return Column(name, DateTime(timezone=True), nullable=False, server_default=func.now())


def _of_run(**options: Any) -> Column:
    return Column("run_id", Text, ForeignKey("runs.id", ondelete="CASCADE"), **options)


def _of_series(**options: Any) -> Column:
    return Column("series", Text, ForeignKey("series.name"), nullable=False, **options)


def _node_and_week() -> list[Column]:
    return [Column("node", Text, primary_key=True), Column("week", Date, primary_key=True)]


def _node_week_and_load() -> list[Column]:
    """`category` is empty, not NULL, where every product counts, so that joins on it work."""
    return [
        *_node_and_week(),
        *(Column(name, Text, primary_key=True) for name in ("measure", "category", "flow")),
    ]


series = Table(
    "series",
    metadata,
    Column("name", Text, primary_key=True),
    Column("schedule", Text),
    _required("time_zone", Text, "UTC"),
    _now("scheduled_until"),  # every scheduled time up to here has been dealt with
    _required("deadline", Double, "3600"),
    _required("auto_promote", Boolean, "true"),
    _required("max_wmapd", Double, "0.1"),
    _required("max_availability_loss", Double, "0.02"),
    Column("max_worst_node_week", Double),
    Column("min_saving", Double),
    _required("learn", Boolean, "true"),
    _required("hold_while_failing", Boolean, "true"),
    Column("emulator", Text),
    Column("durations", Text),
    # The highest promotion ever seen on the costs topic. After a restore, it may be one that is not stored.
    Column("seen_promotion", BigInteger),
    Column("seen_promoted_at", DateTime(timezone=True)),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Text, primary_key=True),
    _of_series(),
    _required("trigger", Text),
    _required("status", Text, "requested", index=True),
    Column("reason", Text),  # why it failed, or why it was not promoted
    _now("requested_at"),
    Column("finished_at", DateTime(timezone=True)),
    _required("scenario", Text),
    _required("provenance", JSONB, "{}"),
    Column("start", Date),
    Column("seed", BigInteger),
    Column("settings", JSONB),
    Column("deadline", Double),
    Column("warm_start_run", Text),
    Column("start_costs", Text),
    Column("decisions", Text),
    Column("emulator", Text),
    Column("version", Text),
    _required("hold", Boolean, "false"),
    Column("result", Text),
    Column("summary", JSONB),
    _required("restarts", Integer, "0"),
    _now("advanced_at"),
    _required("step", Integer, "0"),
    Column("stage", Text),
    Column("work", JSONB),  # digests of the setup (under `plan`), the shards and the open request
)

iterations = Table(
    "iterations",
    metadata,
    _of_run(primary_key=True),
    Column("iteration", Integer, primary_key=True),
    _required("purpose", Text),
    _required("population", Text),
    _required("wmapd", Double),
    _required("seconds", Double),
)

iteration_limits = Table(
    "iteration_limits",
    metadata,
    _of_run(primary_key=True),
    Column("iteration", Integer, primary_key=True),
    *_node_week_and_load(),
    Column("kind", Text, primary_key=True),
    _required("cost", Double),
    _required("arrivals", Double),
    Column("wmapd_part", Double),
)

limits = Table(
    "limits",
    metadata,
    _of_run(primary_key=True),
    *_node_week_and_load(),
    Column("kind", Text, primary_key=True),
    _required("cost", Double),
    Column("capacity", Double),
    *(_required(name, Double) for name in ("in_flight", "without_costs", "with_costs")),
    *(Column(name, Double) for name in ("standard_error", "p10", "p90", "chance_over", "wmapd_part")),
    Column("suggested_limit", Double),
)

costs = Table("costs", metadata, _of_run(primary_key=True), *_node_week_and_load(), _required("cost", Double))

# This and `node_weeks` hold plain units only, which is what queries written for release 0.1 take them to be.
iteration_node_weeks = Table(
    "iteration_node_weeks",
    metadata,
    _of_run(primary_key=True),
    Column("iteration", Integer, primary_key=True),
    *_node_and_week(),
    _required("cost", Double),
    _required("arrivals", Double),
)

node_weeks = Table(
    "node_weeks",
    metadata,
    _of_run(primary_key=True),
    *_node_and_week(),
    _required("cost", Double),
    Column("capacity", Double),
    Column("kind", Text),
    _required("in_flight", Double),
    _required("without_costs", Double),
    _required("with_costs", Double),
    Column("standard_error", Double),
)

metrics = Table(
    "metrics",
    metadata,
    _of_run(primary_key=True),
    Column("name", Text, primary_key=True),
    _required("value", Double),
)

promotions = Table(
    "promotions",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    _of_series(index=True),
    _of_run(nullable=False, index=True),
    _now("promoted_at"),
    _required("automatic", Boolean),
    Column("reason", Text),
    Column("sent_to", Text),  # the id of the topic that acknowledged it
    Column("unsent_because", Text),
)

publications = Table(
    "publications",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    _of_series(),
    _required("event_id", Text),
    _required("scenario", Text),
    _required("provenance", JSONB),
    Column("decisions", Text),
    _now("published_at"),
    _required("handled", Boolean, "false"),
    UniqueConstraint("series", "event_id"),
)

trackings = Table(
    "trackings",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    _of_series(index=True),
    _now("published_at"),
    _required("first_day", Date),
    _required("last_day", Date),
    _required("receipts", Text),
    Column("orders", Text),
    Column("result", Text),  # NULL, like the next, where the receipts cover no week of a promoted run
    Column("summary", JSONB),
)

models = Table(
    "models",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    _required("digest", Text),
    _required("provenance", JSONB),
    _now("created_at"),
)

steps = Table(
    "steps",
    metadata,
    _of_run(primary_key=True),
    Column("step", Integer, primary_key=True),
    _required("totals", Text),
    _required("seconds", Double),
)

tasks = Table(
    "tasks",
    metadata,
    Column("id", Text, primary_key=True),
    _of_run(index=True),
    _required("kind", Text),
    _required("topic", Text),
    _required("lane", Integer, key="partition_hint"),
    _required("message", LargeBinary),
    _required("status", Text, "pending", index=True),
    _required("attempts", Integer, "0"),
    _required("resends", Integer, "0"),
    _now("created_at"),
    _now("due_at"),  # when to send it again or, once it has ended, when it did
    Column("leased_until", DateTime(timezone=True)),
    Column("worker", Text),
    Column("outputs", JSONB),
    Column("sums", LargeBinary),
    Column("reason", Text),
    _required("bad_input", Boolean, "false"),
)

blobs = Table(
    "blobs",
    metadata,
    Column("digest", Text, primary_key=True),
    _required("bytes", BigInteger),
)

blob_chunks = Table(
    "blob_chunks",
    metadata,
    Column("digest", Text, ForeignKey("blobs.digest", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("data", LargeBinary),
)

blob_owners = Table(
    "blob_owners",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("digest", Text, ForeignKey("blobs.digest"), primary_key=True, index=True),
)
