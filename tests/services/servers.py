"""A real broker and a real Postgres: containers where a Docker engine answers, local servers otherwise.

The local broker is Apache Kafka after `dockprice fetch-kafka`. Without it, it is Tansu, or in CI an error.
DOCKPRICE_TEST_SERVERS=local, =tansu or =docker makes the choice without looking for an engine.
DOCKPRICE_TEST_KAFKA and DOCKPRICE_TEST_DATABASE_URL name servers that exist, in place of either.

Any `DOCKPRICE_KAFKA_…` setting, and `DOCKPRICE_REPLICATION`, is given in the same way, with `TEST_` after
`DOCKPRICE_`. The tests create databases and topics whose names start with `test` and a random code, and
delete them at the end, so they need the rights to do that. They never stop a server that you name: tests that
would are skipped, and `make chaos` leaves out those faults.
"""

import os
import re
import secrets
import shutil
import signal
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest
import yaml
from confluent_kafka.admin import AdminClient

from dockprice.local.kafka import ApacheKafka
from dockprice.local.kafka_install import java_command
from dockprice.local.postgres import LocalPostgres, answers
from dockprice.local.processes import LOOPBACK, free_port, listens
from dockprice.local.tansu import Tansu
from dockprice.messaging.settings import KafkaSettings

ROOT = Path(__file__).resolve().parents[2]
_OURS = f"test{secrets.token_hex(4)}"  # starts the name of every database and topic that this process makes


def eventually(condition, what, seconds=240):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.1)
    return value


def new_broker(folder):
    if os.environ.get("DOCKPRICE_TEST_KAFKA"):
        return GivenBroker()
    return KafkaContainer() if _use_docker() else local_broker(folder, free_port())


def local_broker(folder, port, advertised_port=None):
    if os.environ.get("DOCKPRICE_TEST_SERVERS") == "tansu" or lack_of_kafka():
        return Tansu(port, folder / "broker.log", advertised_port)
    return ApacheKafka(folder / "kafka", port, folder / "broker.log", advertised_port)


def lack_of_kafka():
    """Why Apache Kafka cannot be run here, if it cannot. In CI, that is an error."""
    try:
        java_command()
    except OSError as lack:
        if os.environ.get("CI"):
            raise
        return str(lack)


def need_apache_kafka():
    if lack := lack_of_kafka():
        pytest.skip(lack)


def need_program(name):
    """Its path. Without it the test is skipped, or in CI fails."""
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not on PATH")
    return path


def freeze(process):
    """Stops it and its children where they are, and returns what lets them go on."""
    parent = psutil.Process(process.child.pid)
    parent.suspend()
    family = [parent, *parent.children()]

    def to_all(number):
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)

    to_all(signal.SIGSTOP)
    return lambda: to_all(signal.SIGCONT)


def lose_messages(stopped_broker):
    if isinstance(stopped_broker, ApacheKafka):  # The others keep nothing.
        shutil.rmtree(stopped_broker.folder)


def new_postgres(folder):
    if url := os.environ.get("DOCKPRICE_TEST_DATABASE_URL"):
        return GivenPostgres(url)
    if _use_docker():
        return PostgresContainer()
    return LocalPostgres(folder / "postgres", free_port(), secrets.token_hex(8), folder / "database.log")


def new_database(postgres):
    """The URL of an empty database."""
    name = f"{_OURS}_{secrets.token_hex(4)}"
    with psycopg.connect(postgres.url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return urlsplit(postgres.url)._replace(path=f"/{name}").geturl()


def new_prefix():
    return f"{_OURS}-{secrets.token_hex(3)}"


def broker_variables(broker):
    return {"DOCKPRICE_KAFKA": broker.address} | getattr(broker, "variables", {})


def is_ours(server):
    """Whether tests may stop it."""
    return not isinstance(server, GivenBroker | GivenPostgres)


def skip_unless_ours(server):
    if not is_ours(server):
        pytest.skip("this test needs a server of its own, and one was given")


def compose_file():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def filled_in(text):
    """With each ${NAME:-default} replaced as Compose would."""
    return re.sub(r"\$\{(\w+):-(.*?)\}", lambda found: os.environ.get(found[1]) or found[2], text)


@cache
def _use_docker():
    if choice := os.environ.get("DOCKPRICE_TEST_SERVERS"):
        return {"local": False, "tansu": False, "docker": True}[choice]
    if not os.environ.get("DOCKER_HOST") and not Path("/var/run/docker.sock").exists():
        return False
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


def _container(service, port, inner_port, **variables):
    """The compose file's image and settings, on a loopback port that stays the same across restarts."""
    from testcontainers.core.container import DockerContainer

    described = compose_file()["services"][service]
    container = DockerContainer(filled_in(described["image"]), env=described["environment"] | variables)
    container.ports[inner_port] = (LOOPBACK, port)
    return container


class KafkaContainer:
    """Like Tansu, it comes back from a stop with nothing."""

    def __init__(self):
        self.port = free_port()
        self.address = f"{LOOPBACK}:{self.port}"

    def start(self):
        listeners = f"HOST://{self.address},INTERNAL://localhost:19092"
        self._container = _container("kafka", self.port, 9092, KAFKA_ADVERTISED_LISTENERS=listeners).start()
        eventually(lambda: listens(self.port), "Kafka's port")
        AdminClient({"bootstrap.servers": self.address}).list_topics(timeout=120)

    def stop(self):
        self._container.stop()

    close = stop


class PostgresContainer:
    def __init__(self):
        port, password = free_port(), secrets.token_hex(8)
        self.url = f"postgresql://dockprice:{password}@{LOOPBACK}:{port}/dockprice"
        self._container = _container("postgres", port, 5432, POSTGRES_PASSWORD=password)
        self._made = False

    def start(self):
        (self._container.get_wrapped_container() if self._made else self._container).start()
        self._made = True
        eventually(lambda: answers(self.url), "Postgres")

    def stop(self):
        self._container.get_wrapped_container().stop()

    def close(self):
        self._container.stop()


class GivenBroker:
    """DOCKPRICE_TEST_KAFKA_PROTOCOL stands for DOCKPRICE_KAFKA_PROTOCOL, and so on. Tests' topics go."""

    def __init__(self):
        given = {
            name: os.environ.get(f"DOCKPRICE_TEST_{name.upper()}") for name in KafkaSettings.model_fields
        }
        given = {name: value for name, value in given.items() if value and name.startswith(("kafka", "repl"))}
        self.variables = {f"DOCKPRICE_{name.upper()}": value for name, value in given.items()}
        self.address = given["kafka"]
        self._settings = KafkaSettings(**given)

    def start(self):
        self._admin = AdminClient(self._settings.librdkafka())
        self._admin.list_topics(timeout=30)

    def close(self):
        if ours := [name for name in self._admin.list_topics(timeout=30).topics if name.startswith(_OURS)]:
            for answer in self._admin.delete_topics(ours).values():
                answer.result()


class GivenPostgres:
    """Its user must be allowed to create databases. Those that tests have made are dropped."""

    def __init__(self, url):
        self.url = url

    def start(self):
        self._earlier = self._databases()  # of another fixture, which is still using them

    def close(self):
        with psycopg.connect(self.url, autocommit=True) as connection:
            for name in self._databases() - self._earlier:
                connection.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def _databases(self):
        with psycopg.connect(self.url) as connection:
            found = connection.execute(
                "SELECT datname FROM pg_database WHERE starts_with(datname, %s)", [_OURS]
            )
            return {name for (name,) in found}


def serving(server):
    """The body of a fixture."""
    try:
        server.start()
        yield server
    finally:
        (server.close if hasattr(server, "close") else server.stop)()
