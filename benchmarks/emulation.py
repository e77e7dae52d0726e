"""How closely and how fast an emulator follows the simulator, and what it does for a policy unlike ours.

Run `python -m benchmarks.emulation [SCENARIO]`. Without a scenario it makes one up. Times are CPU seconds.
"""

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

import dockprice
from dockprice.base.arrays import Floats
from dockprice.emulation.hybrid.loop import Modules, emulate
from dockprice.emulation.models.emulator import Emulator
from dockprice.emulation.training.decision_log import read_decisions
from dockprice.emulation.training.fitting import train_emulator
from dockprice.generating.retailer import generate_scenario
from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.loading import load_scenario
from dockprice.scenario.model import Scenario
from dockprice.searching.adherence import Plan
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.records import Flow
from dockprice.simulation.reference.engine import ReferenceEngine
from dockprice.simulation.reference.policy import Policy
from dockprice.simulation.reference.situations import Review
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Engine, Request, Totals
from dockprice.whatif.comparison import run_whatif

CHANGES = ("demand*1.2", "lead_time+5", "max_order=3000", "max_order=1000", "max_order=300")
# Nodes, weeks and seed. The emulator was developed on other seeds.
NETWORKS = (6, 5, 931), (6, 5, 932), (6, 5, 933), (24, 13, 934), (60, 5, 935), (120, 5, 936)
LOST_SALES_TRIALS = 50  # With ten, one late truck for a best seller moves the total by a tenth.


class MinMax(Policy):
    """Days of cover with no service level, and no order until the position is under 70% of the target."""

    def target_position(self, review: Review) -> float:
        return review.weekly_demand * (1.5 * review.lead_time_days + 28) / 7

    def order_quantity(self, review: Review, target: int) -> int:
        return super().order_quantity(review, target) if review.position < 0.7 * target else 0


def run(
    scenario: Scenario, engine: Engine, trials: int = 1, costs: Floats | None = None, first_trial: int = 0
) -> Totals:
    costs = np.zeros(scenario.capacity.shape) if costs is None else costs
    asked = Request(costs, scenario.settings.seed, first_trial=first_trial, keep_decisions=True)
    return run_shards(engine, catalogue_shards(scenario, trials), asked, workers=1)


def reference_engine(scenario: Scenario, policy: Policy | None = None) -> Engine:
    return ReferenceEngine(settled_settings(scenario), scenario.network, policy)


def decision_log(scenario: Scenario, policy: Policy) -> pl.DataFrame:
    """One run of the policy, as a real system would have logged it."""
    decisions = run(scenario, reference_engine(scenario, policy), first_trial=10**6).rows.decisions
    assert decisions is not None
    return decisions.select(
        "product",
        date=scenario.settings.start + pl.col("day") * timedelta(days=1),
        target_position="target",
        on_hand="stock",
        on_order="on_order",
        ordered="units",
    )


def seconds(work: Callable[[], object], rounds: int = 3) -> float:
    times = []
    for _ in range(rounds):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def show_models(scenario: Scenario) -> Emulator:
    training = train_emulator(scenario, compare=True)
    for kind, scores, speed in training.comparison:
        lowest = [
            min(getattr(part, name) or 0 for part in scores.segments)
            for name in ("target_r2", "order_r2", "chained_r2")
        ]
        print(
            f"{kind:18} lowest R² of a segment: target {lowest[0]:.3f}, order {lowest[1]:.3f}, "
            f"chained {lowest[2]:.3f}; violations {scores.violations:.1%}; {speed:,.0f} decisions/s"
        )
    return training.emulator


def show_arrivals(scenario: Scenario, emulator: Emulator) -> None:
    compiled, modules = (
        CompiledEngine(settled_settings(scenario), scenario.network),
        Modules.of(emulator, scenario),
    )
    true = run(scenario, compiled).flows[:, Flow.ARRIVED]
    emulated = emulate(scenario, modules).flows().sum(axis=0)[:, Flow.ARRIVED]
    print(f"Weekly arrivals, on the same draws: wMAPD {np.abs(emulated - true).sum() / true.sum():.2%}")
    ours = seconds(lambda: emulate(scenario, modules))
    for name, engine, rounds in ("reference", reference_engine(scenario), 1), ("compiled", compiled, 3):
        theirs = seconds(lambda engine=engine: run(scenario, engine), rounds)  # type: ignore[misc]
        print(
            f"The emulator takes {ours:.3f} s, {ours / theirs:.3g} times the {name} engine's {theirs:.3f} s"
        )


def lost_sales(
    scenario: Scenario, emulator: Emulator, trials: int = 10, costs: Floats | None = None
) -> tuple[float, float]:
    """The simulator's and the emulator's, on the same draws."""
    true = run(scenario, CompiledEngine(settled_settings(scenario), scenario.network), trials, costs).flows
    state = emulate(scenario, Modules.of(emulator, scenario), costs=costs, trials=trials)
    emulated = state.flows().sum(axis=0) / trials
    ours, theirs = (float((flows[:, Flow.DEMAND] - flows[:, Flow.SOLD]).sum()) for flows in (true, emulated))
    return ours, theirs


def show_lost_sales(name: str, scenario: Scenario, emulator: Emulator) -> None:
    searched = dockprice.search(scenario, target_error=0.02).costs
    for under, costs in ("no costs", None), ("a search's costs", searched):
        true, emulated = lost_sales(scenario, emulator, LOST_SALES_TRIALS, costs)
        print(
            f"Lost sales, {name}, {under}: simulator {true:,.0f}, emulator {emulated:,.0f}, "
            f"{emulated / true - 1:+.1%}"
        )


def show_effects(scenario: Scenario, emulator: Emulator) -> None:
    for change in CHANGES:
        true, emulated = (
            run_whatif(scenario, [change], emulator=on, workers=1).totals for on in (None, emulator)
        )
        for one, other in zip(true[:2], emulated[:2], strict=True):
            gap = f"{other.difference / one.difference - 1:+.1%}" if one.difference else ""
            print(
                f"{change:15} {one.metric:16} simulator {one.difference:+10,.0f}  "
                f"emulator {other.difference:+10,.0f}  {gap}"
            )


def search_on_a_log(
    scenario: Scenario, policy: Policy, policy_trials: int = 2, **options: Any
) -> tuple[float, float]:
    """wMAPD of the policy itself on other draws, without costs and with those found on its emulator."""
    decisions = read_decisions(decision_log(scenario, policy), scenario)
    emulator = train_emulator(scenario, decisions=decisions).emulator
    costs = dockprice.search(scenario, emulator=emulator, workers=1, **options).costs
    engine = reference_engine(scenario, policy)
    before, after = (
        run(scenario, engine, policy_trials, under, 2 * 10**6).arrivals for under in (None, costs)
    )
    plan = Plan.of(scenario.capacity, before)
    return plan.wmapd(plan.use_of(before)), plan.wmapd(plan.use_of(after))


def main() -> None:
    scenario = load_scenario(sys.argv[1]) if sys.argv[1:] else generate_scenario(3000, 12)[0]
    emulator = show_models(scenario)
    show_arrivals(scenario, emulator)
    show_lost_sales("this scenario", scenario, emulator)
    for nodes, weeks, seed in () if sys.argv[1:] else NETWORKS:
        other = generate_scenario(3000, nodes, weeks, seed)[0]
        show_lost_sales(f"{nodes} nodes, {weeks} weeks", other, train_emulator(other).emulator)
    show_effects(scenario, emulator)
    before, after = search_on_a_log(scenario, MinMax(), target_error=0.02)
    print(f"A min-max policy, learned from its log: wMAPD {before:.3f} without costs, {after:.3f} with")


if __name__ == "__main__":
    main()
