"""A real Tryton on loopback, with the made-up company. `make tryton` runs this module."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from filelock import FileLock

from dockprice.connectors.address import SECRET
from dockprice.local.processes import Process, free_port, listens
from tests.connectors.company import MONDAY
from tests.connectors.tryton.users import PASSWORD

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
HOME = ROOT / ".venv" / "tryton"
DATABASE = "company"


def _environment(folder, **more):
    own = {
        "TRYTOND_DATABASE__URI": "sqlite://",
        "TRYTOND_DATABASE__PATH": str(folder),
        "PYTHONPATH": str(ROOT),
    }
    return {name: value for name, value in os.environ.items() if not name.startswith("TRYTON")} | own | more


def _cached(name, sources, start, command):
    """A database that is built once from `start`, and again when one of its `sources` changes."""
    file = HOME / f"{name}-{hashlib.sha256(repr(sources).encode()).hexdigest()[:12]}.sqlite"
    with FileLock(HOME / "building.lock"), tempfile.TemporaryDirectory(dir=HOME) as folder:
        if not file.exists():
            new, password = Path(folder, f"{DATABASE}.sqlite"), Path(folder, "password")
            new.write_bytes(start.read_bytes() if start else b"")
            password.write_text(PASSWORD)
            subprocess.run(command, env=_environment(folder, TRYTONPASSFILE=str(password)), check=True)
            for old in HOME.glob(f"{name}-*.sqlite"):
                old.unlink()
            new.rename(file)
    return file


def company_file():
    versions = sorted(path.name for path in HOME.glob("lib/*/site-packages/trytond*.dist-info"))
    modules = ["--update", "sale_supply_drop_shipment", "product_measurements", "--activate-dependencies"]
    admin = [HOME / "bin/trytond-admin", "--database", DATABASE, "--email", "admin@example.com", *modules]
    empty = _cached("empty", versions, None, admin)
    sources = [file.read_text() for file in (HERE / "fill.py", HERE / "users.py", HERE.parent / "company.py")]
    fill = [HOME / "bin/python", "-m", "tests.connectors.tryton.fill", DATABASE]
    return _cached("company", (versions, MONDAY, sources), empty, fill)


@contextmanager
def running(folder, port=0):
    """Yields its port. Its database is a copy, in `folder`."""
    shutil.copy(company_file(), folder / f"{DATABASE}.sqlite")
    port = free_port(port)
    environment = _environment(folder, TRYTOND_WEB__LISTEN=f"127.0.0.1:{port}")
    command = [HOME / "bin/trytond", "--database", DATABASE]
    server = Process("Tryton server", command, folder / "tryton.log", env=environment)
    server.start()
    try:
        server.wait_until(lambda: listens(port))
        yield port
    finally:
        server.stop()


def address(user, port):
    return f"tryton+http://{user}@127.0.0.1:{port}/{DATABASE}"


if __name__ == "__main__":
    print("Starting Tryton with a made-up company. The first time takes about a minute.", flush=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        running(Path(folder), 8123) as port,
        suppress(KeyboardInterrupt),
    ):
        limits = (HERE / "limits.csv").relative_to(ROOT)
        print(
            f"""It is ready, and Ctrl-C stops it and forgets all changes. In another terminal, in this folder:

. .venv/bin/activate
export {SECRET}={PASSWORD}
dockprice erp pull {address("dockprice", port)} --out out/pulled
dockprice schedule out/pulled/orders.csv --capacity {limits} --today {date.today()} --out out/moves
dockprice erp push {address("dockprice", port)} out/moves --write""",
            flush=True,
        )
        threading.Event().wait()
