import numpy as np
import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.estimation.preparation.preparing import prepare
from dockprice.receiving.shifts import EARLIEST
from dockprice.scenario.settings import Settings
from tests.estimation.made_up import START, days_ago, network, orders, poisson_sales, sales

SETTINGS = Settings(start=START)
SALES = poisson_sales({"mug": np.full(20, 70.0), "pot": np.full(20, 14.0)}).with_columns(price=10.0)
ORDERS = [("Acme", 100, 20), ("Acme", 90, 20), ("bolt", 80, 20), ("Acme", 5, None)]


def said(prepared, kind, subject):
    return " | ".join(e.what for e in prepared.account.entries if (e.kind, e.subject) == (kind, subject))


def mean_lead_times(scenario):
    chances = scenario.network.vendors.lead_time
    return chances @ np.arange(chances.shape[1])


def test_products_come_from_the_sales_with_their_assumptions_stated():
    prepared = prepare(SETTINGS, network(), SALES)
    catalogue = prepared.scenario.catalogue
    assert catalogue.names.to_list() == ["mug", "pot"]
    assert (catalogue.terms.price.ravel().tolist(), catalogue.supply.unit_cost.tolist()) == ([10, 10], [6, 6])
    assert catalogue.forecasts.mean[0] == pytest.approx(70, rel=0.15)
    assert catalogue.forecasts.mean.shape[1] >= 5 + (12 + 7) / 7
    assert "arbitrarily" in said(prepared, "assumed", "products")
    assert "60% of the price" in said(prepared, "assumed", "products")


def test_nothing_dated_from_the_start_on_changes_the_scenario():
    later = sales(
        ("mug", 0, 900.0, 99.0), ("MUG", -3, -10.0, 1.0), ("later", -1, 5.0, 1.0), columns=SALES.columns
    )
    more = ("units", "received")
    known = [(*row, 10, 9 if row[2] else None) for row in ORDERS]
    hindsight = [*known[:3], ("Acme", 5, 5, 10, 1), ("Other", 0, 3, 10, 10)]
    plain = prepare(SETTINGS, network(vendors=None), SALES, orders(*known, more=more))
    leaky = prepare(SETTINGS, network(vendors=None), pl.concat([SALES, later]), orders(*hindsight, more=more))
    assert all(frame.equals(leaky.tables[name]) for name, frame in plain.tables.items())
    assert plain.vendor_history.equals(leaky.vendor_history)


def test_what_the_user_states_wins_and_only_its_gaps_are_estimated():
    tables = network(
        products={
            "product": ["MUG", "pot", "unsold"],
            "vendor": "Bolt",
            "price": [3.0, None, 5.0],
            "unit_cost": [1.5, None, 2.5],
        },
        forecasts={"product": ["MUG"], "mean": [5.0], "sd": [0.0]},
        vendors={"vendor": ["Acme", "Bolt"], "lead_time_days": [9, None]},
    )
    prepared = prepare(SETTINGS, tables, SALES, orders(*ORDERS))
    catalogue = prepared.scenario.catalogue
    assert catalogue.terms.price.ravel().tolist() == [3, 10, 5]
    assert catalogue.supply.unit_cost.tolist() == [1.5, 5, 2.5]
    assert catalogue.forecasts.mean[:, 0] == pytest.approx([5, 14, 0], rel=0.25)
    assert catalogue.forecasts.sd[0, 0] == 0
    assert mean_lead_times(prepared.scenario) == pytest.approx([9, 20])
    assert "(unsold)" in said(prepared, "assumed", "forecasts")


def test_a_supplied_quantile_lead_time_is_not_mixed_with_estimates():
    vendors = {"vendor": ["Acme"], "lead_time_p50": [4.0], "lead_time_p80": [4.0]}
    assert mean_lead_times(
        prepare(SETTINGS, network(vendors=vendors), SALES, orders(*ORDERS)).scenario
    ) == pytest.approx([4, 20])


def test_purchase_orders_give_vendors_costs_and_open_orders():
    rows = [
        ("Acme", 90, 20, "mug", "East", 50, 3.0),
        ("Bolt", 4, None, "mug", "east", 70, 4.0),
        ("Bolt", 3, None, "gone", "East", 1, 1.0),
    ]
    history = orders(*rows, more=("product", "node", "units", "unit_cost"))
    prepared = prepare(SETTINGS, network(open_orders=None), SALES, history)
    assert prepared.tables["products"].row(0) == ("mug", "Bolt", 10, 4)
    assert prepared.tables["open_orders"].rows() == [("mug", "East", 70, days_ago(4), "Bolt")]
    assert "unknown product" in said(prepared, "dropped", "open_orders")


def test_regional_shares_follow_the_sales():
    rows = [("mug", day, 3.0, "north") for day in range(1, 181)] + [
        ("pot", day, 1.0, "South") for day in range(1, 181)
    ]
    lines = sales(*rows, columns=("product", "date", "units", "region"))
    regions = {"region": ["North", "South"], "preferred_node": ["West", "East"]}
    scenario = prepare(SETTINGS, network(regions=regions), lines).scenario
    assert scenario.network.regions.share.tolist() == [0.75, 0.25]
    assert scenario.catalogue.demand_shares.share[:2] == pytest.approx([0.9 + 0.1 * 0.75, 0.1 * 0.25])


def test_regions_with_no_share_divide_what_the_others_leave():
    regions = {
        "region": ["North", "South", "Far"],
        "preferred_node": "East",
        "demand_share": [0.5, None, None],
    }
    written = prepare(SETTINGS, network(regions=regions), SALES).tables["regions"]
    assert written.drop("region", "preferred_node").rows() == [(0.5,), (0.25,), (0.25,)]


def test_regions_that_the_network_does_not_have_are_reported_and_not_used():
    prepared = prepare(SETTINGS, network(), SALES.with_columns(region=pl.lit("France")))
    assert not len(prepared.scenario.catalogue.demand_shares.share)
    assert "France" in said(prepared, "assumed", "demand_shares")


def test_processing_times_are_the_duration_models_mean_where_none_is_stated(model, planted):
    nodes = {
        "node": ["East", "West", "s0003"],
        "kind": "warehouse",
        "latitude": 51.0,
        "longitude": 0.0,
        "processing_days": [2, None, None],
    }
    prepared = prepare(SETTINGS, network(nodes=nodes), SALES, durations=model)
    east, west, known = prepared.scenario.network.nodes.processing_days * 1440
    history = planted[0]
    assert east == 2 * 1440
    assert known == pytest.approx(history.filter(site="S0003")["minutes"].mean(), rel=0.05)
    assert west == pytest.approx(history["minutes"].mean(), rel=0.1)
    assert "(West)" in said(prepared, "assumed", "nodes")


def test_a_warm_up_supplies_only_the_stock_or_orders_that_the_user_lacks():
    both = prepare(SETTINGS, network(inventory=None, open_orders=None), SALES).scenario.catalogue
    assert 84 < both.inventory.units.sum() + both.open_orders.units.sum() < 6 * 84
    stock = {"product": ["mug"], "node": ["East"], "units": [3]}
    one = prepare(SETTINGS, network(inventory=stock, open_orders=None), SALES).scenario.catalogue
    assert one.inventory.units.tolist() == [3]
    assert one.open_orders.units.sum() == both.open_orders.units.sum() > 0


def test_one_sale_is_enough():
    prepared = prepare(SETTINGS, network(), sales(("mug", 4, 2)))
    assert 0.5 < prepared.scenario.catalogue.forecasts.mean[0, 0] <= 14
    assert "under 8 weeks" in said(prepared, "assumed", "forecasts")


@pytest.mark.parametrize(
    "tables, lines, history, cause",
    [
        (network(), sales(("mug", -1, 2)), None, "no sales of goods.*or later: 1"),
        (network(), SALES.clear(), None, "no sales of goods"),
        (network(products={"product": ["cup"]}), SALES, None, "not in the products table"),
        (network(vendors=None), SALES, None, "lead times are needed"),
        (network(vendors=None), SALES, orders(("Acme", 5, None)), "lead times are needed"),
        (network(vendors=None), SALES, orders(*ORDERS).clear(), "lead times are needed"),
        (network(vendors={"vendor": ["Acme", "Bolt"]}), SALES, None, "has no lead time"),
        (network(sourcing=None), SALES, None, "no rows of sourcing"),
        (network(products={"product": ["mug"], "vendor": ["Nobody"]}), SALES, None, "row 1.*Nobody"),
    ],
)
def test_what_cannot_be_prepared_gets_a_clear_error(tables, lines, history, cause):
    with pytest.raises(InputError, match=cause):
        prepare(SETTINGS, tables, lines, history)


def promised_orders(late_by):
    """Each is promised for ten days after it was placed. `late_by` has the vendor and the days for each."""
    rows = [
        (vendor, 14 + number, 10 + late, days_ago(4 + number))
        for number, (vendor, late) in enumerate(late_by)
    ]
    return orders(*rows, more=("expected_on",))


def test_how_vendors_keep_promised_dates_is_learned_from_their_orders():
    history = promised_orders([("Acme", 0), ("Bolt", 0), ("Acme", 0), ("Bolt", 2)] * 50)
    prepared = prepare(SETTINGS, network(), SALES, history)
    acme, bolt = prepared.scenario.network.delivery_shifts[:2, [EARLIEST, EARLIEST + 2]]
    assert (acme, bolt) == (pytest.approx([1, 0], abs=0.03), pytest.approx([0.5, 0.5], abs=0.03))
    assert set(prepared.tables["delivery_shifts"]["vendor"]) == {"Acme", "Bolt", "*"}
    assert "keep promised dates" in said(prepared, "used", "delivery_shifts")


def test_stated_shifts_win_and_a_few_deliveries_teach_nothing():
    stated = network(delivery_shifts={"days": [1], "chance": [1.0]})
    kept = prepare(SETTINGS, stated, SALES, promised_orders([("Acme", 0)] * 40))
    assert (kept.scenario.network.delivery_shifts[:, EARLIEST + 1] == 1).all()
    few = prepare(SETTINGS, network(), SALES, promised_orders([("Acme", 1)] * 5))
    assert few.scenario.network.delivery_shifts is None
    assert "taken as certain" in said(few, "assumed", "delivery_shifts")
