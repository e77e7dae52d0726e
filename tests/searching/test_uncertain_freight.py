"""Far's freight is as stated or a third of it. A cost gap of c sends it 100c or 300c products."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from dockprice import InputError, load_scenario, search
from dockprice.base.packing import pack, unpack
from dockprice.scenario.model import Scenario
from dockprice.scenario.writing import write_scenario
from dockprice.searching.result import Reason
from tests.searching.paper_cases import two_docks
from tests.simulation.scenarios import one_product
from tests.tracking.docks import docks

DRAWS = [{"vendor": "V", "node": "Far", "draw": n, "factor": 1 / 3 if n % 2 else 1.0} for n in range(16)]
WIDER = np.sqrt(17 / 15)  # a seventeenth draw's distance from the mean of sixteen, over their own
FAR, NEAR = 0, 2


def uncertain(draws=DRAWS, **tables):
    return one_product(**two_docks(Near=3500.0, Far=3500.0) | {"freight_draws": draws} | tables)


@cache
def searched():
    return search(uncertain(), trials=2, workers=1)


def test_costs_meet_the_plan_on_the_mean_of_the_draws():
    assert searched().costs[NEAR] - searched().costs[FAR] == pytest.approx([0.25] * 3, abs=0.015)
    assert searched().with_costs[FAR] == pytest.approx([3500] * 3, abs=71)


def test_the_figure_and_the_range_are_those_of_one_draw():
    found, miss = searched(), 25 * 70 * WIDER
    assert found.summary.wmapd_validated == pytest.approx(miss / 3500, rel=0.06)
    assert sum(found.summary.off_plan.values()) == pytest.approx(found.summary.wmapd_validated)
    assert found.summary.off_plan[Reason.UNCERTAIN_FREIGHT] > 0.45
    assert (found.p90 - found.p10)[FAR] == pytest.approx([2 * miss] * 3, rel=0.06)
    assert any("Freight is uncertain" in note for note in found.summary.notes)


def test_a_ceiling_is_left_room_for_the_draws_and_the_chance_that_remains_is_told():
    ceiling = [{"node": "Near", "limit": 4900.0, "kind": "ceiling"}]
    found = search(uncertain(capacity=ceiling), trials=2, ceiling_chance=0.9)
    # Far must take 30 products. A cost of 0.15 sends it 30 ± 15, so room is left for 15 more.
    assert found.costs[NEAR] == pytest.approx([(30 + 15 * WIDER) / 200] * 3, abs=0.02)
    # The higher cost spreads the draws further, and the worse half of them is still over.
    assert found.chance_over[NEAR] == pytest.approx([0.5] * 3, abs=0.01)


def test_the_numbers_are_the_same_after_packing_and_on_more_workers():
    again = search(unpack(pack(uncertain()), Scenario), trials=2, workers=3)
    assert np.array_equal(again.costs, searched().costs) and np.array_equal(again.p90, searched().p90)


def test_certain_freight_takes_no_further_simulation():
    found = search(one_product(**two_docks(Near=3500.0, Far=3500.0)), trials=2)
    assert {step.population for step in found.iterations} == {"full"}


def test_draws_survive_being_written_and_read(tmp_path):
    write_scenario(uncertain(), tmp_path)
    factors = load_scenario(tmp_path).network.freight_draws
    assert factors == pytest.approx(np.array([[row["factor"], 1] for row in DRAWS]))


def test_draws_of_a_route_that_was_taken_out_are_ignored_with_a_warning():
    scenario = uncertain(sourcing=[{"vendor": "V", "node": "Near"}])
    assert scenario.network.freight_draws is None
    assert any("no route from 'V' to 'Far'" in problem.message for problem in scenario.warnings)


def test_freight_that_was_edited_by_hand_outdates_its_vendors_draws_alone(tmp_path):
    write_scenario(docks(freight_draws=[row | {"vendor": name} for row in DRAWS for name in "AB"]), tmp_path)
    assert not load_scenario(tmp_path).warnings
    edited = pl.col("cost_per_weight") + ((pl.col("vendor") == "A") & (pl.col("node") == "Far"))
    pl.read_csv(file := tmp_path / "sourcing.csv").with_columns(edited).write_csv(file)
    scenario = load_scenario(tmp_path)
    assert list(np.flatnonzero((scenario.network.freight_draws != 1).any(axis=0))) == [2]  # from B to Far
    assert "from 'A' to 'Far' in sourcing has changed" in scenario.warnings[0].message


@pytest.mark.parametrize(
    ("draws", "cause"),
    [(DRAWS[:1], "at least two draws"), ([DRAWS[0] | {"factor": -1.0}, DRAWS[1]], "factor")],
)
def test_draws_that_make_no_sense_are_refused(draws, cause):
    with pytest.raises(InputError, match=cause):
        uncertain(draws)
