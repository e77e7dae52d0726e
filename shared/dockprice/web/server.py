"""Listen, and keep the workers going, until told to stop."""

import gc
import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from dockprice.base.problems import InputError, Problem, Remedy
from dockprice.scheduling.new_order.ranking import load_kernels
from dockprice.web.access import Access
from dockprice.web.app import build_app
from dockprice.web.rendering import load_templates
from dockprice.web.runner import running_jobs
from dockprice.web.store import Store
from dockprice.workspace.storage import Workspace, names

TOKEN_VARIABLE = "DOCKPRICE_WEB_TOKEN"
_SHORTEST_TOKEN = 16


@contextmanager
def only_server(data: Path) -> Iterator[None]:
    """Lock the folder. Two servers on it would each take the other's running jobs for interrupted ones."""
    try:
        data.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = FileLock(data / "lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            Problem(
                "is in use by another `dockprice web`",
                str(data),
                code="folder-in-use",
                remedies=(Remedy("data", when="to use another folder"),),
            )
        ) from None
    except OSError as error:
        raise InputError(
            Problem(f"cannot be written: {error.strerror}", str(data), code="unwritable-output")
        ) from None
    with lock:
        yield


def lasting_token(data: Path) -> str:
    """It is kept in the folder, so that open tabs and programs go on working after a restart."""
    path = data / "token"
    if not (token := os.environ.get(TOKEN_VARIABLE)):
        if not path.exists():
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
                file.write(secrets.token_urlsafe(32))
        token, source = path.read_text(errors="replace").strip(), str(path)
    else:
        source = TOKEN_VARIABLE
    if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()) or " " in token:
        raise InputError(
            f"{source} must hold at least {_SHORTEST_TOKEN} letters, digits or signs, and no space",
            code="bad-setting",
        )
    return token


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise OSError(
            f"cannot listen on port {port} of {host}: {cause}; choose another port or host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    return listener


def serve(store: Store, access: Access, listener: socket.socket, workers: int | None) -> None:
    """No request is logged, since an address may hold the token."""
    config = uvicorn.Config(
        build_app(store, access),
        access_log=False,
        log_level="warning",
        proxy_headers=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=5,
    )
    load_templates()
    load_kernels()
    gc.freeze()  # or a page now and then waits while all the libraries are searched for garbage
    with ExitStack() as stack:
        stack.enter_context(store.folder.held_open())
        for name in names(store.folder.path):
            stack.enter_context(Workspace(store.folder.path, name).held_open())
        stack.enter_context(running_jobs(store.folder, bool(store.services), workers))
        uvicorn.Server(config).run([listener])
