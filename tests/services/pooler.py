"""PgBouncer in transaction mode, in front of a Postgres."""

import os
import shutil
import signal
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import pytest

from dockprice.local.postgres import answers
from dockprice.local.processes import LOOPBACK, Process, free_port

# Two connections, taken in turn, so that a client's next transaction is on another one.
_CONFIG = """
[databases]
* = host={url.hostname} port={server_port}
[pgbouncer]
listen_addr = {host}
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = {folder}/users
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
"""


@contextmanager
def pgbouncer(postgres, log):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        pytest.skip("pgbouncer is not installed")
    url, port = urlsplit(postgres.url), free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "users").write_text(f'"{unquote(url.username)}" "{unquote(url.password or "")}"\n')
        places = {"url": url, "server_port": url.port or 5432, "host": LOOPBACK, "port": port}
        (folder / "config").write_text(_CONFIG.format(folder=folder, **places))
        user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
        if user:
            shutil.chown(folder, "nobody")
        # SIGTERM may wait for every client to leave, and a shell's background job ignores SIGQUIT.
        process = Process("pooler", [program, folder / "config"], log, signal.SIGKILL, **user)
        pooled = url._replace(netloc=f"{url.netloc.rpartition('@')[0]}@{LOOPBACK}:{port}", query="").geturl()
        try:
            process.start()
            process.wait_until(lambda: answers(pooled))
            yield SimpleNamespace(url=pooled)
        finally:
            process.stop()
