"""What learning wins back when the real network differs from the scenario.

Run `python -m benchmarks.learning [SCENARIO [SEED …]] [--cases NAME …]`. With no scenario it makes one up.
Each seed is another draw of the differences, of demand and of the trucks. Forecasts are true: only the
network is wrong. The case `once` calibrates once on wrong freight, and the others learn week by week.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from dockprice import calibrate, load_scenario, search, simulate
from dockprice.backtesting.actuals import REAL_TRIAL, drawn_demand
from dockprice.backtesting.calendar import costs_a_week_on, next_week
from dockprice.backtesting.files import load_for_weeks
from dockprice.backtesting.loop import INFORMED, LEARNING, Backtest, run_backtest
from dockprice.backtesting.real_network import Differences
from dockprice.backtesting.records import tracked
from dockprice.backtesting.scores import tracking, weekly_scores
from dockprice.generating.retailer import generate_scenario
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.model import Scenario
from dockprice.scenario.writing import write_scenario
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.result import order_table
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request
from dockprice.tables import ReadOptions

SEEDS = 911, 912, 913, 914, 915
LEARNED = 3  # weeks of orders and receipts before the search that is judged
WEEKS = 6
WRONG_FREIGHT = Differences(freight_error=0.25)
WEEKLY = {
    "freight": ("Freight off by 25%", WRONG_FREIGHT),
    # So small an error changes nothing, and has every control's costs simulated afresh.
    "right": ("A scenario that is right", Differences(freight_error=1e-12)),
    "ignoring": ("30% of vendors ignore costs", Differences(ignoring_costs=0.3)),
}


def placed(real: Scenario, costs: np.ndarray) -> pl.DataFrame:
    """The orders of the weeks of learning, all under one search's costs."""
    state, demand, weeks = replace(real, settings=settled_settings(real)), drawn_demand(real, LEARNED), []
    for week in range(LEARNED):
        settings, shards = state.settings, catalogue_shards(state, 1, demand[:, 7 * week : 7 * week + 7])
        request = Request(
            costs, settings.seed, weeks=1, first_trial=REAL_TRIAL + week, keep_orders=True, keep_closing=True
        )
        played = run_shards(CompiledEngine(settings, real.network), shards, request, None)
        weeks.append(order_table(settings, real.network, played))
        state, costs = next_week(state, played.rows), costs_a_week_on(costs)
    return pl.concat(weeks).select("vendor", "node", "product", "order_date", "units")


def really_off(real: Scenario, costs: np.ndarray, seed: int) -> float:
    """Over the whole horizon, on draws that neither a search nor the orders have seen."""
    return simulate(real, costs, seed=seed + 1000, measure_noise=True).summary.wmapd_as_searched or 0.0


def once(path: Path, seeds: list[int]) -> None:
    """Search, place three weeks of orders under those costs, calibrate, and search the same weeks again."""
    stated, rows = load_scenario(path), []
    first = search(stated)
    print("Freight off by 25%, calibrated once\n  seed  no learning  learning  predicted  told the truth")
    for seed in seeds:
        real = replace(stated, network=WRONG_FREIGHT.real(stated.network, seed))
        orders = placed(real.with_settings(seed=seed), first.costs)
        second = search(calibrate(stated, orders, first.cost_table).scenario, warm_start=first.costs)
        without, learning, informed = (
            really_off(real, found.costs, seed) for found in (first, second, search(real))
        )
        rows.append((without, learning, second.summary.wmapd_validated, informed))
        print("  {:4} {:12.1%} {:9.1%} {:10.1%} {:15.1%}".format(seed, *rows[-1]), flush=True)
    without, learning, predicted, informed = mean = np.mean(rows, axis=0)
    print("  mean {:12.1%} {:9.1%} {:10.1%} {:15.1%}".format(*mean))
    print(
        f"  Learning wins back {(without - learning) / (without - informed):.0%} of the loss, "
        f"and predicts {predicted / learning:.2f} times what its costs bring"
    )


def play(path: Path, seed: int, differences: Differences, methods: list[str], weeks: int = WEEKS) -> Backtest:
    scenario, horizon, _ = load_for_weeks(path, ReadOptions(), weeks, None)
    scenario = scenario.with_settings(seed=seed).with_search(target_error=0.015)
    return run_backtest(scenario, drawn_demand(scenario, weeks), horizon, methods, differences=differences)


def scores(played: Backtest) -> dict[str, np.ndarray]:
    """By control: what the judged search's costs bring on average, what came after, and what it predicted."""
    found = {}
    for (control,), rows in weekly_scores(played).group_by("control", maintain_order=True):
        later = rows[LEARNED + 1 :]
        expected = rows.select(pl.coalesce("expected_wmapd", "predicted_wmapd")).item(LEARNED, 0)
        received = later["off_plan"].sum() / later["capacity"].sum()
        found[control] = np.array([expected, received, rows["predicted_wmapd"][LEARNED]], float)
    return found


def show(title: str, plays: list[Backtest]) -> None:
    each = [scores(played) for played in plays]
    mean = {control: np.mean([one[control] for one in each], axis=0) for control in each[0]}
    print(title)
    for control, (expected, received, predicted) in mean.items():
        seeds = " ".join(f"{one[control][0]:.3f}" for one in each)
        print(
            f"  {control:9} expected {expected:.4f} ({seeds}), predicted {predicted:.4f}, "
            f"received {received:.4f}"
        )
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


def main(path: Path, seeds: list[int], cases: list[str]) -> None:
    for case in cases:
        if case == "once":
            once(path, seeds)
            continue
        title, differences = WEEKLY[case]
        methods = ["newton", LEARNING] + [INFORMED] * (case != "right")
        plays = [play(path, seed, differences, methods) for seed in seeds]
        show(title, plays)
        verdicts(plays)
        naming(path, plays)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("scenario", type=Path, nargs="?")
    parser.add_argument("seeds", type=int, nargs="*", default=list(SEEDS))
    parser.add_argument("--cases", nargs="+", choices=["once", *WEEKLY], default=["once", *WEEKLY])
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if not asked.scenario:
            write_scenario(generate_scenario(3000, 12, seed=SEEDS[0])[0], scratch)
        main(asked.scenario or Path(scratch), asked.seeds, asked.cases)
