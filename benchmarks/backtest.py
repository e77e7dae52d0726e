"""What is really received when the weekly loop is played forward, with no hindsight.

Run `python -m benchmarks.backtest` for a made-up retailer. Run `python -m benchmarks.backtest SCENARIO SALES`
to replay real sales through a scenario; further arguments go to `dockprice backtest`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

MADE_UP_OPTIONS = ["--forecast-error", "0.2", "--method", "newton"]


def command(*arguments: object, quietly: bool = False) -> None:
    subprocess.run(
        [sys.executable, "-m", "dockprice", *map(str, arguments)], check=True, capture_output=quietly
    )


def made_up(folder: Path) -> Path:
    size = "--products", 100_000, "--nodes", 120, "--weeks", 16
    command("generate", *size, "--seed", 201, "--out", folder / "retailer")
    return folder / "retailer"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scenario, *sales = sys.argv[1:] or [made_up(Path(scratch))]
        command(
            "backtest",
            scenario,
            *(["--sales", *sales] if sales else MADE_UP_OPTIONS),
            "--out",
            Path(scratch) / "out",
        )
