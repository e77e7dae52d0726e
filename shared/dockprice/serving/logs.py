"""Logs as one JSON object a line, with the run's id and without passwords."""

import json
import logging
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

log = logging.getLogger(__name__)

_subject: ContextVar[tuple[tuple[str, object], ...]] = ContextVar("subject", default=())
_CHATTY = (
    "aiokafka",
    "alembic",
    "faust",
    "httpcore",
    "httpcore2",
    "httpx",
    "httpx2",
    "mode",
    "numba",
    "sqlalchemy",
    "psycopg",
)


@contextmanager
def about(**fields: object) -> Iterator[None]:
    """Adds these fields to all that this thread logs inside the block."""
    token = _subject.set((*_subject.get(), *((name, v) for name, v in fields.items() if v is not None)))
    try:
        yield
    finally:
        _subject.reset(token)


def redact(text: str, secrets: Sequence[str]) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


class JsonLines(logging.Formatter):
    def __init__(self, service: str, secrets: Sequence[str]) -> None:
        super().__init__()
        self._service = service
        self._secrets = secrets

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "service": self._service,
            "logger": record.name,
            **dict(_subject.get()),
            "message": redact(record.getMessage(), self._secrets),
        }
        if record.exc_info:
            line["traceback"] = redact(self.formatException(record.exc_info), self._secrets)
        return json.dumps(line, default=str)


class Throttle(logging.Filter):
    """Kafka's clients report a lost broker many times a second. Each is heard once in ten seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("aiokafka", "librdkafka")):
            return True
        source = record.name, record.levelno
        if heard := record.created - self._last.get(source, 0) >= 10:
            self._last[source] = record.created
        return heard


def _log_thread_error(error: threading.ExceptHookArgs) -> None:
    if error.exc_type is not SystemExit:
        log.error("Thread %s stopped", error.thread and error.thread.name, exc_info=error.exc_value)


def _log_ignored_error(error: "sys.UnraisableHookArgs") -> None:
    log.warning("Ignored an error in cleaning up %r", error.object, exc_info=error.exc_value)


def start_logging(service: str, level: str, secrets: Sequence[str]) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonLines(service, secrets))
    if level != "DEBUG":
        handler.addFilter(Throttle())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Python would print these itself, as plain text and with any password in them.
    threading.excepthook, sys.unraisablehook = _log_thread_error, _log_ignored_error
    for name in _CHATTY:
        logging.getLogger(name).setLevel(logging.INFO if level == "DEBUG" else logging.ERROR)
