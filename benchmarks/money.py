"""What each control costs when the limits have prices and the weeks are played forward.

Run `python -m benchmarks.money [--scenario FOLDER] [--times FACTOR …] [--seeds SEED …] [--many-trucks]`.
Further arguments go to `dockprice backtest`. The scenario's folder is copied, and its limits are given prices
in proportion to the median unit cost. Each seed is another draw of the trucks and of the forecasts' errors.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.backtest import MADE_UP_OPTIONS, command, made_up

PRICES = {"over_cost": 0.05, "under_cost": 0.025, "wait_cost": 0.01}  # as parts of the median unit cost
OVERTIME = 0.2
DOCKS = ("overtime_cost", "waiting_cost", "idle_cost")
PARTS = (*DOCKS, "freight", "holding", "lost_sales", "dearer_purchases")


def priced_copy(scenario: Path, folder: Path, times: float, many_trucks: bool) -> Path:
    shutil.copytree(scenario, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    median = pl.read_csv(folder / "products.csv", infer_schema_length=None)["unit_cost"].median()
    prices = {name: pl.lit(times * part * median) for name, part in PRICES.items()}
    limits = pl.read_csv(folder / "capacity.csv", infer_schema=False)
    limits.with_columns(**prices, overtime_share=OVERTIME).write_csv(folder / "capacity.csv")
    if many_trucks:
        settings = folder / "scenario.toml"
        settings.write_text(settings.read_text().replace("[buying]", "[buying]\nshared_lead_times = false"))
    return folder


def play(scenario: Path, seed: int, options: list[str]) -> dict[str, dict]:
    out = scenario.parent / "out"
    command("backtest", scenario, "--seed", seed, "--out", out, *options, quietly=True)
    return json.loads((out / "summary.json").read_text())["controls"]


def with_error(values: list[float]) -> str:
    error = f" ± {np.std(values, ddof=1) / np.sqrt(len(values)):,.0f}" if len(values) > 1 else ""
    return f"{np.mean(values):,.0f}{error}"


def show(plays: list[dict[str, dict]]) -> None:
    for control in plays[0]:
        parts = ", ".join(f"{part} {np.mean([one[control][part] for one in plays]):,.0f}" for part in PARTS)
        print(f"  {control}: {parts}")
    for other in [control for control in plays[0] if control != "newton"]:
        saved = {part: np.array([one[other][part] - one["newton"][part] for one in plays]) for part in PARTS}
        total = sum(saved.values())
        print(
            f"  Against {other}, newton saves {with_error(total)}; at the docks "
            f"{with_error(sum(saved[part] for part in DOCKS))}; leaving out lost sales "
            f"{with_error(total - saved['lost_sales'])}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--scenario", type=Path, help="by default, the made-up one of benchmarks.backtest")
    parser.add_argument("--times", type=float, nargs="+", default=[0.5, 1, 2])
    parser.add_argument("--seeds", type=int, nargs="+", default=[951, 952, 953, 954, 955])
    parser.add_argument("--many-trucks", action="store_true")
    asked, others = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        stated = asked.scenario or made_up(Path(scratch))
        others += [] if asked.scenario else MADE_UP_OPTIONS
        for factor in asked.times:
            copy = priced_copy(stated, Path(scratch) / "priced", factor, asked.many_trucks)
            print(f"At {factor:g} times the prices, with the standard errors of the seeds' mean:")
            show([play(copy, seed, others) for seed in asked.seeds])
