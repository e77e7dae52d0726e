"""Compiling, and a search of a plan in plain units, beside another checkout such as the last release.

Run `python -m benchmarks.release CHECKOUT [SEED …]`. With no checkout, it compares this one with itself,
which shows the machine's noise. The other checkout makes up the scenario. Times are CPU seconds.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parents[1]
SEEDS = 801, 802


def command(checkout: Path, *arguments: object, **variables: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "dockprice", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(checkout / "shared")} | variables,
        capture_output=True,
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compiling(checkout: Path, folder: Path) -> float:
    """What a first search takes beyond a second. It leaves the checkout's own kernels compiled."""
    search = "search", folder / "small", "--trials", 1, "--out", folder / "out"
    first = command(checkout, *search, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
    return first - min(command(checkout, *search) for _ in range(2))


def main(other: Path, seeds: list[int], folder: Path) -> None:
    command(other, "generate", "--products", 50, "--nodes", 3, "--out", folder / "small")
    theirs, ours = (compiling(checkout, folder) for checkout in (other, HERE))
    print(f"Compiling: other {theirs:.0f} s, this {ours:.0f} s, {ours / theirs:.2f} times", flush=True)
    for seed in seeds:
        made_up, seconds = folder / str(seed), []
        command(other, "generate", "--products", 100_000, "--nodes", 120, "--seed", seed, "--out", made_up)
        for name, checkout in ("other", other), ("this", HERE):
            seconds.append(command(checkout, "search", made_up, "--out", folder / "out"))
            summary = json.loads((folder / "out/summary.json").read_text())
            print(
                f"Seed {seed}, {name}: {seconds[-1]:.0f} s, {summary['simulations']} simulations, "
                f"{summary['wmapd_validated']:.2%} off plan"
            )
        print(f"  This one takes {seconds[1] / seconds[0]:.2f} times as long", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [int(seed) for seed in sys.argv[2:]] or list(SEEDS)
        main(Path(sys.argv[1]).resolve() if sys.argv[1:] else HERE, chosen, Path(scratch))
