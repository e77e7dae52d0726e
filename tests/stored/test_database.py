"""A database and a consumer of release 0.1, with today's services.

The dump holds a duration model and two searches of one made-up scenario. The first was finished and promoted.
The second was in its third simulation, with a shard in a worker's hands.
"""

import gzip
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import psycopg
import pytest

from dockprice.messaging.topics import Topic
from dockprice.store.database import REVISION
from tests.services.servers import ROOT
from tests.services.stack import running

pytestmark = pytest.mark.integration

STORED = Path(__file__).parent
FINISHED, UNFINISHED = "bb8ae3d67410", "9e0d37327dbb"


def unzipped(name):
    return gzip.decompress((STORED / name).read_bytes()).decode()


def contents(stack, columns):
    return {table: set(stack.query(f"SELECT {names} FROM {table}")) for table, names in columns.items()}


@pytest.fixture
def stack(tmp_path, broker, postgres):
    with running(tmp_path, broker, postgres, [], overdue_seconds=3) as stack:
        with psycopg.connect(stack.variables["DOCKPRICE_DATABASE_URL"]) as connection:
            connection.execute(
                re.sub(r"(?m)^\\.*", "", unzipped("database-1.sql.gz"))
            )  # less psql's commands
        yield stack


def test_the_migrations_keep_every_value_and_the_run_and_the_model_open(stack, cli, tmp_path):
    columns = dict(
        stack.query(
            """SELECT table_name, string_agg(format('%%I::text', column_name), ',')
               FROM information_schema.columns
               WHERE table_schema = 'public' AND table_name <> 'dockprice_version' GROUP BY table_name"""
        )
    )
    before = contents(stack, columns)
    assert len(before["runs"]) == 2 and len(before["costs_in_force"]) == 6
    assert cli("migrate").status == 0
    assert stack.query("SELECT * FROM dockprice_version") == [(REVISION,)]
    assert contents(stack, columns) == before

    assert cli("runs", "export", FINISHED, "--out", tmp_path / "run").status == 0
    exported = pl.read_csv(tmp_path / "run" / "costs.csv", try_parse_dates=True).select(
        "node", "week", "cost"
    )
    assert sorted(exported.rows()) == sorted(stack.query("SELECT node, week, cost FROM costs_in_force"))
    assert cli("models", "export", "durations", "sorting", "--out", tmp_path / "model").status == 0
    assert (tmp_path / "model" / "model.zip").read_bytes() == (STORED / "durations-1.zip").read_bytes()


def test_the_unfinished_run_ends_and_the_old_consumer_gets_both_promotions(stack, tmp_path):
    for folder in ("examples", "schemas"):
        (tmp_path / folder).mkdir()
    shutil.copy(ROOT / "schemas" / "CostsPromoted.v1.avsc", tmp_path / "schemas")
    (consumer := tmp_path / "examples" / "consumer.py").write_text(unzipped("consumer-1.py.gz"))

    stack.start("coordinator")
    stack.read(Topic.COSTS, len)
    stack.start("simulator")
    ended = stack.ended(UNFINISHED)
    assert (ended.status, ended.reason) == ("done", None)
    costs = "SELECT cost FROM node_weeks WHERE run_id = %s ORDER BY node, week"
    then, now = ([row.cost for row in stack.query(costs, run)] for run in (FINISHED, UNFINISHED))
    assert now == pytest.approx(then, abs=1e-4)

    options = (
        "--kafka",
        stack.variables["DOCKPRICE_KAFKA"],
        "--topic",
        stack.topic(Topic.COSTS),
        "--count",
        "2",
    )
    printed = subprocess.check_output([sys.executable, consumer, *options], text=True, timeout=120)
    assert re.findall(r"6 costs from run (\w+)", printed) == [FINISHED, UNFINISHED]
