"""A server on loopback between a connector and its ERP, at which a test steps in."""

import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


@contextmanager
def serving(answer, tls=None):
    """Yields its port. `answer(request, body)` gives status, headers and content, or None to hang up."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            if given := answer(self, self.rfile.read(int(self.headers["Content-Length"]))):
                status, headers, content = given
                with suppress(OSError):  # The client may have gone.
                    self.send_response(status)
                    for name, value in (headers | {"Content-Length": len(content)}).items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


class Relay:
    """`before` and `after` hold what to do around a write, by its number from 1. True means to hang up."""

    def __init__(self, company):
        self.company, self.writes, self.before, self.after = company, 0, {}, {}
        self.port, self.address = urlsplit(company.address).port, None
        self.ended = threading.Event()

    def keep_silent(self):
        return self.ended.wait()

    def answer(self, request, body):
        self.writes += (writes := self.company.is_write(request.path, body))
        number = self.writes * writes
        if self.before.get(number, bool)():
            return None
        erp = HTTPConnection("127.0.0.1", self.port)
        erp.request("POST", request.path, body, dict(request.headers))
        with erp.getresponse() as response:
            given = response.status, {"Content-Type": response.headers["Content-Type"]}, response.read()
        erp.close()
        return None if self.after.get(number, bool)() else given


@contextmanager
def relaying(company):
    relay = Relay(company)
    with serving(relay.answer) as port:
        relay.address = company.address.replace(f":{relay.port}/", f":{port}/")
        try:
            yield relay
        finally:
            relay.ended.set()
