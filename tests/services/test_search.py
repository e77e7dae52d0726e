"""Searches on a stack where nothing goes wrong. Nothing falls due there, so every step comes by message."""

import json
import secrets

import polars as pl
import pytest

from dockprice.messaging import avro
from dockprice.messaging.broker import Record
from dockprice.messaging.messages import SearchRequested, SimulateShard, TaskFinished
from dockprice.messaging.topics import Topic
from dockprice.scenario.writing import write_scenario
from dockprice.store import runs
from tests.searching.test_uncertain_freight import uncertain
from tests.services.servers import eventually
from tests.services.stack import dockprice, run_id, running, same_files

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def stack(tmp_path_factory, broker, postgres, small):
    services = "coordinator", "sampler", "simulator-1"
    with running(
        tmp_path_factory.mktemp("search"), broker, postgres, services, overdue_seconds=3600
    ) as stack:
        yield stack


@pytest.fixture
def series(stack, request):
    return request.node.name[5:50]


@pytest.fixture
def submit(cli, small, series):
    return lambda *more: run_id(cli("submit", small.scenario, *small.options, "--series", series, *more).out)


def test_uncertain_freight_gets_the_same_files_as_in_one_process(stack, cli, series, tmp_path):
    (folder := tmp_path / "plan").mkdir()
    write_scenario(uncertain().with_settings(trials=2), folder)
    cli("search", folder, "--iterations", 2, "--out", tmp_path / "search")
    cli("submit", folder, "--iterations", 2, "--series", series, "--wait", "--out", tmp_path / "submit")
    same_files(tmp_path / "search", tmp_path / "submit")
    assert "freight" in pl.read_csv(tmp_path / "submit/iterations.csv")["purpose"]


def test_the_gift_retailer_gets_the_same_files_on_one_worker_and_on_three(
    stack, reference_material, tmp_path
):
    arguments = reference_material / "data" / "gift-retailer", "--target-error", 0.05, "--iterations", 4
    dockprice("search", *arguments, "--out", tmp_path / "search")
    dockprice("submit", *arguments, "--wait", "--out", tmp_path / "one")
    same_files(tmp_path / "search", tmp_path / "one")
    stack.start("simulator-2", "simulator-3")
    before = [stack.count(f"simulator-{n}", 'tasks_total.*"done"') for n in (1, 2, 3)]
    dockprice("submit", *arguments, "--wait", "--out", tmp_path / "three")
    same_files(tmp_path / "search", tmp_path / "three")
    assert all(stack.count(f"simulator-{n}", 'tasks_total.*"done"') > before[n - 1] for n in (1, 2, 3))


def test_a_worker_joins_in_mid_search(stack, submit, small, cli, tmp_path):
    stack.hold("tell-1")
    run = submit()
    stack.holder("tell-1")
    stack.start("simulator-joining")
    stack.release("tell-1")
    stack.ended(run)
    assert cli("runs", "export", run[:8], "--out", tmp_path).status == 0
    same_files(small.searched, tmp_path)
    assert stack.count("simulator-joining", 'tasks_total.*"done"') > 0
    assert stack.count("simulator", 'cache_lookups_total.*"hit"') > 0
    assert stack.count("coordinator", "recoveries_total") == 0


def test_searches_at_once_do_not_disturb_each_other(stack, submit, small, cli, tmp_path):
    other = "--seed", 7, "--method", "bfgs", "--warm-start", small.searched / "costs.csv"
    assert cli("search", small.scenario, *small.options, *other, "--out", tmp_path / "other").status == 0
    stack.hold("tell-1")
    started = [submit(), submit(*other), submit()]
    stack.holder("tell-1")
    assert len(stack.query("SELECT id FROM runs WHERE finished_at IS NULL")) == 3
    stack.release("tell-1")
    for run, searched in zip(started, (small.searched, tmp_path / "other", small.searched), strict=True):
        stack.ended(run)
        cli("runs", "export", run, "--out", tmp_path / run)
        same_files(searched, tmp_path / run)


def test_an_analyst_finds_in_the_tables_what_the_files_say(stack, submit, small, cli):
    run = stack.ended(submit())
    summary = json.loads((small.searched / "summary.json").read_text())
    metrics = dict(stack.query("SELECT name, value FROM metrics WHERE run_id = %s", run.id))
    assert metrics["wmapd_validated"] == pytest.approx(summary["wmapd_validated"], abs=1e-6)
    costs = pl.read_csv(small.searched / "costs.csv", try_parse_dates=True).rows()
    stored = stack.query(
        "SELECT node, week, cost FROM node_weeks WHERE run_id = %s AND kind IS NOT NULL", run.id
    )
    assert {row[:2]: row[2] for row in stored} == pytest.approx({row[:2]: row[2] for row in costs}, abs=1e-5)
    wmapds = stack.query(
        """SELECT sum(wmapd_part) AS wmapd FROM iteration_limits
           JOIN iteration_node_weeks USING (run_id, iteration, node, week, cost, arrivals)
           WHERE run_id = %s GROUP BY iteration ORDER BY iteration""",
        run.id,
    )
    searched = pl.read_csv(small.searched / "iterations.csv")["wmapd"].to_list()
    assert [row.wmapd for row in wmapds] == pytest.approx(searched, abs=1e-6)
    shown = json.loads(cli("runs", "show", "latest", "--json").out)
    assert (shown["id"], shown["seed"], shown["settings"]["search"]["iterations"]) == (run.id, 1, 3)
    assert [row["wmapd"] for row in shown["iterations"]] == pytest.approx(searched, abs=1e-6)
    assert run.id in cli("runs", "list").out and "validation" in cli("runs", "show", run.id).out
    assert {line["service"] for line in stack.logs() if line.get("run_id") == run.id} >= {
        "coordinator",
        "sampler",
    }


def test_costs_go_out_within_the_limits_or_by_hand_and_can_be_rolled_back(stack, submit, series, cli):
    def sent(count):
        events = stack.read(Topic.COSTS, lambda events: sum(e.series == series for e in events) >= count)
        return [event for event in events if event.series == series]

    cli("series", "set", series, "--max-wmapd", 0.9, "--max-availability-loss", 0.5)
    first = stack.ended(submit())
    assert first.reason is None and [event.run_id for event in sent(1)] == [first.id]
    cli("series", "set", series, "--max-wmapd", 0.0001)
    second = stack.ended(submit("--seed", 2))
    assert "off plan, and the limit is 0.01%" in second.reason
    assert cli("runs", "promote", second.id).status == 0
    sent(2)
    assert f"in place of run {second.id}" in cli("runs", "promote", first.id, "--reason", "queues").out
    assert "already" in cli("runs", "promote", first.id).out
    events = sent(3)
    assert [event.run_id for event in events] == [first.id, second.id, first.id]
    assert events[0].promotion < events[1].promotion < events[2].promotion
    assert events[0].costs == events[2].costs != events[1].costs
    in_force = stack.query("SELECT node, week, cost FROM costs_in_force WHERE series = %s", series)
    assert sorted(in_force) == [tuple(cost.values()) for cost in events[2].costs]


def test_the_same_request_twice_is_one_search(stack, submit, series, cli, small):
    first = stack.ended(submit("--key", "a", "--hold"))
    assert submit("--key", "a") == first.id
    refused = cli("submit", small.scenario, "--series", series, "--key", "a", "--seed", 9)
    assert refused.status == 2 and "another search" in refused.err
    event = SearchRequested("from another system", series, first.scenario, hold=True)
    stack.broker().send(event, event, SearchRequested("lost", series, "0" * 64))
    assert stack.ended(runs.identify(series, "request", event.request_id)).status == "done"
    assert "holds nothing under 000" in stack.ended(runs.identify(series, "request", "lost")).reason
    assert len(stack.query("SELECT id FROM runs WHERE series = %s", series)) == 3


def test_a_message_that_cannot_be_used_goes_to_the_dead_letters_and_stops_nothing(stack, submit):
    good = avro.encode(SimulateShard("t", "r", 0, "p", "s", "q"))
    records = [
        Record(Topic.SIMULATOR, b"not Avro"),
        Record(Topic.SIMULATOR, good[:-3]),
        Record(Topic.SAMPLER, good),
        Record(Topic.RESULTS, avro.MARKER + secrets.token_bytes(30)),
        Record(Topic.TRIGGERS, b""),
        Record.of(SearchRequested("r", "no such / name", "s")),
        Record.of(TaskFinished("t", "a NUL \0", {})),
    ]
    stack.broker().produce(records)
    dead = stack.read(Topic.DEAD_LETTERS, lambda dead: len(dead) >= len(records))
    assert sorted(record.payload for record in dead) == sorted(record.payload for record in records)
    assert all(record.reason for record in dead)
    assert stack.count("", "dead_letters_total") == len(records)
    assert stack.ended(submit()).status == "done"


def test_a_bad_scenario_is_refused_at_submit(stack, cli, small, series, tmp_path):
    for file in small.scenario.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    (tmp_path / "capacity.csv").write_text("node,units\nNowhere,5\n")
    for arguments, cause in [
        ((tmp_path,), "Nowhere"),
        ((small.scenario, "--sample", 2), "sample"),
        ((small.scenario, "--emulator", "absent"), "absent"),
        ((small.scenario, "--out", tmp_path / "capacity.csv"), "must be a folder"),
    ]:
        status, _, error = cli("submit", *arguments, "--series", series)
        assert status == 2 and cause in error
    assert stack.query("SELECT id FROM runs WHERE series = %s", series) == []


def test_a_cancelled_run_stops_and_cannot_be_promoted(stack, submit, cli, small, series, tmp_path):
    stack.hold("shard-1")
    run = submit("--key", "k")
    stack.holder("shard-1")
    assert cli("runs", "cancel", run).status == 0
    stack.release("shard-1")
    eventually(lambda: stack.count("simulator", 'tasks_total.*"late"'), "its last result to be dropped")
    assert stack.ended(run).status == "cancelled"
    assert stack.query("SELECT id FROM tasks WHERE run_id = %s", run) == []
    assert cli("runs", "promote", run).status == cli("runs", "export", run, "--out", tmp_path).status == 2
    waited = cli("submit", small.scenario, *small.options, "--series", series, "--key", "k", "--wait")
    assert waited.status == 1 and "was cancelled" in waited.err


def test_pruning_leaves_only_what_is_in_force(stack, submit, cli, small, tmp_path):
    kept, _ = (stack.ended(submit("--hold")).id for _ in range(2))
    cli("runs", "promote", kept)
    everything = stack.query("SELECT id FROM runs ORDER BY id")
    assert "runs: 0," in cli("runs", "prune", "--older-than", 1).out
    assert "runs: 0," not in cli("runs", "prune", "--older-than", 0, "--dry-run").out
    assert stack.query("SELECT id FROM runs ORDER BY id") == everything
    cli("runs", "prune", "--older-than", 0)
    left = stack.query("SELECT id, scenario, result FROM runs")
    assert {run.id for run in left} == {
        row.run_id for row in stack.query("SELECT run_id FROM costs_in_force")
    }
    assert {blob.digest for blob in stack.query("SELECT digest FROM blobs")} == {
        d for run in left for d in run[1:]
    }
    cli("runs", "export", kept, "--out", tmp_path)
    same_files(small.searched, tmp_path)
