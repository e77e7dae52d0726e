import numpy as np
import polars as pl
import pytest

from dockprice import InputError, search, track
from dockprice.scenario.corrections import with_corrections
from dockprice.tracking.shrinking import shrunk
from tests.problems import refused, warned
from tests.simulation.scenarios import day
from tests.tracking.docks import WHOLE, came, docks, placed, searched

node, when, units = pl.col("node"), pl.col("date"), pl.col("units")


def tracked(receipts, orders=None, **options):
    return track(searched(), receipts, orders=orders, **WHOLE | options)


def causes(result, at):
    rows = result.causes.filter(node=at).group_by("cause").agg(units.sum()).filter(units.abs() > 1)
    return dict(rows.rows())


def test_receipts_as_predicted_are_trusted_and_need_no_correction():
    result = tracked(came(placed()), placed())
    assert (result.summary.trust, result.summary.error, result.summary.coverage) == ("yes", 0, 1)
    assert [row.weeks_ahead for row in result.summary.by_weeks_ahead] == [0, 1, 2]
    assert result.causes.is_empty() and (result.corrections["units"] == 0).all()
    assert set(result.vendors["follows_costs"]) == {"yes"}


@pytest.mark.parametrize("with_orders", [True, False])
def test_a_vendor_that_ignores_the_costs_is_named_and_its_goods_were_sent_elsewhere(with_orders):
    real = placed(docks(ignoring=["B"]))
    diverted = placed().filter(vendor="B", node="Far")["units"].sum()
    result = tracked(came(real), real if with_orders else None)
    assert result.summary.vendors_ignoring_costs == ["B"]
    assert causes(result, "Near") == {"sent_elsewhere": pytest.approx(diverted, abs=0.1)}
    assert {bias.node: bias.off for bias in result.summary.biased} == pytest.approx(
        {"Near": diverted / 3, "Far": -diverted / 3}
    )
    assert result.summary.trust == "no" and "Near gets 26% more units" in result.summary.verdict


def test_a_truck_that_comes_a_week_late_is_late_and_no_bias():
    late = (pl.col("vendor") == "A") & (node == "Near") & (when == day(0))
    size = came(placed()).filter(late)["units"].sum()
    result = tracked(came(placed()).with_columns(date=pl.when(late).then(day(7)).otherwise(when)), placed())
    assert result.causes["week", "cause", "units"].rows() == [(day(0), "late", -size), (day(7), "late", size)]
    assert result.summary.biased == []


def test_shipping_short_is_told_from_ordering_less():
    fewer = placed().with_columns(units=units - 7 * (node == "Far"))
    missing = 7 * len(placed().filter(node="Far"))
    assert causes(tracked(came(fewer), placed()), "Far") == {"short_shipped": -missing}
    assert causes(tracked(came(fewer), fewer), "Far") == {"ordered": -missing}
    assert causes(tracked(came(fewer)), "Far") == {"ordered_or_short": -missing}


@pytest.mark.parametrize("seed", range(4))
def test_the_causes_add_up_to_each_miss(seed):
    draw, real = np.random.default_rng(seed), placed(docks(far={"A": 0.5}, ignoring=["C"]))
    real = real.with_columns(units=units + draw.integers(-20, 20, len(real)))
    receipts = came(real).with_columns(
        units=units - draw.integers(0, 9, len(real)),
        date=when + pl.duration(days=pl.Series(draw.integers(0, 9, len(real)))),
        vendor=pl.col("vendor").replace("D", "Unheard of"),
    )
    result = tracked(receipts, real if seed % 2 else None)
    sums = result.causes.group_by("node", "week").agg(units.sum())
    rows = result.tracking.drop_nulls("received").join(sums, on=["node", "week"], how="left")
    assert len(rows) == 6
    np.testing.assert_allclose(rows["received"] - rows["predicted"], rows["units"], atol=0.1)


def test_a_missing_week_is_never_read_as_zero():
    result = tracked(came(placed()).filter(when != day(7)))
    assert day(7) not in result.tracking["week"] and result.summary.error == 0
    assert f"no row in the week of {day(7)}" in warned(result)


def test_a_node_without_rows_is_unknown_until_it_has_a_row_of_zero():
    gone = (node == "Far") & (when == day(7))
    result = tracked(came(placed()).filter(~gone))
    assert result.summary.error == 0 and f"no row for Far in the week of {day(7)}" in warned(result)
    result = tracked(came(placed()).with_columns(units=units * ~gone))
    assert result.summary.error == pytest.approx(1 / 6, abs=1e-6)


def test_a_week_that_is_only_partly_covered_is_left_out():
    daily = came(placed()).with_columns(date=when + pl.duration(days=pl.int_range(pl.len()) // 3 % 5))
    result = track(searched(), daily.filter(when < day(16)))
    assert (result.summary.last_week, result.summary.error) == (day(7), 0)
    assert f"only a part of the week of {day(14)}" in warned(result)


def test_unknown_nodes_and_returns_are_left_out_with_a_warning():
    more = (
        came(placed())
        .head(2)
        .with_columns(node=pl.Series(["Shop", "Near"]), units=pl.Series([40, -9]), order=pl.lit("R"))
    )
    result = tracked(pl.concat([came(placed()), more]).with_columns(node.str.to_uppercase()))
    assert result.summary.error == 0
    assert "40 units are for docks that the scenario lacks" in warned(result)
    assert "returns of 9 units" in warned(result)


def test_sap_movements_count_receipts_less_reversals_and_nothing_else():
    first = came(placed()).head(1)
    others = [first.with_columns(BWART=pl.lit(code)) for code in ("101", "102", "122", "311", "601")]
    result = tracked(pl.concat([came(placed()).with_columns(BWART=pl.lit("101")), *others]))
    assert result.summary.error == 0


def test_cases_are_not_counted_as_units():
    in_cases = came(placed()).with_columns(units=units / 7, UoM=pl.lit("CS"))
    for receipts in in_cases, in_cases.drop("product"):
        with refused("mixed-units", "case"):
            tracked(receipts)
    assert tracked(in_cases.with_columns(units_per_case=7)).summary.error == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"date": when + pl.duration(weeks=30)}, "covers no whole week of the search"),
        ({"node": pl.lit("Elsewhere")}, "has none of the docks"),
        ({"units": -units}, "most rows are negative"),
        ({"units": pl.when(pl.int_range(pl.len()) != 5).then(units)}, "is empty or cannot be read"),
    ],
)
def test_receipts_that_cannot_be_tracked_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        track(searched(), came(placed()).with_columns(**change))


def test_a_correction_brings_the_real_arrivals_back_to_the_plan():
    def real(costs):
        """A vendor that the scenario lacks brings Near 700 a week, and the others' orders are 700 fewer."""
        rows = came(placed(costs=costs)).group_by("node", "date").agg(units.sum())
        return rows.with_columns(units=units + pl.when(node == "Near").then(700).otherwise(-700))

    corrections = tracked(real(searched().costs)).corrections
    again = search(with_corrections(docks(), corrections), trials=2)
    assert real(again.costs)["units"].to_list() == pytest.approx([3500] * 6, abs=71)


def test_chance_alone_seldom_gives_any_correction():
    draws = np.random.default_rng(1).normal(size=(400, 5, 12))  # networks, weeks ahead and nodes
    corrected = [any(shrunk(week, np.ones(12), looks=5).any() for week in weeks) for weeks in draws]
    assert np.mean(corrected) < 0.1


def test_chance_is_shrunk_away_and_a_clear_miss_is_kept():
    noise = np.random.default_rng(0).normal(size=200)
    assert np.abs(shrunk(noise, np.ones(200))).sum() < 0.05 * np.abs(noise).sum()
    assert shrunk(np.r_[20, noise], np.ones(201))[0] == pytest.approx(20, rel=0.01)
    assert shrunk(np.array([5.0]), np.array([np.nan])) == 0
