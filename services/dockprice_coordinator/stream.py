"""The Faust app: one agent for the coordinator's two topics, and a timer for its rounds.

There are no Faust Tables, whose recovery skips and repeats messages; the state is in Postgres.
"""

import asyncio
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import faust
from faust.transport.drivers import aiokafka as driver

from dockprice.messaging.broker import BrokerUnavailable
from dockprice.messaging.inbox import Delivery
from dockprice.messaging.settings import HEARTBEAT_SECONDS, SESSION_SECONDS, KafkaSettings
from dockprice.messaging.topics import Topic
from dockprice.serving.service import Service
from dockprice_coordinator.coordinator import Coordinator

_TOPICS = Topic.TRIGGERS, Topic.RESULTS
_ROUND_SECONDS = 1.0
_FETCH_WAIT_MS = 60

# The coordinator works on one thread, off the event loop, which must keep polling during a long step.
_work_thread = ThreadPoolExecutor(1, "coordinator")


def consume(service: Service, coordinator: Coordinator, keep_going: Callable[[], bool]) -> None:
    with tempfile.TemporaryDirectory(
        prefix="dockprice-"
    ) as folder:  # Faust insists on one, and leaves it empty
        loop = asyncio.new_event_loop()
        asyncio.set_event_loop(loop)
        try:
            loop.run_until_complete(_run(service, coordinator, keep_going, folder))
        finally:
            if service.stopping.is_set():
                with suppress(TimeoutError):
                    _work_thread.submit(int).result(service.settings.stop_seconds)
            loop.close()


async def _run(
    service: Service, coordinator: Coordinator, keep_going: Callable[[], bool], folder: str
) -> None:
    app = _build_app(service, coordinator, folder)
    starting = asyncio.ensure_future(app.start())
    while keep_going() and not (failure := app.crash_reason or (starting.done() and starting.exception())):
        await asyncio.sleep(0.1)
    stopping = asyncio.ensure_future(app.stop())
    await asyncio.wait([stopping], timeout=5)  # it waits long on a dead broker
    leftovers = asyncio.all_tasks() - {asyncio.current_task()}
    for task in leftovers:
        task.cancel()
    if leftovers:
        await asyncio.wait(leftovers, timeout=1)
    if keep_going():
        raise BrokerUnavailable(f"Faust stopped: {failure!r}")


def _build_app(service: Service, coordinator: Coordinator, folder: str) -> faust.App:
    settings = service.settings
    app = faust.App(
        service.broker.group(service.name, *_TOPICS),
        broker=[f"kafka://{server}" for server in settings.kafka.split(",")],
        broker_credentials=credentials(settings),
        broker_session_timeout=SESSION_SECONDS,
        broker_heartbeat_interval=HEARTBEAT_SECONDS,
        broker_max_poll_interval=settings.kafka_max_poll_seconds,
        consumer_auto_offset_reset="earliest",
        datadir=folder,
        key_serializer="raw",
        value_serializer="raw",
        stream_recovery_delay=0,
        stream_wait_empty=False,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )
    app.transport = _Transport(app.conf.broker_consumer, app)
    run_on = asyncio.get_running_loop().run_in_executor

    @app.agent(app.topic(*map(settings.topic, _TOPICS)), concurrency=1)
    async def receive(stream: Any) -> None:
        async for event in stream.events():
            message = event.message
            delivery = Delivery(message.topic, message.partition, message.offset, message.value or b"")
            await run_on(_work_thread, coordinator.receive, delivery)

    @app.timer(_ROUND_SECONDS)
    async def make_round() -> None:
        await run_on(_work_thread, coordinator.make_round)

    @app.on_rebalance_complete.connect
    async def joined(*_: Any, **__: Any) -> None:
        service.health["consuming"] = True

    return app


def credentials(settings: KafkaSettings) -> faust.SASLCredentials | faust.SSLCredentials | None:
    context = settings.tls_context()
    if settings.kafka_password:
        return faust.SASLCredentials(
            username=settings.kafka_username,
            password=settings.kafka_password.get_secret_value(),
            mechanism=settings.kafka_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    """Faust fixes a fetch's wait at 1.5 s, and Tansu sleeps half of that before it looks again."""

    logger = driver.logger

    def _create_worker_consumer(self, transport: Any) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        return consumer


class _Consumer(driver.Consumer):
    logger = driver.logger

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class _Transport(driver.Transport):
    Consumer = _Consumer
