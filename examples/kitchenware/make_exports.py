"""Make up the exports of the weekly guide's shop, and write them beside this file."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

TODAY, WEEKS_OF_SALES, WEEKS_OF_ORDERS = date(2027, 1, 4), 20, 10
SITES = {"Leeds": 0.6, "Bristol": 0.4}  # Each one's part of the sales.
# What each vendor sells, and its days from order to delivery. Three of them deliver on Mondays.
VENDORS = {"Acme": ("PAN", 14), "Birch": ("MUG", 7), "Cedar": ("JAR", 14), "Delta": ("PEG", 9)}
PRODUCTS_EACH = 6


def main(folder: Path) -> None:
    random = np.random.default_rng(1)
    sales, orders, stock = [], [], []
    for number, (vendor, (kind, lead)) in enumerate(VENDORS.items()):
        for product in (f"{kind}-{n + 1}" for n in range(PRODUCTS_EACH)):
            demand, price = random.uniform(40, 160), int(random.integers(4, 30))
            for at, (site, part) in enumerate(SITES.items()):
                stock.append((product, site, round(1.5 * demand * part)))
                for ago in range(1, WEEKS_OF_SALES + 1):
                    monday = TODAY - timedelta(weeks=ago)
                    sales.append((monday, product, site, int(random.poisson(demand * part)), price))
                    if ago <= WEEKS_OF_ORDERS:
                        due, units = monday + timedelta(lead), 10 * round(demand * part / 10)
                        order = f"PO{4600 - 10 * ago + 2 * number + at}"
                        received = due if due < TODAY else None
                        orders.append((order, vendor, product, site, units, price / 2, monday, due, received))
    headers = (
        "PO",
        "Supplier",
        "SKU",
        "Site",
        "Quantity",
        "Unit cost",
        "Order date",
        "Due date",
        "Receipt date",
    )
    tables = {
        "sales": (sales, ("Week", "SKU", "Site", "Quantity", "Price")),
        "purchase_orders": (orders, headers),
        "stock": (stock, ("SKU", "Site", "On hand")),
    }
    for name, (rows, columns) in tables.items():
        frame = pl.DataFrame(sorted(rows), columns, orient="row", infer_schema_length=None)
        frame.write_csv(folder / f"{name}.csv")


if __name__ == "__main__":
    main(Path(__file__).parent)
