"""Services as separate processes, on a database and topics of their own."""

import gzip
import json
import re
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from psycopg.rows import namedtuple_row

from dockprice.local.stack import ServiceProcess, stop_together
from dockprice.messaging.broker import Broker
from dockprice.messaging.settings import KafkaSettings
from dockprice.messaging.topics import Topic
from dockprice.serving.environment import read_environment
from tests.services.servers import ROOT, broker_variables, eventually, new_database, new_prefix


class Stack:
    def __init__(self, folder, broker, postgres, settings):
        self.folder, self.faults = folder, folder / "faults"
        self.faults.mkdir()
        self.processes = {}
        self.variables = {
            **broker_variables(broker),
            "DOCKPRICE_DATABASE_URL": new_database(postgres),
            "DOCKPRICE_TOPIC_PREFIX": new_prefix(),
            "DOCKPRICE_PARTITIONS": "6",
        } | {f"DOCKPRICE_{name.upper()}": str(value) for name, value in settings.items()}

    def start(self, *names, wait=True):
        """Starts these services, such as `simulator-2`, and any that have died, until all are well."""
        launcher = sys.executable, Path(__file__).with_name("faulty.py"), self.faults
        for name in set(names) - set(self.processes):
            log = self.folder / f"{name}.log"
            self.processes[name] = ServiceProcess(name.partition("-")[0], log, self.variables, launcher)
        self.revive()
        for process in self.processes.values() if wait else ():
            process.wait_until(process.healthy)

    def revive(self):
        for process in self.processes.values():
            if not process.running:
                process.start()

    def query(self, sql, *parameters):
        url = self.variables["DOCKPRICE_DATABASE_URL"]
        with psycopg.connect(url, row_factory=namedtuple_row, prepare_threshold=None) as connection:
            return connection.execute(sql, parameters).fetchall()

    def ended(self, run_id):
        """The run's row, once it has ended."""
        sql = "SELECT * FROM runs WHERE id = %s AND finished_at IS NOT NULL"
        return eventually(lambda: self.query(sql, run_id), f"run {run_id} to end (logs: {self.folder})")[0]

    def hold(self, name):
        (self.faults / f"hold-{name}").touch()

    def holder(self, name):
        """The process that has reached a hold."""
        held = self.faults / f"held-{name}"
        pid = int(eventually(lambda: held.exists() and held.read_text(), f"a service to reach {name}"))
        return next(process for process in self.processes.values() if process.child.pid == pid)

    def release(self, name):
        (self.faults / f"held-{name}").unlink()

    def clear_faults(self):
        for fault in list(self.faults.iterdir()):
            fault.unlink()

    def count(self, service, metric):
        """The sum of the Prometheus samples that match, over the services whose name starts so."""
        texts = [each.get("/metrics")[1] for name, each in self.processes.items() if name.startswith(service)]
        return sum(
            float(value) for value in re.findall(rf"^dockprice_{metric}\S* (\S+)$", "".join(texts), re.M)
        )

    def logs(self, service=""):
        files = sorted(self.folder.glob(f"{service}*.log"))
        return [json.loads(line) for file in files for line in file.read_text().split("\n")[:-1]]

    def broker(self):
        broker = Broker(read_environment(KafkaSettings))
        broker.ensure_topics()
        return broker

    def topic(self, topic):
        return read_environment(KafkaSettings).topic(topic)

    def consumer_options(self):
        return "--kafka", self.variables["DOCKPRICE_KAFKA"], "--topic", self.topic(Topic.COSTS)

    def read(self, topic, enough, seconds=240, decode=None):
        """A one-partition topic's messages from its start, until there are `enough(messages)`."""
        settings, messages, decode = read_environment(KafkaSettings), [], decode or self.broker().decode

        def read_on():
            while (message := consumer.poll(0.1)) is not None:
                messages.extend([] if message.error() or not message.value() else [decode(message.value())])
            return enough(messages)

        options = {"group.id": settings.topic("reader"), "enable.auto.commit": False, "fetch.wait.max.ms": 50}
        with closing(Consumer(settings.librdkafka() | options)) as consumer:
            consumer.assign([TopicPartition(settings.topic(topic), 0, OFFSET_BEGINNING)])
            eventually(read_on, f"messages on {topic}", seconds)
        return messages


@contextmanager
def running(folder, broker, postgres, services, **settings):
    """While it runs, commands in this process and its children talk to it."""
    stack = Stack(folder, broker, postgres, settings)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in stack.variables.items():
            patch.setenv(name, value)
        try:
            stack.start(*services)
            yield stack
        finally:
            stack.clear_faults()
            stop_together(list(stack.processes.values()))


def command(*arguments):
    return [sys.executable, "-m", "dockprice", *map(str, arguments)]


def dockprice(*arguments):
    """What a command prints. It has a process of its own and a time limit, since it may wait for ever."""
    done = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return done.stdout


def same_files(searched, submitted):
    """All but those that hold times."""
    names = {file.name for file in searched.iterdir()}
    assert names == {file.name for file in submitted.iterdir()}
    for name in names - {"iterations.csv", "report.html"}:
        assert (submitted / name).read_bytes() == (searched / name).read_bytes(), name


def released_consumer(folder):
    """Release 0.1's example of a buying system, beside the one schema that it had."""
    for name in ("examples", "schemas"):
        (folder / name).mkdir()
    shutil.copy(ROOT / "schemas" / "CostsPromoted.v1.avsc", folder / "schemas")
    consumer = folder / "examples" / "consumer.py"
    consumer.write_bytes(gzip.decompress((ROOT / "tests" / "stored" / "consumer-1.py.gz").read_bytes()))
    return consumer


def run_id(printed):
    return re.search(r"^Run (\w+)$", printed, re.M)[1]
