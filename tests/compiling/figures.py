"""Results that pass through the simulator, the bound and the solver."""

import tempfile
from pathlib import Path

import dockprice
from dockprice.generating.order_book import write_order_book
from dockprice.generating.retailer import generate_scenario
from tests.simulation.scenarios import any_costs, anything, run


def figures():
    found = {}
    for seed in range(10):
        buying = dict.fromkeys(("elastic", "terms", "bridge", "split_large_orders"), bool(seed % 2))
        scenario = anything(seed, ahead_weeks=seed % 3, **buying)
        totals = run(scenario, any_costs(scenario, seed), trials=4, response_width=0.1, ahead_width=0.2)
        found |= {f"{name} {seed}": getattr(totals, name) for name in ("arrivals", "received", "flows")}
        found[f"response {seed}"] = totals.response.toarray()
    result = dockprice.search(generate_scenario(200, 60, weeks=3)[0], iterations=2, trials=1)
    found |= {"costs": result.costs, "bound": result.summary.wmapd_lower_bound}
    with tempfile.TemporaryDirectory() as scratch:
        for orders in (12, 200):  # Only a small book is searched in full.
            book = write_order_book(Path(scratch) / str(orders), orders, 1, weeks=2)
            moves = dockprice.schedule(book / "orders.csv", book / "capacity.csv")
            found[f"changes {orders}"] = moves.changes.write_csv()
            moves = dockprice.schedule(book / "orders.csv", book / "capacity.csv", on_time=0.7)
            found[f"changes under chance {orders}"] = moves.changes.write_csv()
    return found
