"""A made-up workspace with a year of history, and what a day's export costs it.

python -m benchmarks.large_workspace FOLDER [OPEN_ORDERS DOCKS]

Each time, it adds the next day's export. `workspace_pages.py` times its pages.
"""

import os
import subprocess
import sys
import time
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

import polars as pl

from dockprice.generating.order_book import MadeUpErp
from dockprice.workspace import changes, receipts
from dockprice.workspace.storage import Workspace

NAME, MONDAY, ORDERS, DOCKS = "large", date(2027, 1, 4), 100_000, 120
CHANGED = 0.04  # of past orders
_PAST_CHANGE = """INSERT INTO changes (state, is_open, lines, size, run, vendor, "order", node, new_node,
        names, due_on, first_due_on, new_due_on, proposed_on, since, came_on)
    VALUES ('proposed', 1, '[0]', '5 pallets', '', ?1, ?2, ?3, ?3, lower(?1 || ' ' || ?2 || ' ' || ?3),
        date(?4, '+7 days'), date(?4, '+7 days'), ?4, date(?4, '-7 days'), ?5, ?5)"""


def made_up_erp(orders, docks):
    """An export has five weeks ahead, and the smaller docks lose a quarter of the orders."""
    names = [f"Dock {at:03}" for at in range(docks)], [f"Vendor {at:04}" for at in range(orders // 50)]
    return MadeUpErp(MONDAY, *names, weekly_orders=round(orders / 5 / 0.75))


def command(data, *words):
    """Its seconds, its seconds of processor time, and its most memory in megabytes."""
    started, arguments = time.perf_counter(), ["workspace", *words, "--data", data, "--name", NAME]
    process = subprocess.Popen([sys.executable, "-m", "dockprice", *map(str, arguments)])
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert not process.returncode
    return time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def space_in(data):
    home = data / ("services" if os.environ.get("DOCKPRICE_DATABASE_URL") else "local")
    return Workspace(home, NAME, create=True)


def add_past_changes(space):
    """A year of schedules would take hours, so these are written straight in, with an event for each step."""
    with space.writing("a made-up planner") as session:
        came = receipts.rows(session).filter(pl.col("due_on") < MONDAY - timedelta(14))
        came = came.sample(fraction=CHANGED, seed=0).sort(pl.col("due_on").dt.truncate("1w"), "vendor")
        rows = came.select("vendor", "order", "node", pl.col("due_on", "received_on").cast(pl.String)).rows()
        session.many(_PAST_CHANGE, rows)
        for _, own in groupby(changes.stored(session, "state = 'proposed'"), lambda row: row["vendor"]):
            own = list(own)
            for state in "accepted", "asked", "agreed":
                changes.step(session, own, state, f"{state} {{}}")
            for row in own:
                state = "kept" if row["came_on"] == row["new_due_on"] else "missed"
                changes.step(session, [row], state, f"{state} {{}}", since=row["came_on"])


def add_day(folder, orders=ORDERS, docks=DOCKS):
    """The first export has a year of history, and each later one the last two weeks."""
    erp, data, export = made_up_erp(orders, docks), folder / "data", folder / "export.csv"
    with space_in(data).reading() as session:
        today = session.settings.today
    if today is None:
        command(data, "set", f"today={(today := MONDAY)}", "late=1", "change_cost=25")
        erp.export(today, weeks_back=52).write_csv(export)
        (folder / "layout.toml").write_text(erp.LAYOUT)
        first = command(data, "add", export, "--layout", folder / "layout.toml", "--yes")
        print("A year's export: {:.0f} s, {:.0f} s of processor time, {:.0f} MB".format(*first))
        add_past_changes(space_in(data))
        erp.limits().write_csv(folder / "limits.csv")
        rules = pl.DataFrame({"vendor": erp.vendors}).with_columns(
            notice_days=2, email=pl.lit("a@example.com")
        )
        rules.write_csv(folder / "vendors.csv")
        command(data, "add", folder / "limits.csv", folder / "vendors.csv")
    command(data, "set", f"today={today + timedelta(1)}")
    erp.export(today + timedelta(1), weeks_back=2).write_csv(export)
    before, used = sizes(data), command(data, "add", export)
    print("A day's export and its schedule: {:.0f} s, {:.0f} s of processor time, {:.0f} MB".format(*used))
    added = {part: size - before[part] for part, size in sizes(data).items()}
    print(f"The export has {export.stat().st_size // 1000:,} kB. The folder has grown by, in kB: {added}")


def sizes(data):
    return {
        part: sum(path.stat().st_size for path in data.glob(f"*/{part}/**/*") if path.is_file()) // 1000
        for part in ("uploads", "runs", "workspaces")
    }


if __name__ == "__main__":
    add_day(Path(sys.argv[1]), *map(int, sys.argv[2:]))
