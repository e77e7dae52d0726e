"""The time and memory that `prepare` takes on many sales lines, with no network.

Run `python -m benchmarks.estimation_scale [LINES]`. The data is made up: a web shop's lines over two
years, for 50,000 products at 6 sites, with some cancelled and some returned.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

PRODUCTS, SITES, VENDORS, DAYS, ORDERS = 50_000, 6, 200, 728, 300_000
START = np.datetime64("2027-01-04")


def _named(prefix: str, numbers: np.ndarray) -> pl.Series:
    return prefix + pl.Series(numbers).cast(pl.String).str.zfill(7)


def write_history(folder: Path, count: int) -> None:
    random = np.random.default_rng(0)
    popularity = random.lognormal(0, 1.5, PRODUCTS)
    product = random.choice(PRODUCTS, count, p=popularity / popularity.sum())
    seconds = np.sort(random.integers(-DAYS * 86_400, 0, count)).astype("timedelta64[s]")
    sales = {
        "Order": _named("#", np.arange(count) // 3),
        "Created at": (START + seconds).astype("datetime64[ms]"),
        "SKU": _named("SKU-", product),
        "Description": _named("A made-up product, number ", product),
        "Quantity": random.geometric(0.4, count) * np.where(random.random(count) < 0.02, -1, 1),
        "Unit price": (5 + product % 40).astype(float),
        "Warehouse": _named("Depot ", random.integers(SITES, size=count)),
        "Status": pl.Series(["paid", "cancelled"]).gather((random.random(count) < 0.03).astype(np.int32)),
    }
    pl.DataFrame(sales).write_csv(folder / "sales.csv", datetime_format="%Y-%m-%d %H:%M:%S")
    product, ordered = random.integers(PRODUCTS, size=ORDERS), START - random.integers(20, DAYS, ORDERS)
    orders = {
        "vendor": _named("V", product % VENDORS),
        "product": _named("SKU-", product),
        "node": _named("Depot ", random.integers(SITES, size=ORDERS)),
        "ordered_on": ordered,
        "delivered_on": ordered + random.integers(5, 20, ORDERS),
        "units": np.ceil(2.4 * count / ORDERS * popularity[product] / popularity.mean()),
    }
    pl.DataFrame(orders).write_csv(folder / "orders.csv")


def main(count: int = 10_000_000) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        writer = multiprocessing.get_context("spawn").Process(
            target=write_history, args=(Path(scratch), count)
        )
        writer.start()
        writer.join()
        files = [
            f"--sales={scratch}/sales.csv",
            f"--purchase-orders={scratch}/orders.csv",
            f"--out={scratch}/out",
        ]
        command = [sys.executable, "-m", "dockprice", "prepare", *files, f"--start={START}"]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        size = (Path(scratch) / "sales.csv").stat().st_size / 1e9
    if status:
        sys.exit("prepare failed")
    seconds = usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(f"{count:,} lines ({size:.2f} GB): {seconds:.0f} CPU seconds, peak {peak:.2f} GB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
