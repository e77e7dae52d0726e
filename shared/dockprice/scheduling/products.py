"""What a scenario knows of each line: its packs, cost and lead time, and the day on which it is needed."""

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.calendars import day_number
from dockprice.scenario.limits import MEASURES, Load
from dockprice.scenario.model import NO_DAY, NodeKind, Scenario, row_owners
from dockprice.scenario.references import Names, floats, ints, resolve
from dockprice.scenario.usage import usage
from dockprice.tables import Table

NEVER = 10**6  # a day later than any


def look_up_names(lines: Table, scenario: Scenario, late: bool) -> None:
    """Adds `_product` and `_vendor`, which are null where the scenario lacks them."""
    lost = {
        "product": "so it is not known when it runs out",
        "vendor": "so its lead time, delivery days and other docks are not known",
    }
    known = {"product": scenario.catalogue.names, "vendor": pl.Series(scenario.network.vendor_names)}
    for name, values in known.items():
        earlier = len(lines.warnings)
        resolve(lines, name, Names(f"{name}s", values), unknown_is_error=False)
        lines.warnings[earlier:] = [w for w in lines.warnings[earlier:] if w.code != "unknown-name"]
        unknown = pl.col(name).is_not_null() & pl.col(f"_{name}").is_null()
        lines.warn(unknown, f"{{{name}}} is not in the scenario, {lost[name]}", name, code="unknown-name")
    if late and "product" not in lines.headers:
        lines.warnings.append(
            lines.problem(
                "has no column product, so a delay is not checked against stock", code="missing-column"
            )
        )


def offers(scenario: Scenario) -> pl.DataFrame:
    """A row for each `_product` and `_vendor`, with what one unit is in each measure and in `value`."""
    catalogue, supply = scenario.catalogue, scenario.catalogue.supply
    owner, terms, handling = row_owners(supply.start), catalogue.terms_by_vendor(), catalogue.known_handling()
    per_unit = usage(catalogue, [Load(measure) for measure in MEASURES])
    return pl.DataFrame(
        {
            "_product": pl.Series(owner, dtype=pl.UInt32),
            "_vendor": pl.Series(supply.vendor, dtype=pl.UInt32),
            **dict(zip(MEASURES, per_unit.T, strict=True)),
            "value": supply.unit_cost,
            "category": handling.category.gather(owner),
            "lead": _lead_days(scenario)[supply.delivers_like[:, 0]],
            "case_pack": terms.case_pack,
            "min_order": np.maximum(terms.min_order[:, 0], terms.min_delivery),
            "max_order": terms.max_order[:, 0],
            "shelf_life_days": handling.shelf_life_days[owner],
        }
    ).fill_nan(None)


def with_product_facts(lines: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    """Fills the amounts and the category that the lines leave empty, and adds `lead`, in days."""
    offered = offers(scenario).with_row_index("_offer")
    cheapest = offered.sort("value", "_offer").unique("_product", keep="first")
    rows = lines.select("_product", "_vendor", "vendor")
    own = rows.join(offered, on=["_product", "_vendor"], how="left", maintain_order="left")
    other = rows.join(cheapest, on="_product", how="left", maintain_order="left")
    facts = offered.select(pl.all().gather(own["_offer"].fill_null(other["_offer"])))
    vendors_lead = pl.Series(_lead_days(scenario)).gather(lines["_vendor"])
    return lines.with_columns(
        *(pl.coalesce(name, pl.col("units") * facts[name]) for name in (*MEASURES[1:], "value")),
        category=pl.coalesce("category", facts["category"]),
        lead=own["lead"].fill_null(vendors_lead).fill_null(facts["lead"]),
    )


def routes(scenario: Scenario) -> pl.DataFrame:
    """A row for each `_vendor` and each `_node` that it may deliver to."""
    sourcing, count = scenario.network.sourcing, len(scenario.network.vendor_names)
    columns = dict(zip(("_node", "per_unit", "per_weight", "extra_days"), sourcing[1:], strict=True))
    frame = pl.DataFrame({"_vendor": row_owners(sourcing.start), **columns})
    return frame.filter(pl.col("_vendor") < count)


def days_to_shelf(scenario: Scenario) -> Ints:
    """By `[node]`: from its dock until the goods can be sold, by the quickest way."""
    nodes, lanes = scenario.network.nodes, scenario.network.lanes
    selling = nodes.kind == NodeKind.WAREHOUSE
    onward = np.where(selling, 0.0, np.inf if lanes else 1.0)
    if lanes:
        for _ in range(3):
            reached = lanes.days + onward[lanes.destination]
            np.minimum.at(onward, lanes.origin, reached)
    return np.ceil(nodes.processing_days + np.where(np.isinf(onward), 1, onward)).astype(np.int64)


def open_order_lines(scenario: Scenario) -> pl.DataFrame:
    """The scenario's open orders, as lines that cannot move."""
    orders, start = scenario.catalogue.open_orders, day_number(scenario.settings.start)
    network, product = scenario.network, row_owners(orders.start)
    frame = pl.DataFrame({"_product": product, "_vendor": orders.vendor, "_node": orders.node})
    extra = frame.join(routes(scenario), on=["_vendor", "_node"], how="left", maintain_order="left")
    frame = frame.cast(pl.UInt32).with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in (*MEASURES[1:], "value")),
        units=floats(pl.Series(orders.units)),
        category=pl.lit(None, pl.String),
        vendor=pl.Series(network.vendors.names).gather(orders.vendor),
        node=pl.Series(network.nodes.names).gather(orders.node),
    )
    frame = with_product_facts(frame, scenario)
    by_lead = orders.ordered_day + ints(frame["lead"]) + ints(extra["extra_days"].fill_null(0))
    day = np.maximum(np.where(orders.expected_day == NO_DAY, by_lead, orders.expected_day), 0)
    return frame.with_columns(due=start + day, locked=True, outside=True, in_yard=False)


def stock_on_hand(scenario: Scenario) -> Floats:
    inventory = scenario.catalogue.inventory
    return np.bincount(row_owners(inventory.start), inventory.units, len(scenario.catalogue)).astype(float)


def run_out_days(scenario: Scenario, product: Ints, supply: Floats) -> Ints:
    """The day on which expected demand since the scenario's start takes the last of each `supply`."""
    weekly, left = scenario.catalogue.forecasts.mean, supply.astype(float)
    day = np.full(len(product), np.inf)
    for week in range(weekly.shape[1]):
        demand = weekly[product, week]
        ends = np.isinf(day) & (demand > 0) & ((left <= demand) | (week == weekly.shape[1] - 1))
        day[ends] = 7 * week + np.maximum(np.ceil(7 * left[ends] / demand[ends] - 1e-9) - 1, 0)
        left -= demand
    return np.minimum(day + day_number(scenario.settings.start), NEVER).astype(np.int64)


def needed_on(lines: pl.DataFrame, scenario: Scenario) -> pl.Series:
    """For each line, the day its product would run out, given stock and the lines shelved before it."""
    shelved = lines["due"] + days_to_shelf(scenario)[ints(lines["_node"])]
    known = lines.with_columns(_shelved=shelved).with_row_index("_line").drop_nulls("_product")
    known = known.sort("_product", "_shelved", "order", "_line")
    units = pl.col("units").fill_null(0)
    earlier = floats(known.select((units.cum_sum() - units).over("_product")).to_series())
    product, days = ints(known["_product"]), np.full(len(lines), NEVER)
    days[ints(known["_line"])] = run_out_days(scenario, product, stock_on_hand(scenario)[product] + earlier)
    return pl.Series(days)


def _lead_days(scenario: Scenario) -> Ints:
    """The mean, rounded up, by the rows of `Vendors`."""
    chances = scenario.network.vendors.lead_time
    return np.ceil((chances * np.arange(chances.shape[1])).sum(axis=1) - 0.05).astype(np.int64)
