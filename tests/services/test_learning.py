"""Published receipts and orders: tracking, the hold on promotion, and what the next run learns."""

import polars as pl
import pytest

from dockprice.scenario.writing import write_scenario
from tests.services.servers import eventually
from tests.services.stack import run_id, running
from tests.simulation.scenarios import day
from tests.tracking.docks import came, docks, placed

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def stack(tmp_path_factory, broker, postgres, small):
    services = "coordinator", "sampler", "simulator", "estimator"
    with running(tmp_path_factory.mktemp("learning"), broker, postgres, services) as stack:
        yield stack


def test_a_series_that_fails_is_held_and_its_next_run_learns(stack, cli, tmp_path):
    def run(week):
        (folder := tmp_path / f"week-{week}").mkdir()
        write_scenario(docks().with_settings(start=day(7 * week), trials=2), folder)
        return stack.ended(run_id(cli("publish", "scenario", folder).out))

    first = run(0)
    real = docks(ignoring=["B"])
    placed(real).write_csv(tmp_path / "orders.csv")
    came(placed(real)).write_csv(tmp_path / "receipts.csv")
    files = tmp_path / "receipts.csv", "--orders", tmp_path / "orders.csv", "--out", tmp_path / "tracked"
    for _ in range(2):  # The same days, published again, count once.
        assert "Near gets 26% more units" in cli("publish", "receipts", *files).out
    assert (tmp_path / "tracked/report.html").is_file()
    eventually(lambda: stack.count("coordinator", "predictions_failing") == 1, "the metric")

    second = run(3)
    assert [row.run_id for row in stack.query("SELECT run_id FROM promotions")] == [first.id]
    shown = " ".join(cli("runs", "show", second.id).out.split())
    assert "predictions have been failing" in shown and "Near gets 26% more units" in shown
    assert cli("runs", "export", second.id, "--out", tmp_path / "second").status == 0
    costs = pl.read_csv(tmp_path / "second/costs.csv")["cost"][[0, 0, 3]].to_numpy()[:, None]
    assert placed(real, costs).filter(node="Far")["units"].sum() == pytest.approx(10_500, abs=211)
