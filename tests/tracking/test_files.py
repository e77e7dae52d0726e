"""Exports whose rows do not simply add up. Each holds the receipts that were predicted, and no more."""

import polars as pl
import pytest

from dockprice import InputError, track
from dockprice.tracking.files import read_orders, read_receipts
from tests.problems import codes, refused, warned
from tests.simulation.scenarios import day
from tests.tracking.docks import came, placed, searched

when, units = pl.col("date"), pl.col("units")


def daily():
    return came(placed()).with_columns(date=when + pl.duration(days=pl.int_range(pl.len()) // 3 % 5))


def weekly(days_on):
    rows = came(placed()).group_by("node", when + pl.duration(days=days_on)).agg(units.sum())
    return rows.rename({"date": "Week starting"})


def error(receipts, **options):
    return track(searched(), receipts, **options).summary.error


@pytest.mark.parametrize("status", ["Waiting", "Open", "In Transit", "Shipped"])
def test_goods_still_to_come_are_not_counted(status):
    rows = daily().with_columns(Status=pl.lit("Done"))
    rows = pl.concat([rows, rows.head(9).with_columns(Status=pl.lit(status))])
    with refused("filter-needed"):
        error(rows)
    assert error(rows, where=["Status=Done"]) == 0


def test_a_header_that_says_received_wins_over_a_bare_one():
    rows = daily().with_columns(**{"Units Received": units, "Receipt Date": when}, Status=pl.lit("Open"))
    assert error(rows.with_columns(units * 2, when - pl.duration(days=7))) == 0


def test_weekly_totals_go_to_the_week_that_they_mostly_share():
    assert error(weekly(0)) == 0
    result = track(searched(), weekly(-1))
    assert (result.summary.first_week, result.summary.last_week) == (day(0), day(14))
    assert "Sunday" in warned(result, "weeks-differ")
    with refused("weeks-differ", "Thursday"):
        error(weekly(3))


def test_monthly_totals_are_refused():
    rows = pl.DataFrame({"node": "Near", "date": ["2027-01-01", "2027-02-01"], "units": 14_000})
    with refused("wrong-export"):
        error(rows)


def test_days_missing_from_the_middle_or_behind_a_stray_date_leave_their_week_out():
    stray = daily().head(1).with_columns(date=day(-20))
    for rows in (
        daily().filter(~when.is_between(day(8), day(10))),
        pl.concat([stray, daily().filter(when > day(2))]),
    ):
        result = track(searched(), rows)
        assert result.summary.error == 0 and result.tracking["week"].n_unique() == 2


def test_a_node_whose_rows_stop_is_questioned():
    result = track(searched(), daily().filter((pl.col("node") == "Near") | (when <= day(14))))
    assert "rows for Far on only 1 of the days" in str(result.warnings)
    assert "nothing is known of Far" in track(searched(), daily().filter(node="Near")).summary.verdict


def test_a_day_that_was_exported_twice_is_refused():
    with pytest.raises(InputError, match=f"every row of {day(8)} is there twice"):
        error(pl.concat([daily(), daily().filter(date=day(8))]))


def test_corrections_take_a_mistake_back_on_its_own_day():
    first = daily().head(1)
    wrong = first.with_columns(units=units + 4930)
    late = wrong.with_columns(-units, date=day(8))
    assert error(pl.concat([daily(), wrong, late])) == 0
    assert error(pl.concat([wrong, first.with_columns(units=units - 5000), daily()[1:]])) == 0
    orders = pl.concat([daily(), wrong, late]).rename({"date": "order_date"})
    assert read_orders(orders).rows.filter(when < day(7))["units"].sum() == 7000


def test_totals_at_the_foot_are_left_out():
    totals = daily().group_by("node").agg(units.sum(), date=pl.lit("Total"))
    assert error(pl.concat([daily().with_columns(when.cast(str)), totals], how="diagonal")) == 0


def test_order_numbers_match_without_their_zeros_and_say_so_if_they_never_do():
    short = daily().with_columns(units - 7, pl.col("order").str.zfill(10))
    assert set(track(searched(), short, orders=placed()).summary.causes) == {"short_shipped"}
    other = track(searched(), short.with_columns(order="GR" + pl.col("order")), orders=placed())
    assert set(other.summary.causes) == {"late_or_short"} and "orders-not-matched" in codes(other)


def test_a_later_file_replaces_only_what_it_has_again():
    first, whole = read_receipts(daily()), daily()["units"].sum()
    posting = daily().head(1).with_columns(units=5, order=pl.lit("late"))
    with_posting = read_receipts(
        pl.concat([daily().filter(when >= day(14)), posting], how="vertical_relaxed")
    )
    assert first.then(with_posting).then(with_posting).rows["units"].sum() == whole + 5
    assert (
        first.then(read_receipts(daily().filter(node="Far").with_columns(units * 2))).rows["units"].sum()
        == 1.5 * whole
    )


def test_goods_that_were_refused_were_unloaded_all_the_same():
    refused = daily().with_columns(units - 30, **{"Rejected Qty": 30})
    assert error(refused.rename({"units": "Qty"})) == 0
    assert error(refused.with_columns(units + 30).rename({"units": "Qty received"})) == 0


def test_goods_come_when_they_enter_blocked_stock_and_not_when_they_leave_it():
    came, released = (
        daily().with_columns(BWART=103),
        daily().with_columns(when + pl.duration(days=7), BWART=105),
    )
    assert error(pl.concat([came, released])) == 0
    assert error(daily().with_columns(BWART=105)) == 0


def test_the_reference_receipts_with_rejections_are_as_predicted(reference_material):
    rows = read_receipts(reference_material / "order-exports/rejected-at-dock/receipts.csv").rows
    assert rows.filter(node="Near")["units"].unique().to_list() == [140]


def test_a_receipt_that_is_marked_as_reversed_never_came():
    undone = daily().head(9).with_columns(units + 1, Reversed=pl.lit("Yes"))
    assert error(pl.concat([daily().with_columns(Reversed=pl.lit("No")), undone])) == 0
