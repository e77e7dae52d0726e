from dataclasses import replace

import numpy as np
import pytest

from benchmarks.emulation import MinMax, run, search_on_a_log
from dockprice.emulation.hybrid.engine import EmulatedEngine
from dockprice.emulation.hybrid.loop import Modules, emulate
from dockprice.emulation.training.fitting import train_emulator
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import settled_settings
from tests.emulation.scenarios import small_scenario


def engine_for(scenario, emulator):
    return EmulatedEngine(settled_settings(scenario), scenario.network, emulator)


@pytest.mark.slow
def test_the_lp_splits_exactly_the_emulators_orders_whatever_the_costs(scenario, emulator):
    arrivals = []
    for costs in None, np.random.default_rng(0).normal(size=scenario.capacity.units.shape):
        planned = emulate(scenario, Modules.of(emulator, scenario), costs=costs, trials=2).flows().sum(axis=0)
        totals = run(scenario, engine_for(scenario, emulator), 2, costs)
        assert totals.flows[:, Flow.ORDERED] == pytest.approx(planned[:, Flow.ORDERED] / 2)
        arrivals.append(totals.arrivals)
    assert np.abs(arrivals[0] - arrivals[1]).sum() > 0.1 * arrivals[0].sum()


def test_a_cost_on_every_node_changes_the_orders_only_with_elastic_buying():
    noisy = {"product": ["007", "B"], "mean": [70, 700], "sd": [30, 300]}
    for elastic in False, True:
        scenario = small_scenario(buying={"elastic": elastic, "service_level": 0.9}, forecasts=noisy)
        engine = engine_for(scenario, train_emulator(scenario, kind="monotone-linear").emulator)
        free, dear = (
            run(scenario, engine, 3, np.full((3, 4), cost)).flows[:, Flow.ORDERED] for cost in (0.0, 1.0)
        )
        assert (dear.sum() < free.sum()) if elastic else (dear == free).all()


@pytest.mark.slow
def test_costs_found_on_the_log_of_another_policy_halve_that_policys_wmapd(scenario):
    # A plan in shares, since the scenario's units were made for our own policy's volume.
    units = scenario.capacity.units
    shares = scenario.capacity._replace(units=units * np.nan, share=units / units.sum(axis=0))
    half = replace(scenario, capacity=shares, catalogue=scenario.catalogue.take(np.arange(0, 600, 2)))
    before, after = search_on_a_log(half, MinMax(), 2, trials=10, iterations=8)
    assert after < before / 2
