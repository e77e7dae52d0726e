"""The command, its files and its report."""

import io
import json

import openpyxl
import polars as pl

from dockprice.generating.order_book import write_order_book
from tests.report.browser import browser, open_page  # noqa: F401
from tests.scheduling.books import TEN_PALLETS, write


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def schedule(cli, book, out, *options):
    ended = cli("schedule", book / "orders.csv", "--capacity", book / "capacity.csv", "--out", out, *options)
    assert ended.status == 0, ended.err
    return out


def test_any_number_of_workers_gives_the_same_bytes_and_every_dock_can_be_seen(tmp_path, cli, open_page):  # noqa: F811
    book = write_order_book(tmp_path / "book", 1500, 10, weeks=2)
    one, three = (schedule(cli, book, tmp_path / str(count), "--workers", count) for count in (1, 3))
    assert summary(one)["orders_moved"] > 30
    assert {file.name: file.read_bytes() for file in one.iterdir()} == {
        file.name: file.read_bytes() for file in three.iterdir()
    }

    page = open_page(one / "report.html")
    page.select_option("#limit", index=1)
    node = page.locator("#limit option").nth(1).inner_text().split(":")[0]
    drawn = page.evaluate(
        "document.querySelector('#other-limit.js-plotly-plot, #other-limit .js-plotly-plot').data[0].y"
    )
    assert drawn == pl.read_csv(one / "load.csv").filter(node=node)["before"].to_list()


def test_the_users_text_stays_text(tmp_path, cli, open_page):  # noqa: F811
    rows = "=1+1,<b>Acme</b>,North,2027-01-06,6,no\n007,Birch,North,2027-01-06,6,yes\n"
    write(tmp_path, orders="order,vendor,node,due_on,pallets,locked\n" + rows, capacity=TEN_PALLETS)
    out = schedule(cli, tmp_path, tmp_path / "out", "--today", "2027-01-04")
    assert pl.read_csv(out / "orders.csv", infer_schema=False)["order"].to_list() == ["'=1+1", "007"]
    vendor, order = openpyxl.load_workbook(out / "changes.xlsx")["Changes"][2][:2]
    assert (vendor.value, order.value, order.data_type) == ("<b>Acme</b>", "=1+1", "s")
    assert "<b>Acme</b>" in open_page(out / "report.html").inner_text("#changes")


def test_the_output_may_not_replace_the_orders(tmp_path, cli):
    files = write(tmp_path, orders="order,node,due_on,pallets\nA,North,2027-01-04,1\n", capacity=TEN_PALLETS)
    ended = cli("schedule", files["orders"], "--capacity", files["capacity"], "--out", tmp_path)
    assert ended.status == 2 and "would be replaced" in ended.err


def test_the_reference_book_is_scheduled_as_well_as_by_highs(reference_material, tmp_path, cli):
    """HiGHS leaves 101 pallets over, and moves 295 orders."""
    found = summary(schedule(cli, reference_material / "data/order-book", tmp_path / "out", "--late", 2))
    assert found["over_before"] == {"pallets": 5324}
    assert found["over_after"]["pallets"] <= 105 and found["orders_moved"] <= 320


def test_a_public_delivery_history_runs_as_it_is(reference_material, tmp_path, cli):
    file = reference_material / "data/purchase-orders/scms-deliveries.csv"
    given = pl.read_csv(io.StringIO(file.read_text(encoding="utf-8-sig")), infer_schema=False)
    limits = (
        given.select(node="Country")
        .unique()
        .with_columns(measure=pl.lit("deliveries"), per=pl.lit("day"), limit=3)
    )
    limits.write_csv(tmp_path / "capacity.csv")
    columns = "--column", "order=PO / SO #", "--column", "node=Country"
    assert (
        cli(
            "schedule", file, "--capacity", tmp_path / "capacity.csv", *columns, "--out", tmp_path / "out"
        ).status
        == 0
    )
    assert pl.read_csv(tmp_path / "out/orders.csv", infer_schema=False).select(given.columns).equals(given)
    found = summary(tmp_path / "out")
    assert found["orders"] == given.n_unique(["PO / SO #", "Country", "Scheduled Delivery Date"])
    assert found["over_after"]["deliveries"] < found["over_before"]["deliveries"] / 2


def test_a_book_of_years_is_drawn_around_its_fullest_day(tmp_path, cli, open_page):  # noqa: F811
    rows = "".join(f"M{month},North,2027-{month:02}-10,1\n" for month in range(1, 13))
    write(
        tmp_path, orders=f"order,node,due_on,pallets\n{rows}Big,North,2028-06-05,30\n", capacity=TEN_PALLETS
    )
    page = open_page(schedule(cli, tmp_path, tmp_path / "out") / "report.html")
    assert page.inner_text("h3") == "North: pallets a day, around its fullest day"
    page.locator("h3").scroll_into_view_if_needed()
    drawn = page.locator(".js-plotly-plot").evaluate("chart => chart.data[0].y")
    assert len(drawn) == 100 and max(drawn) == 30
