"""Fill numba's cache once, so that the test workers and the services do not each compile the kernels."""

import tempfile
from pathlib import Path

import dockprice
from dockprice.generating.order_book import write_order_book
from dockprice.generating.retailer import generate_scenario

if __name__ == "__main__":
    dockprice.search(generate_scenario(20, 3, weeks=2)[0], iterations=1, trials=1)
    with tempfile.TemporaryDirectory() as scratch:
        for orders in (12, 200):  # Only a small book is searched in full.
            book = write_order_book(Path(scratch) / str(orders), orders, 1, weeks=2)
            dockprice.schedule(book / "orders.csv", book / "capacity.csv")
