"""`schedule` under chance: what really happens after it, whether it knew, and what it takes to run.

python -m benchmarks.chance [calibration | speed]
python -m benchmarks.chance HISTORY LIMITS TODAY

With files, it learns from HISTORY before TODAY, and schedules the rest up to 3 days early or 1 late. Each
truck is then as late as one of its vendor's later ones was. HISTORY has order, vendor, node, due_on,
received_on and pallets, and LIMITS has node, weekday and limit for all seven days. The scoring shares no code
with the product.
"""

import json
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import dockprice
from dockprice.generating.order_book import write_order_book

MONDAY = date(2027, 1, 4)
BOOKS, WORLDS, NEVER = 10, 1000, 1000
WEEKDAY_WEIGHTS = np.array([1.6, 1.1, 0.8, 0.7, 0.8]) / 5


def made_up_history(seed, **kind):
    """Orders with the day on which each really comes, and their limits. Docks work Monday to Friday."""
    return made_up_book(seed, **kind)[:2]


def made_up_book(seed, trucks_a_day=12, nodes=2, vendors=15, kept=0.7, weeks=(-10, 4), never=0.01):
    """The same, and a function that draws the shifts of some rows afresh.

    Each vendor has its own chance of keeping its day, and its own tail of late ones.
    """
    draw = np.random.default_rng(seed)
    count = trucks_a_day * nodes * 5 * (weeks[1] - weeks[0])
    vendor = draw.choice(vendors, count, p=draw.dirichlet(np.ones(vendors)))
    due = 5 * draw.integers(*weeks, count) + draw.choice(5, count, p=WEEKDAY_WEIGHTS)
    keeps, early, tail = (
        draw.beta(8 * kept, 8 * (1 - kept), vendors),
        draw.beta(2, 5, vendors),
        draw.uniform(0.2, 0.8, vendors),
    )

    def shifts(rows):
        own, count = vendor[rows], len(rows)
        miss = np.where(
            draw.random(count) < early[own], -draw.geometric(0.7, count), draw.geometric(tail[own])
        )
        return np.where(draw.random(count) < never, NEVER, miss * (draw.random(count) > keeps[own]))

    came = due + shifts(np.arange(count))
    pallets = np.ceil(draw.lognormal(1.8, 0.8, count)).clip(1, 33).astype(int)
    orders = pl.DataFrame(
        {
            "order": [f"PO{number:06}" for number in range(count)],
            "vendor": [f"Vendor {number:02}" for number in vendor],
            "node": [f"Dock {number + 1}" for number in draw.integers(nodes, size=count)],
            "due_on": np.busday_offset(MONDAY, due),
            "received_on": pl.Series(np.busday_offset(MONDAY, came)).set(pl.Series(came > NEVER / 2), None),
            "pallets": pallets,
        }
    )
    limit = round(trucks_a_day * pallets.mean() * draw.uniform(1.1, 1.4))
    limits = {"node": orders["node"].unique().sort(), "measure": "pallets", "per": "day", "limit": limit}
    return orders, pl.DataFrame(limits), shifts


def as_of(orders, today=MONDAY):
    """The export of that morning."""
    return orders.with_columns(pl.when(pl.col("received_on") < today).then("received_on"))


def stated_and_real(seed, worlds=200, **kind):
    """The schedule's `load`, with what really `came`, what was `really` over, and how often it `was_over`.

    These are means over futures that are drawn from the true chances, given that an order has not come yet.
    """
    orders, limits, shifts = made_up_book(seed, **kind)
    export = as_of(orders)
    result = dockprice.schedule(export, limits, today=MONDAY, late=2, receipts=export)
    due, new = (
        np.busday_count(MONDAY, own.to_numpy()) for own in (orders["due_on"], result.orders["new_due_on"])
    )
    rows = np.tile(np.flatnonzero(export["received_on"].is_null()), worlds)
    shift = shifts(rows)
    while len(again := np.flatnonzero(due[rows] + shift < 0)):
        shift[again] = shifts(rows[again])
    names, node = np.unique(orders["node"], return_inverse=True)
    load, day = np.zeros((worlds, len(names), 100)), (np.where(due < 0, due, new)[rows] + shift).clip(0, 99)
    np.add.at(
        load,
        (np.arange(len(rows)) * worlds // len(rows), node[rows], day),
        orders["pallets"].to_numpy()[rows],
    )
    load = load[:, np.searchsorted(names, result.load["node"]), np.busday_count(MONDAY, result.load["date"])]
    over = (load - result.load["limit"].to_numpy()).clip(0)
    return result.load.with_columns(
        came=load.mean(axis=0), really=over.mean(axis=0), was_over=(over > 0).mean(axis=0)
    )


def calibration():
    kinds = {
        "4 trucks a day": {"trucks_a_day": 4, "nodes": 6},
        "40 trucks a day": {"trucks_a_day": 40, "vendors": 60, "kept": 0.85},
        "3 in 10 keep their day": {"kept": 0.3, "nodes": 4},
        "two weeks of history": {"weeks": (-2, 4), "nodes": 4},
    }
    found = []
    print(f"{'Made-up books':<28}{'stated':>9}{'really':>9}{'error':>8}{'worst book':>12}")
    for number, (name, kind) in enumerate(kinds.items()):
        books = [stated_and_real(1000 * (number + 1) + seed, **kind) for seed in range(BOOKS)]
        days, errors = (
            pl.concat(books),
            [one["expected_over_after"].sum() / one["really"].sum() - 1 for one in books],
        )
        worst = max(errors, key=abs)
        stated, really = days["expected_over_after"].sum(), days["really"].sum()
        print(
            (f"{name:<28}{stated:>9,.0f}{really:>9,.0f}{stated / really - 1:>+8.1%}{worst:>+12.1%}"),
            flush=True,
        )
        found.append(days)
    days = pl.concat(found)
    groups = {
        f"a chance of {part:.0%}": (pl.col("chance_over_after") - part).abs() <= 0.05
        for part in (0.2, 0.5, 0.8)
    }
    groups |= {"a chance under 5%": pl.col("chance_over_after") < 0.05, "today": pl.col("date") == MONDAY}
    print(f"\n{'Days with':<28}{'days':>9}{'stated':>9}{'really':>8}")
    for name, rows in groups.items():
        own = days.filter(rows)
        stated, really = own["chance_over_after"].mean(), own["was_over"].mean()
        print(f"{name:<28}{len(own):>9,}{stated:>9.1%}{really:>8.1%}")


def real_lateness(history, limits, today):
    rows, limits = pl.read_csv(history, try_parse_dates=True), pl.read_csv(limits)
    past, orders = rows.filter(pl.col("due_on") < today), rows.filter(pl.col("due_on") >= today)
    late, vendor = (
        (orders["received_on"] - orders["due_on"]).dt.total_days().to_numpy(),
        orders["vendor"].to_numpy(),
    )
    shifts, draw = np.zeros((WORLDS, len(orders)), int), np.random.default_rng(0)
    for name in np.unique(vendor):
        shifts[:, vendor == name] = draw.choice(late[vendor == name], (WORLDS, (vendor == name).sum()))
    last = orders["due_on"].max()
    orders = orders.drop("received_on").with_columns(
        latest_on=(pl.col("due_on") + timedelta(1)).clip(None, last)
    )
    names, node = np.unique(orders["node"], return_inverse=True)
    days = [today + timedelta(day) for day in range((last - today).days + 28)]
    by_weekday = {
        (name, weekday): limit for name, weekday, limit in limits["node", "weekday", "limit"].rows()
    }
    limit = np.array([[by_weekday[name, f"{day:%a}"] for day in days] for name in names])

    def really(due):
        places = node * len(days) + ((due - today).dt.total_days().to_numpy() + shifts).clip(0)
        load = np.stack([np.bincount(own, orders["pallets"], limit.size) for own in places]).reshape(
            -1, *limit.shape
        )
        queue, waiting = np.zeros(load.shape[:2]), 0
        for day in range(len(days)):
            queue = (queue + load[..., day] - limit[:, day]).clip(0)
            waiting += queue.sum() / WORLDS
        return f"{(load - limit).clip(0).sum() / WORLDS:>13,.0f}{waiting:>9,.0f}"

    print(f"{'':<28}{'moved':>7}{'stated over':>13}{'really over':>13}{'waiting':>9}")
    print(f"{'As it is':<28}{0:>7}{'':>13}{really(orders['due_on'])}")
    paper = dockprice.schedule(orders, limits, today=today, early=3)
    as_many = {"receipts": past, "max_changes": paper.summary.orders_moved}
    for name, more in {
        "On paper": {},
        "Under chance, as many": as_many,
        "Under chance": {"receipts": past},
    }.items():
        result = dockprice.schedule(orders, limits, today=today, early=3, **more)
        stated = (result.summary.expected_over_after or result.summary.over_after)["pallets"]
        print(
            f"{name:<28}{result.summary.orders_moved:>7}{stated:>13,.0f}{really(result.orders['new_due_on'])}"
        )


def timed(folder, orders, **more):
    """In a process of its own, for the memory. The time includes reading the files and writing results."""
    child = [sys.executable, "-m", "benchmarks.chance", "--child", str(folder), orders, json.dumps(more)]
    return json.loads(subprocess.run(child, check=True, stdout=subprocess.PIPE).stdout)


def run_timed(folder, orders, more):
    import resource  # Windows lacks it, and the tests import this file.

    with tempfile.TemporaryDirectory() as out:
        small = write_order_book(Path(out) / "small", 200, 1, weeks=2)  # It loads the machine code.
        dockprice.write_schedule(
            dockprice.schedule(small / "orders.csv", small / "capacity.csv", **more), out
        )
        started = time.process_time()
        dockprice.write_schedule(
            dockprice.schedule(folder / orders, folder / "capacity.csv", late=2, **more), out
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    return time.process_time() - started, peak


def speed():
    def compare(name, plain, other):
        print(
            (
                f"{name}: {other[0]:.1f} s against {plain[0]:.1f}, or {other[0] / plain[0]:.1f} times; "
                f"{other[1]:.2f} GB"
            ),
            flush=True,
        )

    with tempfile.TemporaryDirectory() as scratch:
        large, wide = (
            write_order_book(Path(scratch) / "large", 100_000, 120),
            write_order_book(Path(scratch) / "wide", 50_000, 40),
        )
        past = made_up_history(0, trucks_a_day=100, vendors=300, weeks=(-10, 0))[0].drop("node")
        as_of(past.with_columns(vendor="V" + pl.col("vendor").str.slice(7).str.zfill(3))).write_csv(
            large / "receipts.csv"
        )
        chance = {"receipts": str(large / "receipts.csv")}
        compare(
            "100,000 orders under chance", timed(large, "orders.csv"), timed(large, "orders.csv", **chance)
        )
        orders = pl.read_csv(wide / "orders.csv")
        orders.with_columns(other_nodes=pl.lit(";".join(orders["node"].unique().sort()))).write_csv(
            wide / "any.csv"
        )
        for name, more in {"on paper": {}, "under chance": chance}.items():
            compare(
                f"50,000 that may go to any of 40 nodes, {name}",
                timed(wide, "orders.csv", **more),
                timed(wide, "any.csv", **more),
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--child", folder, orders, more]:
            print(json.dumps(run_timed(Path(folder), orders, json.loads(more))))
        case [history, limits, today]:
            real_lateness(history, limits, date.fromisoformat(today))
        case names:
            for name in names or ("calibration", "speed"):
                {"calibration": calibration, "speed": speed}[name]()
