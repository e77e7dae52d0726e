"""Limits that a planner changes after a first schedule."""

from datetime import date

import polars as pl
import pytest

import dockprice

LIMITS = """node,measure,per,weekday,date,limit,over_cost
North,pallets,day,,2027-02-10,0,
North,pallets,day,,2027-02-11,20,7
North,pallets,day,Tue,,20,5
North,pallets,day,,,20,3
"""


@pytest.mark.parametrize(("day", "price"), [(8, 3), (9, 5), (10, 3), (11, 7)])
def test_a_changed_limit_has_the_prices_of_its_own_day_or_else_the_usual_ones(tmp_path, day, price):
    (tmp_path / "limits.csv").write_text(LIMITS)
    due = date(2027, 2, day)
    orders = pl.DataFrame(
        {"order": "A1", "vendor": "V", "node": "North", "due_on": due, "pallets": 30, "locked": "yes"}
    )
    limit = {
        "node": "North",
        "measure": "pallets",
        "category": None,
        "per": "day",
        "date": due,
        "limit": 26.0,
    }
    new = pl.DataFrame([limit], schema_overrides={"category": pl.String})
    result = dockprice.schedule(
        orders, tmp_path / "limits.csv", today="2027-02-01", new_limits=new, workers=1
    )
    assert result.summary.cost_after == pytest.approx(4 * price)
