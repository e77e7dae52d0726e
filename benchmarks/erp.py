"""The memory that a pull of many open lines takes, beside a pull of a few.

Run `make bench ARGS=erp`, or `python -m benchmarks.erp [LINES]`. One confirmed purchase of the made-up
company is copied in a real Tryton's database, with its lines and stock moves. The same is done in Odoo
if `make test-odoo` has set it up.
"""

import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from dockprice.connectors.address import SECRET
from tests.connectors.odoo import server as odoo
from tests.connectors.odoo.acting import OdooCompany
from tests.connectors.tryton import server
from tests.connectors.tryton.users import PASSWORD


def copy_purchase(file: Path, copies: int) -> None:
    """It has two lines of goods."""
    with closing(sqlite3.connect(file)) as database, database:

        def copy(table: str, where: str, **changed: str) -> None:
            names = [name for _, name, *_ in database.execute(f"PRAGMA table_info({table})")]
            values = ", ".join((changed | {"id": "id + step"}).get(name, f'"{name}"') for name in names)
            steps = f"WITH RECURSIVE n(step) AS (SELECT 1000 UNION SELECT step + 1000 FROM n LIMIT {copies})"
            database.execute(f"{steps} INSERT INTO {table} SELECT {values} FROM {table}, n WHERE {where}")

        (plain,) = database.execute("SELECT id FROM purchase_purchase WHERE description = 'plain'").fetchone()
        lines = f"SELECT 'purchase.line,' || id FROM purchase_line WHERE purchase = {plain}"
        copy("purchase_purchase", f"id = {plain}", number="'C' || step")
        copy("purchase_line", f"purchase = {plain}", purchase="purchase + step")
        copy("stock_move", f"origin IN ({lines})", origin="'purchase.line,' || (substr(origin, 15) + step)")


def pull(address: str, secret: str, out: Path) -> None:
    command = [sys.executable, "-m", "dockprice", "erp", "pull", address, "--out", str(out)]
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    child = subprocess.Popen(command, env=os.environ | {SECRET: secret}, stdout=quiet)
    _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit("the pull failed")
    lines = len((out / "orders.csv").read_bytes().splitlines()) - 1
    own = used.ru_utime + used.ru_stime
    print(
        f"{lines:7,} lines: {used.ru_maxrss / 1024:4.0f} MB at the peak, {time.perf_counter() - began:.0f} s",
        end="",
    )
    print(f", of which Dockprice computes for {own:.0f} s")


def in_tryton(folder: Path, copies: int) -> None:
    with server.running(folder) as port:
        pull(server.address("reader", port), PASSWORD, folder / "few")
        copy_purchase(folder / f"{server.DATABASE}.sqlite", copies)
        pull(server.address("reader", port), PASSWORD, folder / "many")


def in_odoo(folder: Path, copies: int) -> None:
    with odoo.running() as running, closing(OdooCompany(running)) as company:
        pull(*company.reader, folder / "few")
        company.copy_order("plain", copies)
        pull(*company.reader, folder / "many")


if __name__ == "__main__":
    for title, measure in {"Tryton": in_tryton, "Odoo": in_odoo}.items():
        if measure is in_tryton or odoo.is_installed():
            print(title, flush=True)
            with tempfile.TemporaryDirectory() as name:
                measure(Path(name), int([*sys.argv, 50_000][1]) // 2)
