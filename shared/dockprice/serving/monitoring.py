"""`/health` and Prometheus's `/metrics`."""

import json
import logging
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_LATEST, Counter, Gauge, Histogram, generate_latest

log = logging.getLogger(__name__)

TASKS = Counter("dockprice_tasks", "Task messages, by what came of them", ["kind", "outcome"])
TASK_SECONDS = Histogram(
    "dockprice_task_seconds", "Time to do a task", ["kind"], buckets=(0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 600)
)
CACHE = Counter("dockprice_cache_lookups", "Looks in a simulator's cache of shards", ["outcome"])
DEAD_LETTERS = Counter("dockprice_dead_letters", "Messages that could not be used")
RUNS = Counter("dockprice_runs", "Runs that this coordinator ended", ["status"])
RECOVERIES = Counter("dockprice_recoveries", "Tasks sent again, and runs moved on without a message")
OPEN_RUNS = Gauge("dockprice_open_runs", "Runs that have not ended")
LATE_RUNS = Gauge("dockprice_late_runs", "Open runs that are past their deadline")
PENDING_TASKS = Gauge("dockprice_pending_tasks", "Tasks that are waiting or being worked on")
PROMOTION_AGE = Gauge("dockprice_promotion_age_seconds", "Age of the costs in force", ["series"])
COSTS_OUT_OF_STEP = Gauge(
    "dockprice_costs_out_of_step", "1 while the costs topic does not end on the costs in force", ["series"]
)
PREDICTIONS_FAILING = Gauge(
    "dockprice_predictions_failing",
    "1 while the last receipts say that the model cannot be trusted",
    ["series"],
)
PREDICTION_ERROR = Gauge(
    "dockprice_prediction_error", "The units between received and predicted, over those predicted", ["series"]
)
RESENDS = Counter("dockprice_costs_resends", "Promotions that the costs topic had lost")


class _Server(ThreadingHTTPServer):
    def handle_error(self, request: object, client_address: object) -> None:
        """The base class prints plain text, even for a probe that merely hangs up."""
        log.debug("A request for health or metrics failed", exc_info=True)


def serve_monitoring(host: str, port: int, checks: Callable[[], dict[str, bool]]) -> int:
    """Answers on a thread of its own from now on, and returns the port."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._answer(200, CONTENT_TYPE_LATEST, generate_latest())
            elif path == "/health":
                found = checks()
                self._answer(
                    200 if all(found.values()) else 503, "application/json", json.dumps(found).encode()
                )
            else:
                self._answer(404, "text/plain", b"Try /health or /metrics.\n")

        def _answer(self, status: int, content_type: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Probes come every few seconds and are not worth a line."""

    try:
        server = _Server((host, port), Handler)
    except OSError as error:
        raise OSError(f"cannot listen on {host}:{port} (DOCKPRICE_HTTP_PORT): {error.strerror}") from None
    threading.Thread(target=server.serve_forever, name="monitoring", daemon=True).start()
    return server.server_port
