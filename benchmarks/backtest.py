"""What is really received when the weekly loop is played forward, with no hindsight.

Run `python -m benchmarks.backtest` for a made-up retailer. Run `python -m benchmarks.backtest SCENARIO SALES`
to replay real sales through a scenario; further arguments go to `dockprice backtest`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "dockprice", *map(str, arguments)], check=True)


def made_up(folder: Path) -> None:
    command(
        "generate",
        "--products",
        100_000,
        "--nodes",
        120,
        "--weeks",
        16,
        "--seed",
        201,
        "--out",
        folder / "retailer",
    )
    command(
        "backtest",
        folder / "retailer",
        "--forecast-error",
        0.2,
        "--method",
        "newton",
        "--out",
        folder / "out",
    )


def real(folder: Path, scenario: str, sales: str, *options: str) -> None:
    command("backtest", scenario, "--sales", sales, *options, "--out", folder / "out")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        real(Path(scratch), *sys.argv[1:]) if sys.argv[1:] else made_up(Path(scratch))
