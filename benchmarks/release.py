"""Compiling, and a search of a plan in plain units, side by side with other versions.

Run `python -m benchmarks.release [VERSION …] [--products N] [--seeds SEED …]`. A version is a commit or the
folder of a checkout. The first makes up the scenario, and the ratios are to it. With none, this checkout is
compared with itself, which shows the machine's noise. Times are CPU seconds.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parents[1]
SEEDS = 801, 802


def checkout_of(version: str, folder: Path) -> Path:
    if (Path(version) / "shared").is_dir():
        return Path(version).resolve()
    place = Path(tempfile.mkdtemp(dir=folder))
    files = subprocess.check_output(["git", "archive", version, "shared"], cwd=HERE)
    subprocess.run(["tar", "-x"], input=files, cwd=place, check=True)
    return place


def command(checkout: Path, cache: str, *arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "dockprice", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(checkout / "shared"), "NUMBA_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(versions: list[str], products: int, seeds: list[int], folder: Path) -> None:
    checkouts = [(version, checkout_of(version, folder)) for version in versions] + [("this one", HERE)]
    caches = [tempfile.mkdtemp(dir=folder) for _ in checkouts]

    def run(index: int, *arguments: object) -> float:
        return command(checkouts[index][1], caches[index], *arguments)

    def compared(seconds: list[float]) -> str:
        return f"{checkouts[len(seconds) - 1][0]}: {seconds[-1]:.0f} s, {seconds[-1] / seconds[0]:.2f} times"

    def small_search(index: int) -> float:
        small = Path(tempfile.mkdtemp(dir=folder)) / "small"
        making = run(index, "generate", "--products", 50, "--nodes", 3, "--out", small)
        return making + run(index, "search", small, "--out", folder / "out")

    seconds = []
    for index in range(len(checkouts)):  # Compiling is what a first use takes beyond a second.
        seconds.append(small_search(index) - small_search(index))
        print(f"Compiling, {compared(seconds)}", flush=True)
    for seed in seeds:
        made_up, seconds = folder / str(seed), []
        run(0, "generate", "--products", products, "--nodes", 120, "--seed", seed, "--out", made_up)
        for index in range(len(checkouts)):
            seconds.append(run(index, "search", made_up, "--out", folder / "out"))
            summary = json.loads((folder / "out/summary.json").read_text())
            print(
                f"Seed {seed}, {compared(seconds)}, {summary['simulations']} simulations, "
                f"{summary['wmapd_validated']:.2%} off plan",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("versions", nargs="*", default=[str(HERE)])
    parser.add_argument("--products", type=int, default=100_000)
    parser.add_argument("--seeds", type=int, nargs="+", default=list(SEEDS))
    with tempfile.TemporaryDirectory() as scratch:
        main(**vars(parser.parse_args()), folder=Path(scratch))
