"""A search whose limits have prices. `tests/services/test_limits.py` works out its answer."""

import io

import polars as pl
import pytest

from tests.scenario.small import write_files
from tests.services.test_limits import PRICED

NEAR = 2  # Rows are in the order of their names.
# The second week has no limit, and the third is closed.
GAPS = "node,week,units,kind,over_cost\nNear,2027-01-04,1120,ceiling,0.2625\nNear,2027-01-18,0,ceiling,\n"


def test_the_pages_lead_with_the_saving(site, search, tmp_path):
    inputs = site.upload(write_files(tmp_path, **PRICED))
    assert inputs["overview"]["Prices"] == "of 3 weekly limits, over_cost 0.2625 on 3, under_cost 0.1 on 3"
    run = site.run("search", inputs, series="priced")
    outcome = site.get(f"/runs/{run['id']}/outcome")
    saving = outcome["money"]["parts"][-1]["saving"]
    assert float(saving) == pytest.approx(262.5, abs=0.5)
    assert run["headline"] == f"Capacity costs are expected to save {saving} in 3 weeks from 4 Jan 2027"
    for route in "/runs", "/costs", f"/runs/{run['id']}":
        assert run["headline"] in site.http.get(route).text
    assert outcome["advice"][0] in site.http.get(f"/runs/{run['id']}").text
    assert "suggested 2,100" in site.http.get(f"/runs/{run['id']}/limits").text
    assert "2,100 units</b>" in site.http.get(f"/runs/{run['id']}/limits/{NEAR}/2027-01-04").text

    figures = site.get(f"/runs/{search['id']}/comparison/{run['id']}")["figures"]
    assert figures[0] == ["Saving against no costs", "–", saving]
    assert site.get(f"/runs/{search['id']}/outcome")["money"] is None


def test_a_changed_limit_keeps_its_prices_and_a_new_one_takes_its_docks(site, tmp_path):
    first = site.run("search", site.upload(write_files(tmp_path, **PRICED | {"capacity": GAPS})))
    limits = [{"row": NEAR, "date": f"2027-01-{day:02}", "limit": 1000} for day in (4, 11, 18)]
    second = site.done(site.post(f"/runs/{first['id']}/again", limits=limits))
    costs = pl.read_csv(io.BytesIO(site.file(second, "costs.csv")))["cost"]
    assert costs.to_list() == pytest.approx([0.2625] * 3, abs=0.0125)
    money = site.get(f"/runs/{second['id']}/outcome")["summary"]["money_before"]
    assert money["overtime"] == pytest.approx(3 * 1800 * 0.2625)
