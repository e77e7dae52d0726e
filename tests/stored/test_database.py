"""The databases of both releases and a consumer of the first, with today's services.

Release 0.1's dump holds a duration model and two searches of one made-up scenario. The first was finished and
promoted. The second was in its third simulation, with a shard in a worker's hands. Release 0.2's holds a
promoted search, published receipts and orders in which vendor B ignored its costs, and a schedule.
"""

import gzip
import re
import subprocess
import sys
from contextlib import closing
from datetime import date
from pathlib import Path

import polars as pl
import psycopg
import pytest

from dockprice import search
from dockprice.messaging.topics import Topic
from dockprice.store import archives, blobs, trackings
from dockprice.store.database import REVISION, Database
from dockprice.store.scenarios import scenario_from
from tests.services.stack import released_consumer, running

pytestmark = pytest.mark.integration

STORED = Path(__file__).parent
FINISHED, UNFINISHED = "bb8ae3d67410", "9e0d37327dbb"


def unzipped(name):
    return gzip.decompress((STORED / name).read_bytes()).decode()


def contents(stack, columns):
    return {table: set(stack.query(f"SELECT {names} FROM {table}")) for table, names in columns.items()}


@pytest.fixture
def stack(request, tmp_path, broker, postgres):
    dump = unzipped(getattr(request, "param", "database-1.sql.gz"))
    with running(tmp_path, broker, postgres, [], overdue_seconds=3) as stack:
        with psycopg.connect(stack.variables["DOCKPRICE_DATABASE_URL"]) as connection:
            connection.execute(re.sub(r"(?m)^\\.*", "", dump))  # less psql's commands
        yield stack


def migrate(stack, cli):
    """Every table's rows, which the migrations must keep."""
    columns = dict(
        stack.query(
            """SELECT table_name, string_agg(format('%%I::text', column_name), ',')
               FROM information_schema.columns
               WHERE table_schema = 'public' AND table_name <> 'dockprice_version' GROUP BY table_name"""
        )
    )
    before = contents(stack, columns)
    assert cli("migrate").status == 0
    assert stack.query("SELECT * FROM dockprice_version") == [(REVISION,)]
    assert contents(stack, columns) == before
    return before


@pytest.mark.parametrize("stack", ["database-4.sql.gz"], indirect=True)
def test_revision_4_keeps_its_run_its_tracking_and_its_schedule(stack, cli, tmp_path):
    assert stack.query("SELECT * FROM dockprice_version") == [("0004",)]
    assert len(migrate(stack, cli)["tasks"]) == 2
    assert cli("runs", "export", "63624dff0857", "--out", tmp_path / "run").status == 0
    exported = pl.read_csv(tmp_path / "run" / "costs.csv", try_parse_dates=True).select(
        "node", "week", "cost"
    )
    assert sorted(exported.rows()) == sorted(stack.query("SELECT node, week, cost FROM costs_in_force"))

    assert not pl.read_csv(tmp_path / "run" / "limits.csv")["suggested_limit"].count()
    assert stack.query("SELECT DISTINCT min_saving, suggested_limit FROM series, limits") == [(None, None)]
    assert "saving" not in (listed := cli("runs", "list").out) and "63624dff0857" in listed
    assert cli("runs", "show", "63624dff0857").out.startswith("id ")

    (scheduled,) = stack.query("SELECT outputs FROM tasks WHERE kind = 'ScheduleOrders'")
    with (
        closing(Database(stack.variables["DOCKPRICE_DATABASE_URL"])) as database,
        database.begin() as connection,
    ):
        tracked = trackings.load(connection, trackings.latest(connection, "default"))
        came, placed = (
            trackings.on_file(connection, "default", name, date.min) for name in ("receipts", "orders")
        )
        files = archives.extract(blobs.get(connection, scheduled.outputs["files"]), tmp_path / "moves")
    assert tracked.summary.vendors_ignoring_costs == ["B"]
    assert came.rows["units"].sum() == placed.rows["units"].sum() == 3 * 4 * 1750
    assert pl.read_csv(files / "changes.csv")["order"].to_list() == ["A1"]


def test_the_migrations_keep_every_value_and_the_run_and_the_model_open(stack, cli, tmp_path):
    before = migrate(stack, cli)
    assert len(before["runs"]) == 2 and len(before["costs_in_force"]) == 6
    figures = "run_id, node, week, kind, cost, capacity, in_flight, without_costs, with_costs, standard_error"
    assert set(stack.query(f"SELECT {figures} FROM limits")) == set(
        stack.query(f"SELECT {figures} FROM node_weeks WHERE kind IS NOT NULL")
    )
    steps = stack.query("SELECT iteration FROM iterations WHERE run_id = %s", FINISHED)
    assert len(stack.query("SELECT cost FROM iteration_limits")) == 6 * len(steps)
    assert stack.query("SELECT * FROM other_costs_in_force") == []
    assert cli("runs", "show", FINISHED).status == 0

    assert cli("runs", "export", FINISHED, "--out", tmp_path / "run").status == 0
    exported = pl.read_csv(tmp_path / "run" / "costs.csv", try_parse_dates=True).select(
        "node", "week", "cost"
    )
    assert sorted(exported.rows()) == sorted(stack.query("SELECT node, week, cost FROM costs_in_force"))
    assert cli("models", "export", "durations", "sorting", "--out", tmp_path / "model").status == 0
    assert (tmp_path / "model" / "model.zip").read_bytes() == (STORED / "durations-1.zip").read_bytes()


def test_the_unfinished_run_starts_again_and_the_old_consumer_gets_both_promotions(stack, cli, tmp_path):
    stack.start("coordinator")
    stack.read(Topic.COSTS, len)
    stack.start("sampler", "simulator")
    ended = stack.ended(UNFINISHED)
    assert (ended.status, ended.reason, ended.restarts) == ("done", None, 1)

    with (
        closing(Database(stack.variables["DOCKPRICE_DATABASE_URL"])) as database,
        database.begin() as connection,
    ):
        afresh = search(scenario_from(blobs.get(connection, ended.scenario)))
    costs = stack.query("SELECT cost FROM node_weeks WHERE run_id = %s ORDER BY node, week", UNFINISHED)
    assert [row.cost for row in costs] == afresh.costs.ravel().tolist()
    steps = stack.query("SELECT wmapd FROM iterations WHERE run_id = %s ORDER BY iteration", UNFINISHED)
    assert [row.wmapd for row in steps] == [step.wmapd for step in afresh.iterations]

    consumer = sys.executable, released_consumer(tmp_path), *stack.consumer_options(), "--count", "2"
    printed = subprocess.check_output(consumer, text=True, timeout=120)
    assert re.findall(r"6 costs from run (\w+)", printed) == [FINISHED, UNFINISHED]
