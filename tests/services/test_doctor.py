"""`dockprice doctor` on deployments that have something wrong. `test_managed.py` has one that is well."""

import json
import secrets
from concurrent.futures import Future
from importlib import metadata
from types import SimpleNamespace
from urllib.parse import urlsplit

import psycopg
import pytest
from confluent_kafka.admin import AclOperation, AdminClient

from dockprice.messaging import broker as broker_module
from dockprice.messaging.topics import Topic
from dockprice.serving.doctor.libraries import check_libraries
from tests.services.mocks import MockRegistry
from tests.services.servers import skip_unless_ours
from tests.services.stack import running

pytestmark = pytest.mark.integration


@pytest.fixture
def stack(tmp_path, broker, postgres):
    with running(tmp_path, broker, postgres, []) as stack:
        yield stack


@pytest.fixture
def problems(cli):
    def examine():
        status, printed, _ = cli("doctor", "--json")
        found = {it["subject"]: it["message"] for it in json.loads(printed) if it["status"] == "problem"}
        assert status == bool(found)
        return found

    return examine


def execute(stack, sql):
    with psycopg.connect(stack.variables["DOCKPRICE_DATABASE_URL"]) as connection:
        connection.execute(sql)


def test_it_creates_nothing_and_its_advice_mends_a_new_deployment(stack, problems, cli, monkeypatch):
    with MockRegistry() as registry:
        for name, value in (registry.settings | {"framing": "registry"}).items():
            monkeypatch.setenv(f"DOCKPRICE_{name.upper()}", value)
        found = problems()
        assert found == problems() and set(found) == {"tables", "topics", "registry"}
        assert all("`dockprice migrate`" in message for message in found.values())
        assert cli("migrate").status == 0
        status, printed, _ = cli("doctor")
    assert status == 0 and "Start one with `dockprice serve simulator`" in printed


def test_a_missing_right_gets_the_grant_that_mends_it(stack, postgres, problems, cli, monkeypatch):
    skip_unless_ours(postgres)
    cli("migrate")
    role = f"guest_{secrets.token_hex(3)}"
    execute(stack, f"CREATE ROLE {role} LOGIN PASSWORD 'welcome'")
    execute(stack, f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}; REVOKE DELETE ON tasks FROM {role}")
    url = urlsplit(stack.variables["DOCKPRICE_DATABASE_URL"])
    guest = url._replace(netloc=f"{role}:welcome@{url.hostname}:{url.port}")
    monkeypatch.setenv("DOCKPRICE_DATABASE_URL", guest.geturl())
    assert problems() == {"tables": f"run: GRANT DELETE ON tasks TO {role}"}
    execute(stack, f"ALTER ROLE {role} SET default_transaction_read_only = on")
    execute(stack, "UPDATE dockprice_version SET version_num = '9999'")
    found = problems()
    assert "read-only" in found["database"] and "Upgrade Dockprice" in found["tables"]


def test_a_topic_that_cannot_be_written_is_named(stack, problems, cli, monkeypatch):
    class WithRules(AdminClient):
        def describe_topics(self, topics, **options):
            answers = super().describe_topics(topics, **options)
            for name in answers if options.get("include_authorized_operations") else ():
                granted = AclOperation.READ if name == stack.topic(Topic.COSTS) else AclOperation.ALL
                answers[name] = Future()
                answers[name].set_result(SimpleNamespace(authorized_operations=[granted]))
            return answers

    cli("migrate")
    monkeypatch.setattr(broker_module, "AdminClient", WithRules)
    assert problems() == {"rights": f"grant WRITE on the topic {stack.topic(Topic.COSTS)}"}


def test_a_library_that_is_too_old_is_named(monkeypatch):
    needs = ["numpy>=1", "polars>=999", "absent>=1; extra == 'services'", "unneeded; extra == 'dev'"]
    monkeypatch.setattr(metadata, "requires", lambda _: needs)
    old, absent = (finding.message for finding in check_libraries())
    assert old.endswith('pip install "polars>=999"') and absent.startswith("absent is not installed")
