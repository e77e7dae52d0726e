"""The compose file and the Dockerfile, against their specification and against the code."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points
from urllib.parse import urlsplit

import pytest
from packaging.requirements import Requirement

from dockprice.cli.app import build_command
from dockprice.serving.environment import Environment, read_environment, variable
from tests.services.servers import ROOT, compose_file

SERVICES = compose_file()["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}


@pytest.fixture
def settings(monkeypatch):
    """What a container would read, with each ${NAME:-default} at its default."""
    for name, value in OURS["simulator"]["environment"].items():
        monkeypatch.setenv(name, re.sub(r"\$\{\w+:-(.*)\}", r"\1", value))
    return read_environment(Environment)


def test_the_compose_file_meets_its_specification():
    command = ["check_jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"]
    checked = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_every_command_is_one_that_the_command_line_takes():
    commands = build_command().commands
    for name, *arguments in (service["command"] for service in OURS.values()):
        commands[name].make_context(name, arguments)
    served = {service["command"][1] for service in OURS.values() if service["command"][0] == "serve"}
    assert served == entry_points(group="dockprice.services").names


def test_every_variable_is_one_that_the_code_reads():
    known = {*map(variable, Environment.model_fields), "PGPASSWORD"}
    assert all(set(service["environment"]) <= known for service in OURS.values())


def test_the_manual_lists_exactly_the_variables_that_the_code_reads():
    listed = re.findall(r"^\| (`DOCKPRICE_.*?) \|", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(listed))) == set(map(variable, Environment.model_fields))


def test_the_services_are_pointed_at_the_listeners_that_exist(settings):
    kafka, postgres = SERVICES["kafka"]["environment"], SERVICES["postgres"]["environment"]
    advertised = dict(listener.split("://") for listener in kafka["KAFKA_ADVERTISED_LISTENERS"].split(","))
    assert advertised["INTERNAL"] == settings.kafka
    assert SERVICES["kafka"]["ports"] == [f"{advertised['HOST']}:9092"]
    for name, address in advertised.items():
        assert f"{name}://:{address.partition(':')[2]}" in kafka["KAFKA_LISTENERS"].split(",")
    url = urlsplit(settings.database_url.get_secret_value())
    assert (url.hostname, url.username) == ("postgres", postgres["POSTGRES_USER"])
    assert url.path == f"/{postgres['POSTGRES_DB']}"
    assert f":{settings.http_port}/health" in OURS["simulator"]["healthcheck"]["test"][-1]


def test_each_waits_for_something_that_can_say_it_is_ready():
    for service in OURS.values():
        for name, wanted in service["depends_on"].items():
            assert ("healthcheck" in SERVICES[name]) == (wanted["condition"] == "service_healthy")


def test_the_data_is_on_named_volumes():
    assert SERVICES["kafka"]["volumes"] == [f"kafka:{SERVICES['kafka']['environment']['KAFKA_LOG_DIRS']}"]
    # From version 18 the image keeps its data elsewhere.
    assert SERVICES["postgres"]["image"] == "postgres:17"
    assert SERVICES["postgres"]["volumes"] == ["postgres:/var/lib/postgresql/data"]
    assert set(compose_file()["volumes"]) == {"kafka", "postgres", "web"}


def test_the_pages_are_published_on_the_port_and_kept_in_the_folder_that_they_are_given():
    web = OURS["web"]
    given = dict(zip(web["command"][1::2], web["command"][2::2], strict=True))
    assert web["ports"] == [f"127.0.0.1:{given['--port']}:{given['--port']}"]
    assert f":{given['--port']}/health" in web["healthcheck"]["test"][-1]
    assert web["volumes"] == [f"web:{given['--data']}"]
    assert '".[services,web]"' in (ROOT / "Dockerfile").read_text()


def test_simulators_can_be_scaled_and_have_time_to_stop(settings):
    assert not {"ports", "container_name"} & set(OURS["simulator"])
    assert settings.partitions % 8 == 0
    assert int(OURS["simulator"]["stop_grace_period"].removesuffix("s")) > settings.stop_seconds + 5


def test_ports_are_on_loopback_and_no_password_is_written_down(settings):
    assert all(port.startswith("127.0.0.1:") for each in SERVICES.values() for port in each.get("ports", []))
    assert urlsplit(settings.database_url.get_secret_value()).password is None
    passwords = {
        v for each in SERVICES.values() for name, v in each["environment"].items() if "PASSWORD" in name
    }
    assert [password.partition("?")[0] for password in passwords] == ["${DOCKPRICE_POSTGRES_PASSWORD:"]
    assert ".env" in (ROOT / ".gitignore").read_text().split()


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    copied = {
        name for line in re.findall(r"^COPY (?!--)(.*) \S+$", dockerfile, re.M) for name in line.split()
    }
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert [name for name in copied if not (ROOT / name).exists()] == []
    assert int(re.findall(r"^USER (.*)", dockerfile, re.M)[-1]) > 0
    assert 'ENTRYPOINT ["dockprice"]' in dockerfile  # no shell between SIGTERM and the service


def test_the_image_compiles_the_simulator_once_as_the_user_who_runs_it():
    last_stage = (ROOT / "Dockerfile").read_text().rpartition("FROM ")[2]
    assert re.search(r"NUMBA_CACHE_DIR=/home/.*^USER .*^RUN dockprice demo ", last_stage, re.S | re.M)


@pytest.mark.parametrize(
    "broken", ["typer==0.18", "fastexcel==0.18", "xgboost==3.0.5", "xgboost-cpu==3.0.5", "pydantic==2.8.2"]
)
def test_versions_that_are_known_to_fail_are_not_allowed(broken):
    name, version = broken.split("==")
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (needed,) = (needed for needed in map(Requirement, listed) if needed.name == name)
    assert not needed.specifier.contains(version)
