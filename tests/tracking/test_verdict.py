"""What `track` concludes from a few weeks."""

from dataclasses import replace

import polars as pl
import pytest

from dockprice import search, track
from tests.simulation.scenarios import day
from tests.simulation.test_promises import USUAL, promised
from tests.tracking.docks import came, docks, placed, searched

CEILING = {"node": "Home", "limit": 900.0, "kind": "ceiling"}


def tracked(due, came, shifts=None, limits=(CEILING,), **measures):
    """100 units are promised for each of the days `due`, and `came` is what each week really brought."""
    receipts = pl.DataFrame(
        {"node": "Home", "date": [day(7 * week) for week in range(len(came))], "units": came}
    )
    found = search(promised(due, shifts, capacity=list(limits)))
    return track(found, receipts.with_columns(**measures), first_day=day(0), last_day=day(7 * len(came) - 1))


@pytest.mark.parametrize("came", [[0], [100, 0], [100, 100, 0], [100, 100, 200]])
def test_a_miss_in_the_last_week_alone_may_be_a_slip(came):
    result = tracked([6, 13, 20], came)
    assert result.summary.biased == [] and result.summary.trust in ("partly", "unknown")
    assert "at Home may be a slip or a bias" in result.summary.verdict
    assert result.corrections["units"].abs().max() < 1


def test_a_miss_that_lasts_is_a_bias():
    result = tracked([6, 13], [60, 60])
    assert [(bias.node, bias.part) for bias in result.summary.biased] == [("Home", -0.4)]
    assert result.summary.trust == "no"
    assert result.corrections["units"].to_list() == pytest.approx([-40, -40], abs=1)


def test_two_node_weeks_that_both_missed_are_no_ground_for_trust():
    result = tracked([6, 7], [0, 200])
    assert (result.summary.trust, result.summary.biased) == ("unknown", [])
    assert "2 of 2 dock-weeks fell outside the range as goods slipped" in result.summary.verdict
    assert result.corrections["units"].abs().max() < 1


@pytest.mark.parametrize("came", [[0], [0, 200]])
def test_a_slip_that_the_vendors_shifts_allow_for_is_no_fault(came):
    summary = tracked([6, 7], came, USUAL).summary
    assert (summary.trust, summary.coverage) == ("yes", 1)


@pytest.mark.parametrize("came", [[0, 200], [60, 60], [100, 0, 100]])
def test_more_measures_of_the_same_trucks_are_no_more_evidence(came):
    limits = [CEILING | {"measure": measure} for measure in ("units", "cases", "weight")]
    one = tracked([6, 7], came).summary
    three = tracked([6, 7], came, limits=limits, cases="units", weight="units").summary
    assert three.node_weeks == len(came)
    assert three.model_dump(include=(same := {"verdict", "coverage", "by_weeks_ahead"})) == one.model_dump(
        include=same
    )


def test_a_range_moves_with_the_orders_that_a_later_search_moved():
    plan = [{"node": "Near", "units": 4500.0}, {"node": "Far", "units": 2500.0}]
    later = search(docks(capacity=plan).with_settings(start=day(7)), trials=2)
    first, others = came(placed()), came(placed(costs=later.costs))
    receipts = pl.concat([first.filter(date=day(0)), others.filter(pl.col("date") > day(0))])
    result = track([searched(), later], receipts, first_day=day(0), last_day=day(20))
    moved = result.tracking.filter(pl.col("week") > day(0), searched_on=day(0), node="Near")
    assert (moved["received"] > moved["p90"] + 900).all()
    assert [row.coverage for row in result.summary.by_weeks_ahead] == [1, 1, 1]


def test_wide_ranges_from_long_before_do_not_excuse_narrow_ones_from_the_week_itself():
    vague = replace(searched(), p10=searched().p10 / 2, p90=searched().p90 * 2)
    later = search(docks().with_settings(start=day(7)), trials=2)
    factor = pl.col("date").replace_strict({day(0): 1.0, day(7): 0.8, day(14): 1.2})
    receipts = came(placed()).with_columns(pl.col("units") * factor)
    summary = track([vague, later], receipts, first_day=day(0), last_day=day(20)).summary
    assert summary.trust == "unknown" and "4 of 6 dock-weeks" in summary.verdict
