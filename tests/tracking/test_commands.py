import json

import polars as pl
import pytest

from dockprice.scenario.writing import write_scenario
from tests.tracking.docks import came, docks, placed

ODD = "<img src=x onerror=alert(1)>"


@pytest.fixture
def week(cli, tmp_path, monkeypatch):
    """A search's folder, and the files of three weeks in which vendor B ignored its costs."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan").mkdir()
    write_scenario(docks(), "plan")
    assert cli("search", "plan", "--trials", 2, "--out", "week").status == 0
    real = placed(docks(ignoring=["B"]))
    real.write_csv("orders.csv")
    came(real).rename({"node": "Plant", "date": "Posting Date", "units": "Qty Received"}).write_excel(
        "came.xlsx"
    )
    return tmp_path


def test_track_calibrate_and_search_again(cli, week):
    ended = cli("track", "week", "--receipts", "came.xlsx", "--orders", "orders.csv", "--out", "tracked")
    assert "cannot be trusted yet" in ended.out and "1 vendor ignores the costs" in ended.out
    assert json.loads((week / "tracked/summary.json").read_text())["vendors_ignoring_costs"] == ["B"]
    ended = cli("calibrate", "plan", "--orders", "orders.csv", "--costs", "week/costs.csv", "--out", "fitted")
    assert "move orders from B." in ended.out
    # What calibration has explained is not corrected for a second time.
    ended = cli(
        "search", "fitted", "--corrections", "tracked/corrections.csv", "--trials", 2, "--out", "next"
    )
    assert ended.status == 0
    real = placed(docks(ignoring=["B"]), pl.read_csv("next/costs.csv")["cost"][[0, 0, 3]].to_numpy()[:, None])
    assert real.filter(node="Far")["units"].sum() == pytest.approx(10_500, abs=211)


def test_the_draws_of_freight_reach_the_next_search_and_do_not_outlive_their_fit(cli, week):
    fit = "calibrate", "plan", "--costs", "week/costs.csv", "--out", "fitted", "--orders"
    placed(docks(far={"A": 0.6})).write_csv("cheaper.csv")
    assert "still uncertain" in cli(*fit, "cheaper.csv").out
    cli("search", "fitted", "--trials", 2, "--iterations", 2, "--out", "next")
    assert json.loads((week / "next/summary.json").read_text())["off_plan"]["uncertain_freight"] > 0
    placed().write_csv("as-stated.csv")
    assert cli(*fit, "as-stated.csv").status == 0 and not (week / "fitted/freight_draws.csv").exists()


def test_a_folder_of_release_0_1_is_tracked_by_node(cli, week):
    (week / "week/prediction.dockprice").unlink()
    pl.read_csv("week/arrivals.csv").drop("p10", "p90", "chance_over").write_csv("week/arrivals.csv")
    ended = cli("track", "week", "--receipts", "came.xlsx", "--out", "tracked")
    assert ended.status == 0 and "no predicted range" in ended.out


def test_names_stay_text_in_the_page(cli, week):
    receipts = came(placed()).with_columns(pl.col("vendor").replace("A", ODD))
    receipts.write_csv("came.csv")
    assert cli("track", "week", "--receipts", "came.csv", "--out", "tracked").status == 0
    page = (week / "tracked/report.html").read_text()
    assert "&lt;img src=x" in page and ODD not in page
