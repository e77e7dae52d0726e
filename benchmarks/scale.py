"""A whole search of up to ten million products, and the time to start.

Run `python -m benchmarks.scale [catalogues] [start]` on an idle machine. The data is made up.
`ten_million` runs only when it is named, and needs 6 GB of disk.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl


def command(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak memory in GB."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "dockprice", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise RuntimeError(f"dockprice {arguments[0]} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def timed_search(scenario: Path, products: int, out: Path) -> tuple[float, float]:
    seconds, memory = command("search", scenario, "--out", out)
    steps = pl.read_csv(out / "iterations.csv")
    one_pass = steps["seconds"][-1]
    print(
        f"{products:,} products: {seconds:.0f} s, "
        f"{seconds / one_pass:.1f} full passes of {one_pass:.1f} s, {memory:.2f} GB"
    )
    print(
        f"  {len(steps)} simulations, wMAPD {steps['wmapd'][0]:.3f} to {steps['wmapd'][-1]:.3f}", flush=True
    )
    return seconds, memory


def made_up(products: int, folder: Path) -> Path:
    command(
        "generate", "--products", products, "--nodes", 120, "--seed", 101, "--out", folder / str(products)
    )
    return folder / str(products)


def tenfold(scenario: Path, folder: Path) -> Path:
    """Each product ten times, under names that give it other draws, with ten times the capacity."""
    shutil.copytree(scenario, folder)
    for name in "products", "forecasts", "inventory", "open_orders":
        header, rows = (scenario / f"{name}.csv").read_bytes().rstrip().split(b"\n", 1)
        with (folder / f"{name}.csv").open("wb") as file:
            file.write(header)
            for copy in range(10):
                file.write((b"\n" + rows).replace(b"\nP", b"\nP%d" % copy))
    capacity = pl.read_csv(scenario / "capacity.csv")
    capacity.with_columns(pl.col("units") * 10).write_csv(folder / "capacity.csv")
    return folder


def show_growth(small: tuple[float, float], large: tuple[float, float]) -> None:
    print(f"Growth: time {large[0] / small[0]:.1f} times, memory {large[1] / small[1]:.1f} times")


def catalogues(folder: Path) -> None:
    show_growth(*(timed_search(made_up(size, folder), size, folder / "out") for size in (10**5, 10**6)))


def ten_million(folder: Path) -> None:
    million = made_up(10**6, folder)
    show_growth(
        timed_search(million, 10**6, folder / "out"),
        timed_search(tenfold(million, folder / "tenfold"), 10**7, folder / "out"),
    )


def start(folder: Path) -> None:
    print(f"--help: {min(command('--help')[0] for _ in range(5)):.2f} s")
    print(f"demo: {min(command('demo', '--out', folder / 'demo')[0] for _ in range(2)):.1f} s")


if __name__ == "__main__":
    for part in (start, catalogues, ten_million):
        if part.__name__ in sys.argv[1:] or (len(sys.argv) == 1 and part is not ten_million):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
