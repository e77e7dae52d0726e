"""A TCP proxy on loopback whose connections can be cut."""

import select
import socket
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

from dockprice.local.processes import LOOPBACK


class Proxy(ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, upstream):
        super().__init__((LOOPBACK, 0), _Relay)
        self.upstream, self.port = upstream, self.server_address[1]
        self.connections = set()
        self.refusing = False
        self.dropping_replies = False  # a request then takes effect, and its sender never learns of it
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def cut(self):
        for connection in list(self.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.shutdown()
        self.cut()
        self.server_close()


class _Relay(BaseRequestHandler):
    def handle(self):
        proxy, client = self.server, self.request
        if proxy.refusing:
            return
        proxy.connections.add(client)
        with suppress(OSError), socket.create_connection(proxy.upstream) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._pass_on(client, server):
                pass
        proxy.connections.discard(client)

    def _pass_on(self, client, server):
        for source in select.select([client, server], [], [])[0]:
            if not (data := source.recv(1 << 18)) or (source is server and self.server.dropping_replies):
                return False
            (client if source is server else server).sendall(data)
        return True
