"""Settings, secure connections, and what is said when a server cannot be used."""

import json
import logging
import os
import socket
import subprocess
import sys

import pytest

from dockprice.messaging import broker as broker_module
from dockprice.messaging.messages import SearchRequested
from dockprice.serving import extras
from dockprice.serving.environment import Environment, read_environment
from dockprice.serving.logs import JsonLines, about
from dockprice.store import runs
from tests.services.guarded_broker import certificate, guarded_broker
from tests.services.mocks import PASSWORD, USER, MockIssuer
from tests.services.servers import eventually, new_database
from tests.services.stack import running


@pytest.fixture
def nowhere(monkeypatch):
    """Points both variables at a port of our own that refuses every connection."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        for name in [name for name in os.environ if name.startswith("DOCKPRICE_KAFKA")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("DOCKPRICE_KAFKA", address)
        monkeypatch.setenv("DOCKPRICE_DATABASE_URL", f"postgresql://me:p%40ssw0rd@{address}/plans")
        yield address


@pytest.mark.parametrize("command", [("runs", "list"), ("serve", "coordinator"), ("migrate",)])
def test_an_unreachable_database_is_one_clear_line(cli, nowhere, command):
    status, _, error = cli(*command)
    assert status == 1
    assert error.startswith(f"error: cannot use Postgres at {nowhere}/plans (DOCKPRICE_DATABASE_URL)")
    assert "refused" in error and "ssw0rd" not in error and len(error.splitlines()) == 1


@pytest.mark.integration
def test_an_unreachable_broker_is_one_clear_line_and_leaves_no_run(
    cli, nowhere, postgres, small, monkeypatch
):
    monkeypatch.setenv("DOCKPRICE_DATABASE_URL", new_database(postgres))
    status, _, error = cli("submit", small.scenario)
    assert status == 1
    assert error.startswith(f"error: cannot use Kafka at {nowhere} (DOCKPRICE_KAFKA)")
    assert "refused" in error and len(error.splitlines()) == 1
    assert json.loads(cli("runs", "list", "--json").out) == []


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("KAFKA", "", "DOCKPRICE_KAFKA is not set; it should be the bootstrap servers"),
        ("DATABASE_URL", "", "DOCKPRICE_DATABASE_URL is not set"),
        ("KAFKA", "user:hunter22@broker", "DOCKPRICE_KAFKA: should be HOST:PORT"),
        ("PARTITIONS", "many", "DOCKPRICE_PARTITIONS: should be a valid integer"),
        ("KAFKA_PROTOCOL", "SASL_SSL", "DOCKPRICE_KAFKA_USERNAME and DOCKPRICE_KAFKA_PASSWORD go together"),
        ("KAFKA_PASSWORD", "hunter22", "go together with a DOCKPRICE_KAFKA_PROTOCOL"),
        ("KAFKA_CA_FILE", __file__, "DOCKPRICE_KAFKA_PROTOCOL is not SSL"),
        ("KAFKA_OAUTH_TOKEN_URL", "http://127.0.0.1:1", "a DOCKPRICE_KAFKA_MECHANISM of OAUTHBEARER"),
        ("KAFKA_OAUTH_EXTENSIONS", "hunter22", "should be NAME=VALUE"),
        ("KAFKA_SESSION_SECONDS", "301", "MAX_POLL_SECONDS is less than"),
        ("FRAMING", "registry", "DOCKPRICE_REGISTRY_URL is not set"),
        ("REGISTRY_URL", "http://me:hunter22@127.0.0.1:1", "with no user or password in it"),
    ],
)
def test_a_wrong_setting_is_named(cli, nowhere, monkeypatch, name, value, said):
    monkeypatch.setenv(f"DOCKPRICE_{name}", value)
    status, _, error = cli("serve", "sampler")
    assert status == 2 and said in error and "hunter22" not in error
    status, printed, _ = cli("doctor")
    assert status == 1 and said in printed and "hunter22" not in printed


def test_the_doctor_names_both_servers_that_it_cannot_reach(cli, nowhere, monkeypatch):
    monkeypatch.setattr(broker_module, "WAIT_SECONDS", 1.0)
    status, printed, _ = cli("doctor")
    assert status == 1 and "ssw0rd" not in printed
    assert f"cannot use Postgres at {nowhere}" in printed and f"cannot use Kafka at {nowhere}" in printed


def test_a_wrong_service_gets_the_list(cli):
    status, _, error = cli("serve", "worker")
    assert status == 2 and "choose from coordinator, emulator, estimator, sampler, simulator" in error


@pytest.mark.parametrize(
    ("command", "extra"),
    [
        (("submit", "x"), "services"),
        (("runs", "list"), "services"),
        (("serve", "sampler"), "services"),
        (("up",), "local"),
    ],
)
def test_a_missing_extra_says_what_to_install(cli, monkeypatch, command, extra):
    monkeypatch.setitem(extras._MODULES, extra, ("a_package_that_is_absent",))
    status, _, error = cli(*command)
    assert status == 1 and f'pip install ".[{extra}]"' in error


def test_a_log_line_is_json_with_the_run_and_without_the_password(nowhere):
    formatter = JsonLines("sampler", read_environment(Environment).secrets())
    try:
        raise ValueError("p%40ssw0rd")
    except ValueError:
        record = logging.LogRecord(
            "x", logging.ERROR, "", 0, "no\nluck with %s", ("p@ssw0rd",), sys.exc_info()
        )
    with about(run_id="abc"):
        line = formatter.format(record)
    assert "ssw0rd" not in line and "\n" not in line
    assert json.loads(line).items() >= {"run_id": "abc", "message": "no\nluck with ***"}.items()


STRAY_ERRORS = """
import threading, urllib.request, contextlib
from dockprice.serving.logs import start_logging
from dockprice.serving.monitoring import serve_monitoring

def fail(*_):
    raise RuntimeError("no luck with p@ssw0rd")

start_logging("sampler", "DEBUG", ["p@ssw0rd"])
thread = threading.Thread(target=fail)
thread.start()
thread.join()
type("Leftover", (), {"__del__": fail})()
with contextlib.suppress(OSError):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    direct.open(f"http://127.0.0.1:{serve_monitoring('127.0.0.1', 0, fail)}/health")
"""


def test_errors_that_nothing_catches_are_log_lines_too():
    printed = subprocess.run([sys.executable, "-c", STRAY_ERRORS], capture_output=True, text=True).stderr
    last_lines = [json.loads(line)["traceback"].splitlines()[-1] for line in printed.splitlines()]
    assert last_lines == ["RuntimeError: no luck with ***"] * 3


@pytest.fixture
def secure(tmp_path):
    """The broker's certificate and key, the client's, and the settings to connect with them."""
    own, clients = certificate(tmp_path, "broker"), certificate(tmp_path, "client")
    settings = {
        "kafka_protocol": "SASL_SSL",
        "kafka_mechanism": "PLAIN",
        "kafka_username": USER,
        "kafka_password": PASSWORD,
        "kafka_ca_file": own[0],
        "kafka_certificate_file": clients[0],
        "kafka_key_file": clients[1],
        "log_level": "DEBUG",
    }
    return own, clients, settings


@pytest.mark.integration
def test_both_kinds_of_client_connect_with_tls_and_sasl(postgres, tmp_path, cli, monkeypatch, secure):
    own, clients, settings = secure
    with (
        guarded_broker(tmp_path, own, clients[0]) as broker,
        running(tmp_path, broker, postgres, ["coordinator"], **settings) as stack,
        monkeypatch.context() as patch,
    ):
        stack.broker().send(SearchRequested("key", "uk", "absent"))  # librdkafka sends, and Faust receives
        assert "holds nothing" in stack.ended(runs.identify("uk", "request", "key")).reason
        assert PASSWORD not in json.dumps(stack.logs())
        patch.setattr(broker_module, "WAIT_SECONDS", 3.0)
        patch.setenv("DOCKPRICE_KAFKA_PASSWORD", "wrong-horse")
        assert "SASL authentication error" in cli("migrate").err
        patch.setenv("DOCKPRICE_KAFKA_CA_FILE", str(clients[0]))
        assert "certificate verify failed" in cli("migrate").err


@pytest.mark.integration
def test_both_kinds_of_client_connect_with_oauth(postgres, tmp_path, cli, monkeypatch, secure):
    def admits(request):
        shown = (f"auth=Bearer {token}\x01cluster=east\x01pool=7\x01".encode() for token in issuer.tokens)
        return any(each in request for each in shown)

    own, clients, settings = secure
    settings |= {"kafka_mechanism": "OAUTHBEARER", "kafka_oauth_scope": "kafka"}
    settings |= {"kafka_oauth_extensions": "cluster=east, pool=7"}
    with (
        MockIssuer() as issuer,
        guarded_broker(tmp_path, own, clients[0], admits) as broker,
        running(
            tmp_path, broker, postgres, ["coordinator"], kafka_oauth_token_url=issuer.url, **settings
        ) as stack,
        monkeypatch.context() as patch,
    ):
        stack.broker().send(SearchRequested("key", "uk", "absent"))
        assert "holds nothing" in stack.ended(runs.identify("uk", "request", "key")).reason
        assert all(
            asked == {"grant_type": "client_credentials", "scope": "kafka"} for asked in issuer.requests
        )
        assert not any(secret in json.dumps(stack.logs()) for secret in (PASSWORD, *issuer.tokens))
        patch.setattr(broker_module, "WAIT_SECONDS", 2.0)
        patch.setenv("DOCKPRICE_KAFKA_PASSWORD", "wrong-horse")
        assert "invalid_client" in cli("migrate").err


@pytest.mark.integration
def test_a_broker_that_refuses_short_sessions_gets_a_longer_one(postgres, tmp_path, cli, secure):
    own, clients, settings = secure
    advice, names = "Set DOCKPRICE_KAFKA_SESSION_SECONDS", ("coordinator", "sampler")
    with (
        guarded_broker(tmp_path, own, clients[0], least_session_ms=10_000) as broker,
        running(tmp_path, broker, postgres, [], **settings) as stack,
    ):
        stack.start(*names, wait=False)
        for name, said in zip(names, ("InvalidSessionTimeout", advice), strict=True):
            eventually(lambda: said in stack.processes[name].log.read_text(), said, 90)  # noqa: B023
        assert advice in cli("doctor").out
        for name in names:
            stack.processes.pop(name).wait_or_kill(0)
        stack.variables["DOCKPRICE_KAFKA_SESSION_SECONDS"] = "10"
        stack.start(*names)  # which returns once both have joined their groups
