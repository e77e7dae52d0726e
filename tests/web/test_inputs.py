"""Uploads: what each file is taken for, and the choices that settle how it is read."""

from datetime import date
from typing import get_args

import numpy as np

from dockprice.scenario.template import write_template
from dockprice.web.models import Role
from dockprice.web.work.roles import TABLES
from tests.estimation import made_up
from tests.web.made_up import BOOK, LIMITS, ORDERS


def found(inputs, kind="errors"):
    return [(one["file"], one["row"], one["column"]) for one in inputs["progress"][kind]]


def test_every_table_can_be_uploaded():
    assert set(TABLES) <= set(get_args(Role))


def test_a_problem_has_the_users_own_file_name_and_goes_when_the_file_is_replaced(site):
    inputs = site.upload({"week 5.csv": ORDERS.replace(",4,", ",four,"), "docks.csv": LIMITS})
    assert found(inputs) == [("week 5.csv", 4, "pallets")]
    refused = site.http.post("/api/runs", json={"kind": "schedule", "inputs": inputs["id"]})
    assert refused.status_code == 409
    site.send("POST", f"/inputs/{inputs['id']}/files", files={"files": ("week 5.csv", ORDERS)})
    assert site.ended(f"/inputs/{inputs['id']}")["ready_for"] == ["schedule"]


def test_a_file_that_is_not_used_gets_a_warning(site):
    inputs = site.upload(BOOK | {"notes.txt": "Ring Birch on Monday"})
    assert inputs["ready_for"] == ["schedule"]
    assert ("notes.txt", None, None) in found(inputs, "warnings")


def test_a_header_chosen_for_one_table_does_not_upset_the_others(site):
    inputs = site.upload(BOOK | {"receipts.csv": "Where,date,units\nNorth,2027-01-04,5\n"})
    (problem,) = inputs["progress"]["errors"]
    assert (problem["setting"], problem["choices"]) == ("columns.receipts.node", ["Where", "date", "units"])
    inputs = site.settle(inputs, reading={"columns": {"receipts.node": "Where"}})
    assert inputs["ready_for"] == ["schedule", "track"]
    assert site.settle(inputs, reading={"columns": {"receipts.node": ""}})["ready_for"] == []


def test_a_doubtful_column_can_be_passed_over(site):
    rows = ORDERS.splitlines()
    text = "\n".join([f"{rows[0]},Remark", f"{rows[1]},cancelled", *(f"{row},open" for row in rows[2:])])
    inputs = site.upload(BOOK | {"orders.csv": text})
    (warning,) = (one for one in inputs["progress"]["warnings"] if one["column"] == "Remark")
    assert (warning["setting"], warning["choices"]) == ("columns.ignore", ["Remark"])
    assert "--" not in warning["message"]
    inputs = site.settle(inputs, reading={"columns": {"ignore": "Remark"}})
    assert "Remark" not in [column for *_, column in found(inputs, "warnings")]
    inputs = site.settle(inputs, reading={"columns": {"ignore": "", "orders.status": "Remark"}})
    assert inputs["overview"]["Orders"].startswith("4 open lines")


def test_a_workbook_is_a_scenario(site, tmp_path):
    write_template(tmp_path / "our plan.xlsx", date(2027, 1, 4))
    inputs = site.upload(tmp_path)
    assert ([file["role"] for file in inputs["files"]], inputs["ready_for"]) == (["workbook"], ["search"])


def test_sales_become_a_scenario_once_the_first_day_is_chosen(site):
    tables = made_up.network(vendors=None, inventory=None, open_orders=None) | {
        "sales": made_up.poisson_sales({"cup": np.full(12, 70.0), "pot": np.full(12, 14.0)}),
        "orders": made_up.orders(*(("Acme", 100, lead) for lead in range(5, 15))),
    }
    inputs = site.upload({f"{name}.csv": frame.write_csv() for name, frame in tables.items()})
    assert "Choose the first day" in inputs["progress"]["errors"][0]["message"]
    inputs = site.settle(inputs, reading={"start": str(made_up.START), "weeks": 3})
    assert inputs["ready_for"] == ["search"]
    assert inputs["overview"]["Horizon"].startswith("3 weeks from Monday 03 March 2025")
    assert "See what was used" in site.http.get(f"/inputs/{inputs['id']}").text
    report = next(file for file in inputs["prepared"] if file["name"] == "report.html")
    shown = site.http.get(f"/api/inputs/{inputs['id']}/files/{report['digest']}").content
    assert (
        len(shown) == report["bytes"] > 20 * (site.data / "local/uploads" / report["digest"]).stat().st_size
    )
