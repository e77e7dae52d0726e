"""The services with two simulators against `search` with two threads, and where the services' time goes.

Run `python -m benchmarks.services [SCENARIO] [OPTIONS OF SEARCH]`. Without a scenario it makes one up, of
1,000,000 products and 120 nodes. Both sides are whole commands: reading and the report are included.
The services have run one small search before, as they would have in any week but their first.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from os import environ
from pathlib import Path

import polars as pl
import psutil
import psycopg

from dockprice.local.stack import Stack, running_stack

WORKERS = 2
ROUNDS = 5


def dockprice(*arguments: object, **variables: str) -> tuple[float, float]:
    """The wall-clock and CPU seconds of a command."""
    cpu, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    command = [sys.executable, "-m", "dockprice", *map(str, arguments)]
    done = subprocess.run(command, env=environ | variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu


def cpu_seconds(stack: Stack) -> Counter[str]:
    """So far, by kind of process, with their children."""
    used: Counter[str] = Counter()
    for process in (*stack.services, stack.broker.process, stack.postgres.process):
        assert process.child
        parent = psutil.Process(process.child.pid)
        for each in (parent, *parent.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                used[process.name.partition("-")[0]] += sum(each.cpu_times()[:4])
    return used


def traffic(stack: Stack) -> tuple[float, float]:
    """The shards simulated so far, and the bytes that Postgres has logged."""
    lines = "".join(each.get("/metrics")[1] for each in stack.services).splitlines()
    counted = 'dockprice_task_seconds_count{kind="SimulateShard"}'
    shards = sum(float(line.split()[1]) for line in lines if line.startswith(counted))
    with psycopg.connect(stack.postgres.url) as connection:
        (logged,) = connection.execute("SELECT pg_current_wal_lsn() - '0/0'").fetchall()[0]
    return shards, float(logged)


def compare(scenario: Path, options: list[str], folder: Path) -> tuple[float, float]:
    """Prints one round, on a new database, and returns the threads' wall seconds and the services'."""
    dockprice("generate", "--products", 200, "--out", folder / "warm-up")  # compiles the kernel, if need be
    threads = dockprice("search", scenario, *options, "--workers", WORKERS, "--out", folder / "threads")
    with running_stack(folder / "stack", WORKERS, folder / "env") as stack:
        dockprice("submit", folder / "warm-up", "--wait", "--trials", 1, **stack.variables)  # as in any week
        cpu_before, (shards_before, logged_before) = cpu_seconds(stack), traffic(stack)
        wall, own = dockprice("submit", scenario, *options, "--out", folder / "services", **stack.variables)
        cpu = cpu_seconds(stack) - cpu_before + Counter(submit=own)
        shards, logged = traffic(stack)
        shards -= shards_before
    costs = {(folder / side / "costs.csv").read_bytes() for side in ("threads", "services")}
    steps = {
        side: pl.read_csv(folder / side / "iterations.csv")["seconds"] for side in ("threads", "services")
    }
    print(
        f"{len(steps['threads'])} simulations, {shards:,.0f} shards; costs.csv is the same: {len(costs) == 1}"
    )
    print(f"Postgres logged {(logged - logged_before) / 1e6:,.0f} MB")
    print(f"{'':<14}{'wall s':>8}{'CPU s':>8}")
    print(f"{'threads':<14}{threads[0]:>8.1f}{threads[1]:>8.1f}")
    print(f"{'services':<14}{wall:>8.1f}{cpu.total():>8.1f}")
    print(f"{'ratio':<14}{wall / threads[0]:>8.2f}{cpu.total() / threads[1]:>8.2f}")
    for name, seconds in cpu.most_common():
        print(f"  {name:<20}{seconds:>8.1f}{1000 * seconds / shards:>8.1f} ms a shard")
    for side, its in steps.items():
        print(f"Wall seconds of each step, {side}:", *its.round(1))
    return threads[0], wall


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments and not arguments[0].startswith("-"):
            scenario = Path(arguments.pop(0))
        else:
            scenario = folder / "scenario"
            size = "--products", 1_000_000, "--nodes", 120
            dockprice("generate", *size, "--seed", 101, "--format", "parquet", "--out", scenario)
        rounds = [compare(scenario, arguments, folder / str(number)) for number in range(ROUNDS)]
    # The machine's speed drifts, so each round's two times are compared with each other.
    ratios = sorted(services / threads for threads, services in rounds)
    median = statistics.median(ratios)
    print(f"Services over threads: median {median:.2f}, from {ratios[0]:.2f} to {ratios[-1]:.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
