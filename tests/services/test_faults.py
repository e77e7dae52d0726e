"""Whatever breaks in mid-search, the costs are those of `dockprice search`, byte for byte.

These faults are tested here and in the files beside this one:

- A worker is killed in mid-shard: Its lease runs out, and another takes the shard.
- The coordinator is killed in mid-iteration: The step is rolled back, and done again after a replay.
- Postgres restarts: Services and `submit --wait` wait for it, and keep what they had computed.
- Postgres vanishes, or ends a transaction at a timeout: That is an outage too, and the transaction is tried
  again.
- One of three brokers is killed, restarted or cut off: The search goes on with the other two. After a cut,
  new requests may wait a minute or more.
- The broker's log loses its end: The coordinator reads the topic again from its start.
- One of two coordinators is killed: The other replays the run, and finishes it.
- The costs topic loses a message: The coordinator notices, and sends it again.
- The broker loses everything: Topics, pending tasks and the costs in force are all sent anew.
- Every message comes twice; a result comes late: It matches no pending task, and is dropped.
- A shard outlasts the poll interval: The worker polls on one thread while it works on another.
- A shard always fails, or kills its worker: The run fails with the reason after `DOCKPRICE_ATTEMPTS`.
- A message cannot be decoded or used: It goes to `dockprice.dead-letters` with the reason.
"""

import signal
import subprocess
import time

import psycopg
import pytest

from dockprice.messaging.broker import Broker
from dockprice.messaging.topics import Topic
from tests.services.faulty import producing_twice
from tests.services.servers import eventually, lose_messages, skip_unless_ours
from tests.services.stack import command, run_id, running

pytestmark = pytest.mark.integration

POLL_SECONDS, ATTEMPTS = 6, 3


@pytest.fixture(scope="module")
def shared_stack(tmp_path_factory, broker, postgres, small):
    services = "coordinator", "sampler", "simulator-1", "simulator-2", "simulator-3"
    settings = {
        "overdue_seconds": 3,
        "stop_seconds": 1,
        "attempts": ATTEMPTS,
        "kafka_max_poll_seconds": POLL_SECONDS,
    }
    with running(tmp_path_factory.mktemp("faults"), broker, postgres, services, **settings) as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    shared_stack.revive()
    yield shared_stack
    shared_stack.clear_faults()


@pytest.fixture
def submit(cli, small, request):
    """Starts this test's search, or finds it again."""
    return lambda *more: cli("submit", small.scenario, *small.options, "--key", request.node.name, *more)


@pytest.fixture
def check(stack, submit, small, tmp_path):
    def same_as_search(run):
        ended = stack.ended(run)
        assert ended.status == "done", ended.reason
        assert run_id(submit("--wait", "--out", tmp_path / "out").out) == run
        assert (tmp_path / "out" / "costs.csv").read_bytes() == small.costs
        simulations = len((small.searched / "iterations.csv").read_text().splitlines()) - 1
        assert len(stack.query("SELECT * FROM iterations WHERE run_id = %s", run)) == simulations

    return same_as_search


def test_every_message_delivered_twice(stack, submit, check, monkeypatch):
    (stack.faults / "twice").touch()
    monkeypatch.setattr(Broker, "produce", producing_twice(stack.faults))
    stack.start()
    skipped = stack.count("simulator", 'tasks_total.*"skipped"')
    run = run_id(submit().out)
    check(run)
    assert stack.count("simulator", 'tasks_total.*"skipped"') > skipped
    assert len(stack.query("SELECT * FROM promotions WHERE run_id = %s", run)) <= 1


def test_a_shard_that_outlasts_the_poll_interval(stack, submit, check):
    stack.hold("shard-1")
    run = run_id(submit().out)
    worker = stack.holder("shard-1")
    began = time.monotonic()
    eventually(lambda: time.monotonic() - began > POLL_SECONDS + 2, "the poll interval to pass")
    assert (
        max(task.attempts for task in stack.query("SELECT attempts FROM tasks WHERE run_id = %s", run)) == 1
    )
    stack.release("shard-1")
    check(run)
    assert "poll interval" not in worker.log.read_text()


def test_shards_that_wait_behind_a_slow_one_are_done_by_the_other_workers(stack, submit, check):
    stack.hold("shard-1")
    run = run_id(submit().out)
    stack.holder("shard-1")
    sql = "SELECT id FROM tasks WHERE run_id = %s AND status = %s"
    eventually(lambda: len(stack.query(sql, run, "pending")) == 1, "all but the slow shard to be done", 30)
    assert len(stack.query(sql, run, "done")) >= 5  # so the slow worker's partitions had more than one
    stack.release("shard-1")
    check(run)


def test_a_shard_that_always_fails_ends_its_run_with_the_reason(stack, submit, tmp_path):
    (stack.faults / "raise").touch()
    run = run_id(submit().out)
    assert stack.ended(run).status == "failed"
    status, _, error = submit("--wait", "--out", tmp_path / "out")
    assert status == 1 and not (tmp_path / "out").exists()
    assert f"shard 0 of simulation 1: gave up after {ATTEMPTS} attempts: RuntimeError: out of luck" in error
    tries = [line for line in stack.logs("simulator") if line.get("run_id") == run and "traceback" in line]
    assert len(tries) == ATTEMPTS
    assert "dockprice:***@" in error and all("dockprice:***@" in line["traceback"] for line in tries)


def test_a_postgres_restart(stack, small, postgres, tmp_path):
    skip_unless_ours(postgres)
    stack.hold("shard-1")
    arguments = command("submit", small.scenario, *small.options, "--wait", "--out", tmp_path / "out")
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as waiting:
        try:
            worker = stack.holder("shard-1")
            postgres.stop()
            try:
                stack.release("shard-1")  # its result now has nowhere to go
                eventually(lambda: '"database": false' in worker.get("/health")[1], "health to show it")
                assert worker.get("/health")[0] == 503
            finally:
                postgres.start()
            _, errors = waiting.communicate(timeout=240)
        finally:
            waiting.kill()
    assert waiting.returncode == 0, errors
    assert (tmp_path / "out" / "costs.csv").read_bytes() == small.costs
    assert all(process.running for process in stack.processes.values())


def test_a_step_that_outlasts_postgress_timeout_is_done_again(stack, submit, check, cli):
    def set_timeout(value):
        with psycopg.connect(stack.variables["DOCKPRICE_DATABASE_URL"], autocommit=True) as connection:
            change = f"SET idle_in_transaction_session_timeout = {value}"
            connection.execute(f"ALTER DATABASE {connection.info.dbname} {change}")
            connection.execute(f"SELECT pg_terminate_backend(pid) {sessions}")  # New ones get the setting.

    sessions = "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'dockprice'"
    stack.hold("tell-1")
    stack.hold("shard-1")
    run = run_id(submit().out)
    stack.holder("shard-1")
    set_timeout("'2s'")
    try:
        stack.release("shard-1")
        stack.holder("tell-1")
        idle = f"SELECT pid {sessions} AND state = 'idle in transaction'"
        eventually(lambda: not stack.query(idle), "Postgres to end the step's transaction")
        assert "idle_in_transaction_session_timeout is 2s" in cli("doctor").out
        stack.release("tell-1")
    finally:
        set_timeout("DEFAULT")
    check(run)


def test_a_broker_restart_that_loses_every_message(stack, submit, check, broker, cli):
    skip_unless_ours(broker)
    earlier = run_id(submit("--series", "earlier").out)
    stack.ended(earlier)
    assert cli("runs", "promote", earlier).status == 0
    stack.read(Topic.COSTS, lambda events: earlier in [event.run_id for event in events])
    stack.hold("shard-1")
    run = run_id(submit().out)
    stack.holder("shard-1")
    broker.stop()
    lose_messages(broker)
    stack.release("shard-1")
    broker.start()
    check(run)
    stack.read(Topic.COSTS, lambda events: earlier in [event.run_id for event in events])  # sent again
    assert all(process.running for process in stack.processes.values())


def test_a_late_result_from_an_earlier_iteration(stack, submit, check):
    stack.hold("shard-1")
    stack.hold("tell-2")
    (stack.faults / "spoil").touch()
    run = run_id(submit().out)
    frozen = stack.holder("shard-1")
    late = stack.count(frozen.name, 'tasks_total.*"late"')
    frozen.child.send_signal(signal.SIGSTOP)
    try:
        stack.holder("tell-2")  # the others have done its share, and the next iteration too
    finally:
        frozen.child.send_signal(signal.SIGCONT)
    stack.release("shard-1")
    eventually(lambda: stack.count(frozen.name, 'tasks_total.*"late"') > late, "the late result")
    stack.release("tell-2")
    check(run)


def test_a_worker_killed_in_mid_shard(stack, submit, check):
    stack.hold("shard-1")
    run = run_id(submit().out)
    stack.holder("shard-1").child.kill()
    check(run)


def test_the_coordinator_killed_in_mid_iteration(stack, submit, check):
    stack.hold("tell-2")
    run = run_id(submit().out)
    coordinator = stack.holder("tell-2")
    coordinator.wait_or_kill(0)
    coordinator.start()
    check(run)
    assert "Replaying 2 steps" in [line["message"] for line in stack.logs() if line.get("run_id") == run]


def test_a_worker_that_leaves_in_mid_shard_hands_it_back(stack, submit, check):
    stack.hold("shard-1")
    run = run_id(submit().out)
    leaving = stack.holder("shard-1")
    leaving.stop()
    assert leaving.child.returncode == 0
    assert f"Handing back task {run}.1." in leaving.log.read_text()
    check(run)


def test_a_shard_that_kills_every_worker_ends_its_run_too(stack, submit):
    (stack.faults / "die").touch()
    run = run_id(submit().out)

    def ended():
        stack.revive()
        return stack.query("SELECT reason FROM runs WHERE id = %s AND status = 'failed'", run)

    (reason,) = eventually(ended, "the run to fail")[0]
    assert f"gave up after {ATTEMPTS} attempts: each worker that took it died" in reason
