"""`dockprice web`: the planner's pages and the HTTP API."""

import os
import signal
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from dockprice.base.problems import InputError, Remedy
from dockprice.cli import search_options as option
from dockprice.cli.commands.morning import ADDRESS
from dockprice.cli.workspace_place import DATA, home_in, is_on_services
from dockprice.serving.extras import require

_EVERYWHERE = ("0.0.0.0", "::")


def register(app: typer.Typer) -> None:
    app.command()(web)


def _for_others(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="For more than one person")


def web(
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65_535, help="0 takes any free one.")] = 8765,
    data: Annotated[Path, typer.Option(metavar="DIR", help="Folder for uploads and runs.")] = DATA,
    demo: Annotated[bool, typer.Option("--demo", help="Add a made-up workspace.")] = False,
    open_browser: Annotated[bool, typer.Option("--open", help="Open the pages in a browser.")] = False,
    max_upload: Annotated[int, typer.Option(metavar="MB", min=1, help="The most in one upload.")] = 200,
    workers: option.Workers = None,
    morning: Annotated[
        datetime | None,
        typer.Option(
            metavar="HH:MM", formats=["%H:%M"], help="Run `dockprice morning` each day at this time."
        ),
    ] = None,
    host: Annotated[str, _for_others("ADDRESS", "The address to listen on.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, _for_others("NAME", "A name that browsers use, and any :PORT. Repeatable.")
    ] = None,
    user_header: Annotated[str | None, _for_others("HEADER", "Where a proxy puts the user's name.")] = None,
    approver: Annotated[list[str] | None, _for_others("USER", "May do everything. Repeatable.")] = None,
    planner: Annotated[list[str] | None, _for_others("USER", "May do all but approve. Repeatable.")] = None,
) -> None:
    """Serve the planner's pages and the HTTP API, until stopped.

    With DOCKPRICE_DATABASE_URL set, searches run on the services, and their runs are shown.
    """
    require("web")
    if on_services := is_on_services():
        require("services")
    if (approver or planner) and not user_header:
        raise InputError(
            "approvers and planners are known only by a header",
            Remedy("user_header"),
            code="conflicting-options",
        )
    if morning and not os.environ.get(ADDRESS):
        raise InputError(f"needs the ERP's address in {ADDRESS}", code="missing-setting", setting="morning")
    from dockprice.web.access import LOOPBACK_NAMES, Access, name_and_port

    if wrong := [name for name in allow_host or () if not name_and_port(name)[0]]:
        raise InputError(
            f"{wrong[0]}: give a name alone or with its port, such as plan.example.com:8443",
            code="bad-option",
            setting="allow_host",
        )
    import webbrowser
    from threading import Thread
    from urllib.parse import quote

    from dockprice.cli.terminal import note
    from dockprice.generating.precompiling import compiling_in_background
    from dockprice.web import server
    from dockprice.web.demo import start_demo
    from dockprice.web.history import own_name
    from dockprice.web.network_shares import is_on_network_share
    from dockprice.web.routines import routines
    from dockprice.web.store import open_store

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), server.only_server(data), server.listen(host, port) as listener:
        if is_on_network_share(data):
            note(
                f"warning: {data} is on a network share, where its database can be damaged; use a local disk"
            )
        store = open_store(home_in(data), on_services)
        hosts = frozenset(name.lower() for name in (host, *(allow_host or ()))) - {
            *_EVERYWHERE,
            *LOOPBACK_NAMES,
        }
        people = frozenset(approver or ()), frozenset(planner or ())
        access = Access(server.lasting_token(data), hosts, user_header, *people, max_upload)
        if demo:
            start_demo(store.folder, own_name())
        name = "localhost" if host in _EVERYWHERE else f"[{host}]" if ":" in host else host
        address = f"http://{name}:{listener.getsockname()[1]}/?token={quote(access.token, safe='')}"
        print(address, flush=True)
        note(f"Open that address. Your work is kept in {data}, and Ctrl-C stops the server.")
        if host not in LOOPBACK_NAMES:
            note("warning: other machines can reach this, unencrypted; put a proxy with HTTPS before it")
        if open_browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        by_the_clock = routines(data, store.folder.path, morning.time() if morning else None)
        with compiling_in_background("solver", "simulator", "chance"), by_the_clock:
            server.serve(store, access, listener, workers)
