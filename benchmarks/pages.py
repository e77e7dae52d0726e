"""How long each page takes to answer on a large made-up network, at rest and while a search runs.

python -m benchmarks.pages [FOLDER]

The runs are kept in FOLDER, if it is given, so that a second measurement need not make them again.
With DOCKPRICE_DATABASE_URL set, the searches run on the services.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from benchmarks import workspace_pages
from dockprice.generating.order_book import write_order_book
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.writing import write_scenario
from tests.services.servers import eventually
from tests.web.made_up import receipts_for
from tests.web.site import serving

NODES, WEEKS, ORDERS, PRODUCTS = 120, 13, 100_000, 20_000
REPEATS, SECONDS_ALLOWED, PATIENCE = 10, 0.5, 3_600
SECONDS_FOR_A_NEW_ORDER = 0.2


def make_priced_schedule(site, book):
    """A new order takes longest to answer where trucks miss their day and queues cost money."""
    limits = pl.read_csv(book / "capacity.csv").with_columns(overtime=5, over_cost=15, wait_cost=40)
    files = site.upload(
        {"orders.csv": (book / "orders.csv").read_bytes(), "capacity.csv": limits.write_csv()}
    )
    options = {"on_time": 0.8}
    return site.done(
        site.post("/runs", kind="schedule", inputs=files["id"], name="priced", options=options), PATIENCE
    )


def make_runs(site, folder):
    """Two schedules and two searches, so that there is something to compare, and plan against actual."""
    book = write_order_book(folder / "book", ORDERS, NODES, WEEKS)
    make_priced_schedule(site, book)
    scenario, lead_times = generate_scenario(PRODUCTS, NODES, WEEKS)
    (folder / "scenario").mkdir()
    scenario = scenario.with_search(iterations=2, target_error=0.1)
    write_scenario(scenario, folder / "scenario", lead_time_moments=lead_times)
    for kind, files in ("schedule", book), ("search", folder / "scenario"):
        run = site.done(site.post("/runs", kind=kind, inputs=site.upload(files)["id"]), PATIENCE)
        closed = [{"row": row, "date": "2027-01-18", "limit": 0} for row in range(0, NODES, 6)]
        site.done(site.post(f"/runs/{run['id']}/again", limits=closed), PATIENCE)
    site.post("/approvals", run=run["id"], reason="To be measured")
    weeks, outcome = (site.get(f"/runs/{run['id']}/{part}") for part in ("weeks", "outcome"))
    site.run("track", site.upload({"receipts.csv": receipts_for(weeks, outcome["limits"], times=1.1)}))


def requests(runs):
    """By name: the method, the address and the body."""
    search, schedule, track = (f"/runs/{runs[kind]['id']}" for kind in ("search", "schedule", "track"))
    pages = {"runs": "/", "files": f"/inputs/{runs['schedule']['inputs']}"}
    for kind, run in ("search", search), ("schedule", schedule):
        ends = {"overview": "", "cause": "/limits/7/2027-01-11", "limits": "/limits", "compare": "/compare"}
        pages |= {f"{kind}: {name}": run + end for name, end in ends.items()}
    pages |= {"order changes": f"{schedule}/changes", "costs": "/costs", "history": "/history"}
    pages |= {"plan against actual: list": "/tracking", "plan against actual": track}
    order = "dock=DC0007&vendor=V001&pallets=12&latest=2027-06-01"
    pages["new order"] = f"/api/runs/{runs['priced']['id']}/best-days?{order}"
    decisions = {"accept one": {"changes": [0]}, "accept the rest": {"rest": True}}
    return {name: ("GET", address, None) for name, address in pages.items()} | {
        name: ("POST", f"/api{schedule}/decisions", {"decision": "accepted", **which})
        for name, which in decisions.items()
    }


def seconds(site, method, address, body):
    started = time.perf_counter()
    site.http.request(method, address, json=body).raise_for_status()
    return time.perf_counter() - started


def measure(data, asked, searching):
    """On a server that has just started, so the first answer finds nothing in memory."""
    with serving(data) as site:
        if searching:
            options = {"iterations": 1000, "target_error": 0.01}
            run = f"/runs/{site.post('/runs', kind='search', inputs=searching, options=options)['id']}"
            eventually(lambda: "imulat" in (site.get(run)["progress"]["stage"] or ""), "the search", PATIENCE)
        times = {name: [seconds(site, *one) for _ in range(REPEATS)] for name, one in asked.items()}
        if searching:
            site.post(f"{run}/cancel")  # This fails if the search has ended too soon.
    return times


def main(folder):
    with serving(folder / "data") as site:
        if not site.get("/tracking"):
            make_runs(site, folder)
        runs = {run["kind"]: run for run in reversed(site.get("/runs")) if run["headline"]}
        runs["priced"] = next(run for run in site.get("/runs") if run["name"] == "priced")
    print(f"{NODES} nodes, {WEEKS} weeks, {ORDERS:,} orders, {PRODUCTS:,} products")
    print(runs["schedule"]["headline"])
    rest, busy = (measure(folder / "data", requests(runs), on) for on in (None, runs["search"]["inputs"]))
    print(f"\nMilliseconds, of {REPEATS} answers{'at rest':>20}{'while searching':>18}")
    print(f"{'':30}{'median':>9}{'worst':>9}{'median':>9}{'worst':>9}")
    for name in rest:
        figures = (1000 * of(times[name]) for times in (rest, busy) for of in (statistics.median, max))
        print(f"{name:30}{''.join(f'{figure:9.0f}' for figure in figures)}")
    worst = max(max(one) for times in (rest, busy) for one in times.values())
    print(f"\nThe slowest answer took {worst / SECONDS_ALLOWED:.2f} times the {SECONDS_ALLOWED} s allowed.")
    worst = max(rest["new order"] + busy["new order"]) / SECONDS_FOR_A_NEW_ORDER
    print(f"The best days for a new order took {worst:.2f} times the {SECONDS_FOR_A_NEW_ORDER} s allowed.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(folder := Path(sys.argv[1] if sys.argv[1:] else scratch))
        workspace_pages.main(folder / "workspace")
