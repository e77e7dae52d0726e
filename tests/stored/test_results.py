"""What release 0.2's `schedule`, `search`, `track` and `calibrate` wrote, beside the made-up files they read.

In `placed.csv` and `receipts.csv`, vendor B ignored its costs.
"""

import json

import polars as pl
import pytest

import dockprice
from dockprice.base.packing import unpack_file
from dockprice.scenario.corrections import with_corrections


@pytest.fixture
def stored(unpacked, monkeypatch):
    monkeypatch.chdir(folder := unpacked("results-0.2.tar.xz"))
    return folder


@pytest.mark.parametrize(
    ("folder", "kind"),
    [
        ("scheduled", "ScheduleSummary"),
        ("tracked", "TrackingSummary"),
        ("calibrated", "CalibrationSummary"),
    ],
)
def test_a_summary_opens_whole(stored, folder, kind):
    text = (stored / folder / "summary.json").read_text()
    opened = getattr(dockprice, kind).model_validate_json(text)
    assert json.loads(opened.model_dump_json()).items() >= json.loads(text).items()


@pytest.mark.slow
def test_a_schedules_orders_can_be_scheduled_again(stored):
    def moves(**columns):
        options = dockprice.ReadOptions(columns)
        result = dockprice.schedule(
            "scheduled/orders.csv", "capacity.csv", today="2027-02-01", options=options
        )
        return result.changes.select("order", pl.col("new_due_on").cast(str)).rows()

    assert moves() == pl.read_csv("scheduled/changes.csv").select("order", "new_due_on").rows()
    assert moves(due_on="new_due_on", node="new_node") == []


def test_a_search_is_tracked_as_it_was_and_the_corrections_are_taken(stored):
    result = dockprice.track("searched", "receipts.csv", orders="placed.csv")
    then = json.loads((stored / "tracked/summary.json").read_text())
    assert (result.summary.verdict, result.summary.vendors_ignoring_costs) == (
        then["verdict"].replace("node", "dock"),
        ["B"],
    )
    found = []
    with_corrections(dockprice.load_scenario("plan"), stored / "tracked/corrections.csv", warn=found.extend)
    assert found == []


@pytest.mark.slow
def test_a_calibration_is_a_scenario_and_its_orders_and_costs_are_used_again(stored):
    assert dockprice.load_scenario("calibrated").warnings == ()
    last_week = pl.read_csv("placed.csv").filter(order_date="2027-01-18")
    result = dockprice.calibrate("plan", last_week, previous="calibrated")
    assert result.history.orders["units"].sum() == pl.read_csv("placed.csv")["units"].sum()
    assert result.changes.select("vendor", "column", "after").rows() == [("B", "follows_costs", "no")]


def test_a_warning_that_was_packed_without_a_code_reads_as_it_did(stored):
    (warning,) = unpack_file(stored / "warned.dockprice", dockprice.Scenario).warnings
    assert (warning.code, warning.remedies) == ("", ())
    assert str(warning) == f"doubtful/products.csv, row 1: {warning.message}"
    assert warning.message.startswith("the column 'case_pak' is ignored; if it is case_pack")
