"""Every check, in order. One that needs a server is left out if that server cannot be used."""

from collections.abc import Callable, Iterator
from contextlib import closing

from confluent_kafka import KafkaException

from dockprice.base.problems import InputError
from dockprice.messaging.broker import Broker
from dockprice.messaging.topics import Topic
from dockprice.serving.doctor import kafka
from dockprice.serving.doctor.costs import check_costs
from dockprice.serving.doctor.database import check_database
from dockprice.serving.doctor.findings import Finding
from dockprice.serving.doctor.libraries import check_libraries
from dockprice.serving.environment import Environment, read_environment
from dockprice.serving.logs import redact
from dockprice.store.database import Database


def examine() -> Iterator[Finding]:
    """Checks the deployment that this process's variables name."""
    yield from check_libraries()
    try:
        settings = read_environment(Environment)
        database = settings.database()
    except InputError as error:
        yield from (Finding("problem", "settings", str(problem)) for problem in error.problems)
        return
    with closing(database):
        for finding in _servers(settings, database):
            hidden = (
                finding.message if finding.status == "ok" else redact(finding.message, settings.secrets())
            )
            yield finding._replace(message=hidden)


def _servers(settings: Environment, database: Database) -> Iterator[Finding]:
    def in_database() -> Iterator[Finding]:
        with database.begin() as connection:
            yield from check_database(connection)

    def on_broker() -> Iterator[Finding]:
        yield from _broker(Broker(settings), database if has_tables else None)

    found = list(_guarded("database", in_database))
    has_tables = any(finding[:2] == ("ok", "tables") for finding in found)
    yield from found
    yield from _guarded("broker", on_broker)


def _broker(broker: Broker, database: Database | None) -> Iterator[Finding]:
    if registry := broker.registry:
        is_written_to = broker.settings.framing == "registry"
        yield from _guarded("registry", lambda: kafka.check_registry(registry, is_written_to))
    yield from kafka.check_topics(broker)
    if len(broker.topics) == len(Topic):
        yield from _guarded("rights", lambda: kafka.check_rights(broker))
        yield from _guarded("groups", lambda: kafka.check_joining(broker))
        yield from kafka.check_services(broker)
        if database:
            yield from _guarded("costs", lambda: check_costs(database, broker))


def _guarded(subject: str, check: Callable[[], Iterator[Finding]]) -> Iterator[Finding]:
    try:
        yield from check()
    except OSError as error:
        yield Finding("problem", subject, str(error))
    except KafkaException as error:
        yield Finding("problem", subject, error.args[0].str())
