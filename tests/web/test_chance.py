"""Schedules under chance and replays give through the pages what they give in Python."""

import json

import pytest

import dockprice
from benchmarks.chance import MONDAY, as_of, made_up_history

HISTORY, LIMITS = made_up_history(1, trucks_a_day=8, nodes=1, weeks=(-2, 2))
EXPORT = as_of(HISTORY)


def test_a_schedule_learns_from_receipts_with_no_amounts_and_keeps_to_the_vendors_rules(site, tmp_path):
    tables = {
        "orders": EXPORT.filter(EXPORT["received_on"].is_null()).drop("received_on"),
        "capacity": LIMITS.with_columns(wait_cost=10),
        "receipts": EXPORT.drop_nulls().select("vendor", "due_on", "received_on"),
        "vendors": EXPORT.select("vendor", notice_days=3).unique(),
    }
    names = {"orders": "a", "capacity": "b", "receipts": "receipts", "vendors": "d"}
    inputs = site.upload({f"{names[name]}.csv": frame.write_csv() for name, frame in tables.items()})
    assert inputs["ready_for"] == ["schedule"]
    run = site.run("schedule", inputs, options={"today": str(MONDAY), "change_cost": 5})
    own = dockprice.schedule(**tables, today=MONDAY, change_cost=5)
    assert own.summary.saving > 0 and own.summary.chances_from == "receipts"
    assert json.loads(site.file(run, "summary.json")) == own.summary.model_dump(
        mode="json", exclude_none=True
    )
    route = f"/runs/{run['id']}"
    assert [one["gain"] for one in site.get(f"{route}/changes")["changes"]] == own.changes["gain"].to_list()
    site.post(f"{route}/decisions", decision="accepted", rest=True)
    again = site.done(site.post(f"{route}/again"))
    assert site.get(f"/runs/{again['id']}/outcome")["summary"]["saving"] == pytest.approx(
        own.summary.saving, rel=0.01
    )
    assert all(site.http.get(route + page).is_success for page in ("", "/changes", "/limits"))


def test_of_two_exports_of_orders_the_one_with_receipts_is_the_history(site):
    tables = {"a.csv": EXPORT.drop("received_on").tail(20), "b.csv": EXPORT, "c.csv": LIMITS}
    inputs = site.upload({name: frame.write_csv() for name, frame in tables.items()})
    assert [file["role"] for file in inputs["files"]] == ["orders", "receipts", "capacity"]
    assert {"schedule", "replay"} <= set(inputs["ready_for"])


def test_one_export_of_past_orders_is_enough_for_a_replay(site):
    inputs = site.upload({"export.csv": EXPORT.write_csv()})
    run, own = site.run("replay", inputs), dockprice.replay(EXPORT).summary
    assert json.loads(site.file(run, "summary.json")) == own.model_dump(mode="json", exclude_none=True)
    assert run["headline"] in site.http.get(f"/runs/{run['id']}").text
