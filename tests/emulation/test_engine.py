from dataclasses import replace

import numpy as np
import pytest

from benchmarks.emulation import MinMax, run, search_on_a_log
from dockprice.emulation.hybrid.engine import EmulatedEngine
from dockprice.emulation.hybrid.loop import Modules, emulate
from dockprice.emulation.training.fitting import train_emulator
from dockprice.sampling.shards import catalogue_shards
from dockprice.simulation.records import Flow
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.work import Request
from tests.emulation.scenarios import small_scenario


def engine_for(scenario, emulator):
    return EmulatedEngine(settled_settings(scenario), scenario.network, emulator)


def test_the_lp_splits_exactly_the_emulators_orders_whatever_the_costs(scenario, emulator):
    planned = emulate(scenario, Modules.of(emulator, scenario), trials=2).flows().sum(axis=0) / 2
    costs = np.random.default_rng(0).normal(size=scenario.capacity.units.shape)
    free, steered = (run(scenario, engine_for(scenario, emulator), 2, under) for under in (None, costs))
    for totals in free, steered:
        assert totals.flows[:, Flow.ORDERED] == pytest.approx(planned[:, Flow.ORDERED])
    assert np.abs(free.arrivals - steered.arrivals).sum() > 0.1 * free.arrivals.sum()


def test_remembered_orders_are_not_used_for_other_draws_or_for_costs_that_matter():
    noisy = {"product": ["007", "B"], "mean": [70, 700], "sd": [30, 300]}
    for elastic in False, True:
        scenario = small_scenario(buying={"elastic": elastic, "service_level": 0.9}, forecasts=noisy)
        engine = engine_for(scenario, train_emulator(scenario, kind="monotone-linear").emulator)
        shard, free = catalogue_shards(scenario, 3)[0], np.zeros((3, 4))
        requests = Request(free, 0), Request(free, 1), Request(free, 0, first_trial=3), Request(free + 1, 0)
        first, *others = (engine.run(shard, request).flows[:, Flow.ORDERED].sum() for request in requests)
        assert [first != other for other in others] == [True, True, elastic]


def test_costs_found_on_the_log_of_another_policy_halve_that_policys_wmapd(scenario):
    # A plan in shares, since the scenario's units were made for our own policy's volume.
    units = scenario.capacity.units
    shares = scenario.capacity._replace(units=units * np.nan, share=units / units.sum(axis=0))
    half = replace(scenario, capacity=shares, catalogue=scenario.catalogue.take(np.arange(0, 600, 2)))
    before, after = search_on_a_log(half, MinMax(), 2, trials=10, iterations=8)
    assert after < before / 2
