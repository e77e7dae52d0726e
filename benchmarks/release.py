"""A search of a plan in plain units, beside another checkout of Dockprice such as the last release.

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


def command(checkout: Path, *arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "dockprice", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(checkout / "shared")},
        capture_output=True,
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(other: Path, seeds: list[int], folder: Path) -> None:
    command(other, "generate", "--products", 50, "--nodes", 3, "--out", folder / "small")
    for checkout in other, HERE:  # Each compiles its kernel before it is timed.
        command(checkout, "search", folder / "small", "--trials", 1, "--out", folder / "out")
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
