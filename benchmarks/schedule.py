"""`schedule` beside HiGHS on the integer problem, and beside moving each order to the nearest day with room.

python -m benchmarks.schedule [BOOK]

BOOK is a folder with orders.csv and capacity.csv, in the columns of the made-up ones.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
import polars as pl
from scipy import sparse

import dockprice
from dockprice.generating.order_book import write_order_book

EARLY, LATE = 5, 2
SECONDS_A_NODE = 10
PALLET = 100  # what HiGHS pays for a pallet over, in moved orders


def by_node(folder):
    """Each node's limit, and its orders' days, pallets and allowed days. The book must start on a Monday."""
    orders = pl.read_csv(folder / "orders.csv", try_parse_dates=True)
    orders = orders.with_columns(day=(pl.col("due_on") - pl.col("due_on").min()).dt.total_days())
    limits = dict(pl.read_csv(folder / "capacity.csv").select("node", "limit").rows())
    for (node,), rows in orders.partition_by("node", as_dict=True).items():
        day, free = rows["day"].to_numpy(), (rows["locked"] == "no").to_numpy()
        to = day[:, None] + np.arange(-EARLY, LATE + 1)
        order, step = np.nonzero((to == day[:, None]) | (free[:, None] & (to >= 0) & (to % 7 < 5)))
        yield limits[node], day, rows["pallets"].to_numpy(), order, to[order, step]


def unchanged(limit, day, pallets, order, to):
    return day


def nearest_day(limit, day, pallets, order, to):
    """Day by day, the largest orders first."""
    new, load = day.copy(), np.bincount(day, pallets, to.max() + 1)
    allowed = np.split(to, np.flatnonzero(np.diff(order)) + 1)
    for index in np.lexsort((-pallets, day)):
        if load[day[index]] > limit:
            room = [other for other in allowed[index] if load[other] + pallets[index] <= limit]
            new[index] = min(room, key=lambda other: abs(other - day[index]), default=day[index])
            load[day[index]] -= pallets[index]
            load[new[index]] += pallets[index]
    return new


def integer_problem(limit, day, pallets, order, to):
    """A binary for each order and allowed day, with HiGHS's own settings on one thread."""
    options, days = len(order), to.max() + 1
    one_day = sparse.csc_array((np.ones(options), (order, np.arange(options))))
    loads = sparse.csc_array((pallets[order], (to, np.arange(options))))
    matrix = sparse.block_array([[one_day, None], [loads, -sparse.eye_array(days)]], format="csc")
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.append(to != day[order], np.full(days, float(PALLET)))
    model.col_lower_, model.col_upper_ = (
        np.zeros(options + days),
        np.append(np.ones(options), np.full(days, np.inf)),
    )
    model.row_lower_ = np.append(np.ones(len(day)), np.full(days, -np.inf))
    model.row_upper_ = np.append(np.ones(len(day)), np.full(days, limit))
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    model.integrality_ = [highspy.HighsVarType.kInteger] * options + [highspy.HighsVarType.kContinuous] * days
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": float(SECONDS_A_NODE)}.items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    highs.run()
    return to[np.array(highs.getSolution().col_value[:options]) > 0.5]


def measure_rule(rule, folder):
    started, over, moved = time.process_time(), 0, 0
    for node in by_node(folder):
        limit, day, pallets = node[:3]
        new = rule(*node)
        over, moved = (
            over + np.maximum(np.bincount(new, pallets) - limit, 0).sum(),
            moved + (new != day).sum(),
        )
    return {"over": over, "moved": moved, "seconds": time.process_time() - started}


def measure_schedule(folder):
    """In a process of its own, for the memory. The time includes reading the files and writing results."""
    child = [sys.executable, "-m", "benchmarks.schedule", "--child", str(folder)]
    return json.loads(subprocess.run(child, check=True, stdout=subprocess.PIPE).stdout)


def run_schedule(folder):
    with tempfile.TemporaryDirectory() as out:
        # A small book loads the libraries and the machine code.
        small = write_order_book(Path(out) / "small", 200, 1, weeks=2)
        dockprice.write_schedule(dockprice.schedule(small / "orders.csv", small / "capacity.csv"), out)
        started = time.process_time()
        result = dockprice.schedule(folder / "orders.csv", folder / "capacity.csv", early=EARLY, late=LATE)
        dockprice.write_schedule(result, out)
        seconds = time.process_time() - started
    summary, peak = result.summary, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    figures = {"over": summary.over_after["pallets"], "moved": summary.orders_moved, "seconds": seconds}
    return figures | {
        "bound": summary.over_lower_bound["pallets"],
        "peak": peak / (2**10 if sys.platform == "darwin" else 1),
    }


def show(name, figures):
    more = (
        f"   lower bound {figures['bound']:,.0f}, peak {figures['peak']:.2f} GB" if "peak" in figures else ""
    )
    print(
        f"{name:<24}{figures['over']:>12,.0f}{figures['moved']:>10,}{figures['seconds']:>10.1f}{more}",
        flush=True,
    )
    return figures


def compare(title, folder, rules):
    print(f"\n{title:<24}{'pallets over':>12}{'moved':>10}{'CPU s':>10}")
    ours = show("dockprice schedule", measure_schedule(folder))
    for name, rule in rules.items():
        theirs = show(name, measure_rule(rule, folder))
        if rule is integer_problem:
            print(f"HiGHS takes {theirs['seconds'] / ours['seconds']:.1f} times as long")
    return ours


def main(arguments):
    simple = {"as it is": unchanged, "nearest day with room": nearest_day}
    rules = simple | {"HiGHS, node by node": integer_problem}
    if arguments[:1] == ["--child"]:
        print(json.dumps(run_schedule(Path(arguments[1]))))
    elif arguments:
        compare(Path(arguments[0]).name, Path(arguments[0]), rules)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            large = compare(
                "100,000 at 120 nodes", write_order_book(Path(scratch) / "large", 100_000, 120), rules
            )
            huge = compare(
                "1,000,000 at 1,200", write_order_book(Path(scratch) / "huge", 1_000_000, 1200), simple
            )
        print(f"Ten times the orders take {huge['seconds'] / large['seconds']:.1f} times as long")


if __name__ == "__main__":
    main(sys.argv[1:])
