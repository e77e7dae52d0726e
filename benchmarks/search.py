"""newton against the published method, against the lower bound, and warm against cold.

Run `python -m benchmarks.search [SEED …]` for made-up scenarios of 100,000 products, 120 nodes and 5 weeks,
or `python -m benchmarks.search SCENARIO …` to compare the methods' defaults on your own.
The constants of both methods were chosen on seeds below 10.
"""

import sys
from dataclasses import replace

from dockprice import search
from dockprice.backtesting.actuals import REAL_TRIAL
from dockprice.backtesting.calendar import costs_a_week_on, next_week
from dockprice.generating.retailer import generate_scenario
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.model import Scenario
from dockprice.searching.result import SearchResult
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request

SEEDS = 411, 412


def following_week(scenario: Scenario, found: SearchResult) -> Scenario:
    """After a week under the promoted costs, with demand and lead times as they fall."""
    request = Request(found.costs, scenario.settings.seed, weeks=1, first_trial=REAL_TRIAL, keep_closing=True)
    played = run_shards(
        CompiledEngine(scenario.settings, scenario.network), catalogue_shards(scenario), request
    )
    return replace(
        next_week(scenario, played.rows), capacity=scenario.capacity.over_weeks(1, scenario.settings.weeks)
    )


def show(name: str, result: SearchResult) -> SearchResult:
    summary = result.summary
    print(
        f"  {name:<22} {summary.simulations:>2} simulations  wMAPD {summary.wmapd_before:.4f}"
        f" tuned {summary.wmapd_after:.4f} validated {summary.wmapd_validated:.4f}"
        f" bound {summary.wmapd_lower_bound:.4f}"
        f"  availability {summary.availability_after / summary.availability_before - 1:+.2%}"
        f"  freight {summary.freight_after / summary.freight_before - 1:+.1%}\n"
        f"  {'':<22} "
        + " ".join(f"{step.wmapd:.3f}" + "*" * (step.population == "full") for step in result.iterations),
        flush=True,
    )
    return result


def compare(scenarios: list[str]) -> None:
    for scenario in scenarios:
        print(scenario)
        for method in ("bfgs", "newton"):
            show(method, search(scenario, method=method))


def main(seeds: list[int]) -> None:
    print("Counts include the first simulation and the validation; * marks the whole catalogue.")
    for seed in seeds:
        print(f"Seed {seed}")
        scenario = generate_scenario(100_000, 120, 5, seed)[0]
        show("bfgs 30, 10% sample", search(scenario, method="bfgs", iterations=30, sample=0.1))
        show("newton 6, 10% sample", search(scenario, iterations=6, sample=0.1))
        found = show("newton, defaults", search(scenario))
        later = following_week(scenario, found)
        show("next week, cold", search(later))
        show("next week, warm", search(later, warm_start=costs_a_week_on(found.costs)))


if __name__ == "__main__":
    if all(argument.isdigit() for argument in sys.argv[1:]):
        main([int(seed) for seed in sys.argv[1:]] or list(SEEDS))
    else:
        compare(sys.argv[1:])
