"""Made-up scenarios: one product by hand, and anything at random."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from dockprice.sampling.shards import catalogue_shards
from dockprice.scenario.loading import build_scenario
from dockprice.simulation.compiled.engine import CompiledEngine
from dockprice.simulation.supply_chain import settled_settings
from dockprice.simulation.threads import run_shards
from dockprice.simulation.work import Request

START = date(2027, 1, 4)


def day(number):
    return START + timedelta(days=int(number))


def one_product(settings=None, product=None, vendor=None, forecast=None, **tables):
    """70 a week, steadily, from a vendor that delivers to the one warehouse on the day of the order."""
    rows = {
        "nodes": [{"node": "Home", "kind": "warehouse"}],
        "regions": [{"region": "All", "preferred_node": "Home", "demand_share": 1.0}],
        "products": [{"product": "P", "vendor": "V", "price": 20.0, "unit_cost": 10.0} | (product or {})],
        "vendors": [{"vendor": "V", "lead_time_days": 0.0} | (vendor or {})],
        "sourcing": [{"vendor": "V", "node": "Home"}],
        "forecasts": [{"product": "P", "mean": 70.0, "sd": 0.0} | (forecast or {})],
        "capacity": [{"node": "Home", "units": 70.0}],
    }
    frames = {name: pl.DataFrame(table) for name, table in (rows | tables).items()}
    return build_scenario({"start": START, "weeks": 3} | (settings or {}), frames)


def anything(seed, random=True, elastic=False, terms=False, **buying):
    """A few products on a small network, using every table and column. Lanes are listed half of the time.

    With `terms` it also has vendors' own terms, calendars, and limits in several measures.
    """
    draw = np.random.default_rng(seed)
    homes = [f"W{n}" for n in range(draw.integers(1, 5))]
    nodes = ["Dock", "Port", "Store", *homes]
    kinds = ["cross_dock", "cross_dock", "storage", *["warehouse"] * len(homes)]
    products, vendors, regions = [f"P{n}" for n in range(6)], ["A", "B", "C"], [f"R{n}" for n in range(5)]

    def pick(options, count):
        return [options[at] for at in draw.integers(len(options), size=count)]

    def money(count, most=1.0):
        return draw.uniform(0, most, count).round(2)

    allowed = [
        (vendor, node) for vendor in vendors for node in nodes if node == "Dock" or draw.random() < 0.4
    ]
    mean = draw.choice([0, 0.2, 3, 40, 400], 6)[:, None] * draw.uniform(0.5, 1.5, (6, 2))
    tables = {
        "nodes": {
            "node": nodes,
            "kind": kinds,
            "latitude": draw.uniform(45, 55, len(nodes)),
            "longitude": draw.uniform(0, 15, len(nodes)),
            "processing_days": draw.integers(0, 3, len(nodes)),
        },
        "regions": {
            "region": regions,
            "preferred_node": pick(homes, 5),
            "demand_share": draw.dirichlet([2] * 5),
        },
        "products": {
            "product": products,
            "vendor": pick(vendors[:2], 6),
            "price": 4 + money(6, 10),
            "unit_cost": 5 + money(6),
            "weight": 0.1 + money(6, 3),
            "case_pack": draw.choice([1, 1, 6, 50], 6),
            "min_order": draw.choice([0, 0, 200], 6),
            "max_order": pick([None, None, 300], 6),
            "review_days": draw.choice([1, 3, 7, 7, 14], 6),
            "first_review_day": draw.integers(0, 9, 6),
            "service_level": pick([None, 0.3, 0.9], 6),
        },
        "vendors": {
            "vendor": vendors,
            "lead_time_days": draw.integers(0, 13, 3),
            "lead_time_sd": draw.uniform(0, 4, 3) * random,
            "fill_rate": 1 - draw.choice([0, 0.1, 0.5], 3) * random,
        },
        "sourcing": {
            "vendor": [vendor for vendor, _ in allowed],
            "node": [node for _, node in allowed],
            "cost_per_unit": money(len(allowed), 0.3),
            "cost_per_weight": money(len(allowed), 0.2),
            "extra_lead_days": draw.integers(0, 3, len(allowed)),
        },
        "forecasts": {
            "product": np.repeat(products, 2),
            "week": [None, day(7 * draw.integers(0, 5))] * 6,
            "mean": mean.ravel(),
            "sd": np.sqrt(mean * draw.choice([0, 0.5, 1, 3, 40], (6, 1))).ravel() * random,
        },
        "capacity": {"node": nodes, "share": draw.dirichlet([3] * len(nodes))},
        "inventory": {
            "product": pick(products, 9),
            "node": pick(nodes, 9),
            "units": draw.integers(0, 200, 9),
        },
        "open_orders": {
            "product": pick(products, 6),
            "node": pick(nodes, 6),
            "units": draw.integers(1, 100, 6),
            "ordered_on": [*(day(-ago) for ago in draw.integers(0, 30, 3)), None, None, None],
            "expected_on": [None, None, None, *map(day, draw.integers(-5, 60, 3))],
        },
        "demand_shares": {"product": ["P1", "P1"], "region": ["R0", "R3"], "share": [0.25, 0.75]},
    }
    if draw.random() < 0.5:
        lanes = [("Dock", "Store"), ("Port", homes[0]), *(("Store", home) for home in homes)]
        lanes += [("Dock", home) for home in homes if draw.random() < 0.5]
        tables["lanes"] = {
            "origin": [origin for origin, _ in lanes],
            "destination": [destination for _, destination in lanes],
            "days": draw.integers(0, 4, len(lanes)),
            "cost_per_unit": draw.choice([0.1, 0.2], len(lanes)),
            "cost_per_weight": draw.choice([0, 0.05], len(lanes)),
        }
    frames = {name: pl.DataFrame(table, strict=False) for name, table in tables.items()}
    second = pl.DataFrame({"product": ["P0", "P1"], "vendor": ["C", "C"], "unit_cost": 5 + money(2)})
    frames["products"] = pl.concat([frames["products"], second], how="diagonal_relaxed")
    if terms:
        _add_terms(frames, draw)
    return build_scenario({"start": START, "weeks": 3, "buying": {"elastic": elastic, **buying}}, frames)


def _add_terms(frames, draw):
    def some(table, **options):
        count = len(frames[table])
        columns = {
            name: [of[at] for at in draw.integers(len(of), size=count)] for name, of in options.items()
        }
        frames[table] = frames[table].with_columns(
            **{name: pl.Series(cells) for name, cells in columns.items()}
        )

    third = pl.DataFrame(
        {"product": ["P0", "P2", "P3", "P4"], "vendor": "D", "unit_cost": draw.uniform(5, 7, 4)}
    )
    frames["products"] = pl.concat([frames["products"], third], how="diagonal_relaxed")
    frames["vendors"] = pl.concat([frames["vendors"], frames["vendors"][:1].with_columns(vendor=pl.lit("D"))])
    anyone = pl.DataFrame({"vendor": "*", "node": ["Dock", "W0"], "cost_per_unit": [0.11, 0.13]})
    frames["sourcing"] = pl.concat([frames["sourcing"], anyone], how="diagonal_relaxed")
    some("nodes", open_days=[None, "Mon-Fri", "Tue,Thu,Sun"], group=[None, "Crew"])
    some("vendors", delivery_days=[None, None, "Tue,Wed"])
    some(
        "products",
        case_pack=[1, 1, 6, 50],
        min_order=[0, 0, 200],
        max_order=[10**6, 10**6, 300],
        min_delivery=[None, None, 30, 100],
        lead_time_days=[None, None, 1, 15],
        category=["chilled", "ambient"],
        units_per_pallet=[20, 90, 400],
        shelf_life_days=[None, None, 20],
    )
    frames["products"][0, "category"] = frames["products"][2, "category"] = frames["products"][
        5, "category"
    ] = "chilled"
    first = draw.integers(-3, 20, 2)
    closures = {"node": [draw.choice(["Dock", "W0"]), None], "vendor": [None, draw.choice(["A", "C"])]}
    frames["closures"] = pl.DataFrame(
        closures | {"from": [*map(day, first)], "to": [*map(day, first + draw.integers(0, 9, 2))]}
    )
    others = {
        "node": ["Dock", "W0", "Store"],
        "limit": [9.0, 30.0, 5.0],
        "measure": ["pallets", "cases", "pallets"],
        "category": [None, "chilled", None],
        "flow": ["receive", "receive", "store"],
    }
    frames["capacity"] = pl.concat([frames["capacity"], pl.DataFrame(others)], how="diagonal_relaxed")


def any_costs(scenario, seed, size=0.5):
    return np.random.default_rng(seed).normal(0, size, scenario.capacity.shape)


def run(scenario, costs=0.0, engine=CompiledEngine, trials=1, seed=0, independent=False, **asked):
    request = Request(costs + np.zeros(scenario.capacity.shape), seed, loads=scenario.capacity.loads, **asked)
    return run_shards(
        engine(settled_settings(scenario), scenario.network),
        catalogue_shards(scenario, trials, independent=independent),
        request,
        1,
    )
