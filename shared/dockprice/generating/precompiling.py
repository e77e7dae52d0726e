"""Compile kernels before they are needed, by running them on small made-up inputs in another process.

numba compiles under the interpreter's lock, so a thread would not do. The machine code reaches the caller
through numba's cache. Nothing waits for it: a kernel that is needed sooner is compiled where it is needed.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal


@contextmanager
def compiling_in_background(
    *kernels: Literal["solver", "chance", "simulator"],
) -> Iterator[subprocess.Popen[bytes]]:
    """One after the other, at the lowest priority, and for no longer than the block lasts."""
    with tempfile.TemporaryDirectory(prefix="dockprice-") as scratch:
        command, nowhere = [sys.executable, "-P", "-m", __name__, scratch, *kernels], subprocess.DEVNULL
        with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
            try:
                yield process
            finally:
                process.kill()


def _solver(scratch: Path) -> None:
    from dockprice.generating.order_book import write_order_book
    from dockprice.scheduling.api import schedule
    from dockprice.scheduling.solver.searches import is_compiled

    for orders in () if is_compiled() else (12, 200):  # Only a small book is searched in full.
        book = write_order_book(scratch / str(orders), orders, 1, weeks=2)
        schedule(book / "orders.csv", book / "capacity.csv")


def _chance(scratch: Path) -> None:
    from dockprice.compiling.jit import is_compiled
    from dockprice.generating.order_book import write_order_book
    from dockprice.scheduling.api import schedule
    from dockprice.scheduling.chance.kernel import move_in_pairs

    if not is_compiled(move_in_pairs):
        book = write_order_book(scratch / "chance", 200, 1, weeks=2)
        schedule(book / "orders.csv", book / "capacity.csv", on_time=0.8)


def _simulator(scratch: Path) -> None:
    from dockprice.compiling.jit import is_compiled
    from dockprice.generating.retailer import generate_scenario
    from dockprice.running.api import search
    from dockprice.simulation.compiled.kernel import simulate_shard

    if not is_compiled(simulate_shard):
        search(generate_scenario(20, 3, weeks=2)[0], iterations=1, trials=1)


KERNELS = {"solver": _solver, "chance": _chance, "simulator": _simulator}

if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(19)
    for kernel in sys.argv[2:]:
        KERNELS[kernel](Path(sys.argv[1]))
