"""All five services: the estimator's and the emulator's requests, the triggers, and two weeks in a row."""

import json
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from benchmarks.chance import as_of, made_up_history
from dockprice.generating.order_book import write_order_book
from dockprice.messaging.messages import RunWhatIf, ScenarioPublished, TaskFinished
from dockprice.messaging.topics import Topic
from dockprice.store.archives import archive
from dockprice.store.blobs import digest_of
from tests.services import history
from tests.services.history import START
from tests.services.servers import ROOT, eventually
from tests.services.stack import dockprice, run_id, running

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def stack(tmp_path_factory, broker, postgres, small):
    services = "coordinator", "sampler", "simulator", "estimator", "emulator"
    with running(
        tmp_path_factory.mktemp("weekly"), broker, postgres, services, overdue_seconds=3600
    ) as stack:
        yield stack


@pytest.fixture(scope="module")
def durations(stack):
    """The history of a stored model, `sorting`."""
    file = history.write_durations(stack.folder / "durations.csv")
    assert dockprice("request", "fit", file, "--name", "sorting") == "Stored sorting@1\n"
    return file


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return history.write_network(tmp_path_factory.mktemp("files") / "network")


@pytest.fixture
def tiny(tmp_path):
    """Writes a scenario that starts so many weeks on."""

    def write(weeks_on=0):
        folder = history.write_network(tmp_path / f"scenario-{weeks_on}")
        pl.DataFrame({"product": history.PRODUCTS, "mean": history.RATES}).write_csv(folder / "forecasts.csv")
        settings = (folder / "scenario.toml").read_text()
        (folder / "scenario.toml").write_text(f"start = {START + timedelta(weeks=weeks_on)}\n{settings}")
        return folder

    return write


def runs_of(stack, series):
    return stack.query("SELECT * FROM runs WHERE series = %s ORDER BY requested_at", series)


def test_one_event_runs_each_of_two_weeks_across_all_five_services(stack, network, durations, tmp_path, cli):
    assert (
        cli(
            "series", "set", "--durations", "sorting", "--max-wmapd", 0.3, "--max-availability-loss", 0.2
        ).status
        == 0
    )
    weeks = []
    for number, start in enumerate([START, START + timedelta(weeks=1)], 1):
        sales = history.write_sales(tmp_path / f"sales-{number}.csv", start)
        log = history.write_decisions(tmp_path / f"log-{number}.csv", start)
        event = (
            "publish",
            "history",
            "--sales",
            sales,
            "--network",
            network,
            "--start",
            start,
            "--decisions",
            log,
        )
        run = stack.ended(run_id(cli(*event).out))
        assert (run.status, run.reason, run.start, run.trigger) == ("done", None, start, "publication")
        assert (run.seed, run.version, run.deadline) == (5, version("dockprice"), 3600)
        assert (run.emulator, run.decisions) == (f"default@{number}", digest_of(archive(log)))
        assert run.provenance["sales"] == digest_of(archive(sales))
        assert run.provenance["durations"] == "sorting@1"
        again = cli(*event, "--out", tmp_path / run.id)
        assert run_id(again.out) == run.id and "was promoted" in again.out
        summary = json.loads((tmp_path / run.id / "summary.json").read_text())
        assert summary["wmapd_validated"] < summary["wmapd_before"] / 2
        weeks.append(run)
    assert [run.warm_start_run for run in runs_of(stack, "default")] == [None, weeks[0].id]

    # The second week is what the commands give on one machine, from the stored models and the first's costs.
    for kind, model in [("durations", "sorting@1"), ("emulator", "default@2")]:
        assert cli("models", "export", kind, model, "--out", tmp_path / kind).status == 0
    assert (
        cli("prepare", *event[2:8], "--durations", tmp_path / "durations", "--out", tmp_path / "own").status
        == 0
    )
    options = "--emulator", tmp_path / "emulator", "--warm-start", tmp_path / weeks[0].id / "costs.csv"
    assert cli("search", tmp_path / "own", *options, "--out", tmp_path / "searched").status == 0
    own, theirs = (pl.read_csv(tmp_path / name / "costs.csv") for name in ("searched", weeks[1].id))
    assert theirs["cost"].to_list() == pytest.approx(own["cost"].to_list(), abs=1e-4)

    topic = f"{stack.variables['DOCKPRICE_TOPIC_PREFIX']}.costs"
    example = [sys.executable, ROOT / "examples" / "buying_system.py", "--count", "2", "--topic", topic]
    printed = subprocess.check_output(
        [*example, "--kafka", stack.variables["DOCKPRICE_KAFKA"]], text=True, timeout=240
    )
    assert [line.split()[-1] for line in printed.splitlines() if "Promotion" in line] == [
        run.id for run in weeks
    ]
    assert f"week of {START + timedelta(weeks=2)}: 'East' is cheapest" in printed  # the plan wants most there


def test_bad_history_is_refused_by_file_and_row_and_starts_nothing(stack, network, tmp_path, cli):
    (tmp_path / "sales.csv").write_text("product,date\n00001,2026-12-01\n")
    event = "--sales", tmp_path / "sales.csv", "--network", network, "--start", START, "--series", "bad"
    status, _, error = cli("publish", "history", *event, "--wait")
    assert status == 2 and "error: sales.csv" in error and "units" in error
    assert "sales.csv" in cli("request", "list").out
    assert runs_of(stack, "bad") == []


def test_the_options_that_settle_an_export_reach_the_estimator(stack, network, tmp_path, cli):
    sales = pl.read_csv(history.write_sales(tmp_path / "sales.csv", START), infer_schema=False)
    pl.concat(sales.with_columns(status=pl.lit(code)) for code in "QZ").write_csv(tmp_path / "sales.csv")
    (tmp_path / "stock.csv").write_text(f"sku,site,on hand\n{history.PRODUCTS[0]},East,77\n")
    event = "--sales", tmp_path / "sales.csv", "--network", network, "--start", START, "--series", "coded"
    assert "--where" in cli("publish", "history", *event, "--wait").err
    more = "--where", "status=Q", "--inventory", tmp_path / "stock.csv"
    account = cli("publish", "history", *event, *more, "--wait").out
    assert f"left out by a filter: {len(sales):,}" in account and "units in stock: 77" in account


def test_the_estimator_answers_from_the_version_that_is_named(stack, durations, tmp_path, cli):
    (tmp_path / "queries.csv").write_text("site,time\nEast,2027-01-04 09:00\nWest,2027-01-04 09:00\n")
    dockprice(
        "request", "predict", "sorting@1", tmp_path / "queries.csv", "--out", tmp_path / "answers.parquet"
    )
    assert pl.read_parquet(tmp_path / "answers.parquet")["mean"].to_list() == pytest.approx(
        [120, 60], rel=0.05
    )
    cli("models", "export", "durations", "sorting", "--out", tmp_path / "model")
    assert cli("models", "add", "durations", tmp_path / "model", "--name", "copy").out == "Stored copy@1\n"
    assert cli("models", "add", "emulator", tmp_path / "model", "--name", "wrong").status == 2
    assert "copy@1" in cli("models", "list").out and "wrong" not in cli("models", "list").out
    assert (
        cli("request", "predict", "sorting@2", tmp_path / "queries.csv", "--out", tmp_path / "a.csv").status
        == 2
    )


def test_the_emulator_trains_and_answers_what_ifs_as_the_commands_do(stack, tiny, tmp_path, cli):
    scenario, question = tiny(), ("--change", "demand*1.2", "--trials", 3)
    assert (
        dockprice("request", "train", scenario, "--name", "rule", "--model", "monotone-linear")
        == "Stored rule@1\n"
    )
    dockprice("request", "whatif", scenario, *question, "--emulator", "rule", "--out", tmp_path / "theirs")
    cli("models", "export", "emulator", "rule", "--out", tmp_path / "model")
    cli("whatif", scenario, *question, "--emulator", tmp_path / "model", "--out", tmp_path / "own")
    assert (tmp_path / "theirs" / "effects.csv").read_bytes() == (
        tmp_path / "own" / "effects.csv"
    ).read_bytes()
    wrong = cli("request", "whatif", scenario, "--change", "luck*2", "--out", tmp_path / "wrong")
    assert wrong.status == 2 and "lead_time" in wrong.err

    (model,) = stack.query("SELECT provenance FROM models WHERE name = 'rule'")
    stack.broker().send(
        RunWhatIf("from outside", model.provenance["scenario"], ["lead_time+5"], "rule", trials=2)
    )
    results = stack.read(Topic.RESULTS, lambda results: "from outside" in [each.task_id for each in results])
    assert isinstance(results[-1], TaskFinished) and results[-1].outputs["model"] == "rule@1"


def test_a_schedule_on_request_has_the_same_files_as_the_commands(stack, tiny, tmp_path, cli):
    book, scenario, plan = write_order_book(tmp_path / "book", 300, 2, weeks=2), tiny(), tmp_path / "plan"
    (book / "closures.csv").write_text("node,from,to\nDC0000,01/13/2027,01/13/2027\n")
    tables = "--capacity", book / "capacity.csv", "--closures", book / "closures.csv"
    rules = "--early", 3, "--late", 1, "--today", "05/01/2027", "--notice", 1, "--date-order", "day-first"
    cli("search", scenario, "--out", plan)
    for given in (
        (book / "orders.csv", *tables, *rules),
        (plan / "orders.csv", "--scenario", scenario / "scenario.toml", "--costs", plan / "costs.csv"),
    ):
        own = cli("schedule", *given, "--out", tmp_path / "out")
        written = {file: file.read_bytes() for file in (tmp_path / "out").rglob("*.*")}
        (tmp_path / "out").rename(tmp_path / given[1])
        assert dockprice("request", "schedule", *given, "--out", tmp_path / "out") == own.out
        assert {file: file.read_bytes() for file in (tmp_path / "out").rglob("*.*")} == written

    shutil.rmtree(tmp_path / "out")
    history, limits = made_up_history(0, trucks_a_day=6, nodes=1, weeks=(-2, 1))
    as_of(history).write_csv(export := book / "export.csv")
    limits.with_columns(wait_cost=9).write_csv(book / "limits.csv")
    for command, *more in (
        ("schedule", "--receipts", export, "--today", "2027-01-04"),
        ("replay", "--refuse-share", 0.2),
    ):
        given = (
            command,
            export,
            "--capacity",
            book / "limits.csv",
            "--change-cost",
            2.5,
            *more,
            "--out",
            tmp_path / "out",
        )
        own = cli(*given)
        written = {file: file.read_bytes() for file in (tmp_path / "out").rglob("*.*")}
        shutil.rmtree(tmp_path / "out")
        assert dockprice("request", *given) == own.out and "cost" in own.out
        assert {file: file.read_bytes() for file in (tmp_path / "out").rglob("*.*")} == written
        shutil.rmtree(tmp_path / "out")

    (book / "orders.csv").write_text("order,node,due_on,pallets\nA,DC0000,soon,1\n")
    wrong = cli("request", "schedule", book / "orders.csv", *tables, "--out", tmp_path / "wrong")
    assert wrong.status == 2 and "error: orders.csv, row 2, column due_on" in wrong.err


def test_the_same_scenario_published_twice_is_one_search(stack, tiny, cli):
    first, second = tiny(), tiny(1)
    started = [
        run_id(cli("publish", "scenario", each, "--series", "twice").out) for each in (first, first, second)
    ]
    assert started[0] == started[1] != started[2]
    stack.ended(started[2])
    old = stack.query("SELECT * FROM publications WHERE series = 'twice' ORDER BY id")[0]
    repeated = ScenarioPublished(old.event_id, "twice", old.scenario)
    stack.broker().send(repeated, ScenarioPublished("from outside", "outside", old.scenario))
    stack.ended(eventually(lambda: runs_of(stack, "outside"), "the later event")[0].id)
    assert [run.id for run in runs_of(stack, "twice")] == started[1:]


def test_a_weekly_search_stops_at_its_deadline_with_the_best_so_far(stack, tiny, cli, tmp_path):
    cli("series", "set", "hurried", "--deadline", 0.001)
    dockprice("publish", "scenario", tiny(), "--series", "hurried", "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["stopped_because"] == "deadline"


def test_a_restart_across_the_scheduled_time_gives_exactly_one_search(stack, tiny, cli):
    coordinator = stack.processes["coordinator"]
    coordinator.stop()
    assert coordinator.child.returncode == 0
    due = datetime.now(ZoneInfo("Asia/Kolkata")) + timedelta(days=3)
    assert (
        cli("series", "set", "timed", "--schedule", f"{due:%A %H:%M}", "--time-zone", "Asia/Kolkata").status
        == 0
    )
    assert f"next at {due.astimezone(UTC):%Y-%m-%d %H:%M} UTC" in cli("series", "list").out
    for weeks_on in (0, 1):
        assert "is searched on" in cli("publish", "scenario", tiny(weeks_on), "--series", "timed").out
    # As if the schedule had been set, and the coordinator had been away, for three scheduled times.
    away = (
        "UPDATE series SET scheduled_until = now() - interval '3 weeks' WHERE name = 'timed' RETURNING name"
    )
    stack.query(away)
    stack.start()
    run = stack.ended(eventually(lambda: runs_of(stack, "timed"), "the scheduled run")[0].id)
    assert (run.trigger, run.status, run.start) == ("schedule", "done", START + timedelta(weeks=1))
    stack.query(away)  # as a second coordinator would have seen it
    seen = "SELECT name FROM series WHERE name = 'timed' AND scheduled_until > now() - interval '1 week'"
    eventually(lambda: stack.query(seen), "the next round")
    assert len(runs_of(stack, "timed")) == 1
