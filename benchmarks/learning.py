"""What learning wins back when the real network differs from the scenario.

Run `python -m benchmarks.learning [SCENARIO [SEED …]]`. With no scenario it makes one up. Each seed is
another draw of the differences, of demand and of the trucks. Forecasts are true: only the network is wrong.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from dockprice.backtesting.actuals import drawn_demand
from dockprice.backtesting.files import load_for_weeks
from dockprice.backtesting.loop import INFORMED, LEARNING, Backtest, run_backtest
from dockprice.backtesting.real_network import Differences
from dockprice.backtesting.records import tracked
from dockprice.backtesting.scores import tracking, weekly_scores
from dockprice.generating.retailer import generate_scenario
from dockprice.scenario.writing import write_scenario
from dockprice.tables import ReadOptions

SEEDS = 911, 912, 913, 914, 915
LEARNED = 3  # weeks of orders and receipts before the search that is judged
WEEKS = 6


def play(path: Path, seed: int, differences: Differences, methods: list[str], weeks: int = WEEKS) -> Backtest:
    scenario, horizon, _ = load_for_weeks(path, ReadOptions(), weeks, None)
    scenario = scenario.with_settings(seed=seed).with_search(target_error=0.015)
    return run_backtest(scenario, drawn_demand(scenario, weeks), horizon, methods, differences=differences)


def scores(played: Backtest) -> dict[str, np.ndarray]:
    """By control: what the judged search's costs bring on average, and what came in the weeks after."""
    found = {}
    for (control,), rows in weekly_scores(played).group_by("control", maintain_order=True):
        later = rows[LEARNED + 1 :]
        expected = rows.select(pl.coalesce("expected_wmapd", "predicted_wmapd")).item(LEARNED, 0)
        found[control] = np.array([expected or np.nan, later["off_plan"].sum() / later["capacity"].sum()])
    return found


def show(title: str, plays: list[Backtest]) -> None:
    each = [scores(played) for played in plays]
    mean = {control: np.mean([one[control] for one in each], axis=0) for control in each[0]}
    print(title)
    for control, (expected, received) in mean.items():
        seeds = " ".join(f"{one[control][0]:.3f}" for one in each)
        print(f"  {control:9} expected {expected:.4f} ({seeds}), received {received:.4f}")
    if INFORMED in mean:
        won = (mean["newton"] - mean[LEARNING]) / (mean["newton"] - mean[INFORMED])
        print(f"  Learning wins back {won[0]:.0%} of the expected loss, and {won[1]:.0%} of the received one")
    sys.stdout.flush()


def naming(path: Path, plays: list[Backtest]) -> None:
    """After the weeks of learning, from the searches that did not learn."""
    network = load_for_weeks(path, ReadOptions(), WEEKS, None)[0].network
    for with_orders in True, False:
        found, falsely = [], []
        for played in plays:
            follows = played.differences.real(network, played.settings.seed).follows_costs
            ignoring = set() if follows is None else set(np.array(network.vendor_names)[~follows])
            vendors = tracked(
                [week.filed for week in played.controls["newton"][:LEARNED]], with_orders
            ).vendors
            guilty, named = pl.col("vendor").is_in(list(ignoring)), pl.col("follows_costs").eq_missing("no")
            found.append(
                vendors.filter(guilty, named)["units"].sum() / max(vendors.filter(guilty)["units"].sum(), 1)
            )
            falsely.append(len(vendors.filter(~guilty, named)) / len(vendors.filter(~guilty)))
        print(
            f"  With {'orders' if with_orders else 'receipts alone'}, track names "
            f"{np.mean(found):.1%} of the volume "
            f"that ignores costs, and {np.mean(falsely):.1%} of the other vendors"
        )


def verdicts(plays: list[Backtest]) -> None:
    found = [tracking(played)["newton"] for played in plays]
    leads = [[row.coverage for row in one.by_weeks_ahead] for one in found]
    print(f"  Without learning, trust is {', '.join(one.trust for one in found)}")
    print(
        f"  The range holds {np.mean([one.coverage for one in found]):.1%}; by weeks ahead "
        f"{np.mean(leads, axis=0).round(2)}"
    )


def main(path: Path, seeds: list[int], cases: str = "fri") -> None:
    # So small an error changes nothing, and has every control's costs simulated afresh.
    for key, title, differences in (
        ("f", "Freight off by 25%", Differences(freight_error=0.25)),
        ("r", "A scenario that is right", Differences(freight_error=1e-12)),
        ("i", "30% of vendors ignore costs", Differences(ignoring_costs=0.3)),
    ):
        if key in cases:
            methods = ["newton", LEARNING] + [INFORMED] * (key != "r")
            plays = [play(path, seed, differences, methods) for seed in seeds]
            show(title, plays)
            verdicts(plays)
            naming(path, plays)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if not sys.argv[1:]:
            write_scenario(generate_scenario(3000, 12, seed=SEEDS[0])[0], scratch)
        main(
            Path(sys.argv[1] if sys.argv[1:] else scratch),
            [int(seed) for seed in sys.argv[2:]] or list(SEEDS),
        )
