import json

import numpy as np
import pytest

from dockprice.report.money import PARTS, Spending
from dockprice.scenario.writing import write_scenario
from tests.searching.paper_cases import one_dock
from tests.simulation.scenarios import one_product


@pytest.mark.parametrize("size", [1, 1e5])
def test_the_parts_add_up_to_the_true_saving_as_they_are_shown(size):
    random = np.random.default_rng(0)
    for _ in range(300):
        first = size * random.random(len(PARTS)) * (random.random(len(PARTS)) < 0.8)
        cases = first * np.where(random.random((3, len(PARTS))) < 0.3, 1, 2 * random.random((3, len(PARTS))))
        spent = Spending.of([dict(zip(PARTS, case, strict=True)) for case in cases])
        step, exact = 10**-spent.decimals, dict(zip(PARTS.values(), cases.T, strict=True))
        assert np.sum([*spent.parts.values()], axis=0) == pytest.approx(spent.totals, abs=1e-6)
        assert spent.text(spent.saving()) == spent.text(cases[0].sum() - cases[-1].sum())
        for label, shown in spent.parts.items():
            assert shown == pytest.approx(exact[label], abs=1.5 * step)
            assert shown[0] == shown[-1] or exact[label][0] != exact[label][-1]


@pytest.mark.slow
def test_a_backtest_with_prices_leads_with_each_controls_money(cli, tmp_path):
    """The fourth week has room for 4,900 of its 7,000 units. Buying 2,100 early spares 4,200 of overtime."""
    dock = one_dock({3: 4900, 4: 9000})
    dock["capacity"] = [row | {"over_cost": 2.0} for row in dock["capacity"]]
    write_scenario(one_product({"weeks": 6, "buying": {"ahead_weeks": 2}}, **dock), tmp_path / "in")
    said = cli(
        "backtest", tmp_path / "in", "--weeks", 4, "--method", "pro-rata", "--out", tmp_path / "out"
    ).out
    none, rule = json.loads((tmp_path / "out/summary.json").read_text())["controls"].values()
    assert list(rule)[:2] == ["saving", "cost"]
    assert (none["overtime_cost"], rule["overtime_cost"]) == pytest.approx((4200, 0), abs=1)
    saving = f"{4200 - (rule['holding'] - none['holding']):,.0f}"
    headline = f"the pro rata rule saved {saving} against no control"
    assert headline in said.splitlines()[0]
    assert f"{headline}</h1>" in (tmp_path / "out/report.html").read_text("utf-8")
    rows = [line.split() for line in said.splitlines()]
    assert ["Overtime", "4,200", "0"] in rows and ["Saving", "–", saving] in rows
