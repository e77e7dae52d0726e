"""Write a scenario as a folder that loads as the same arrays."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
import tomli_w

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario import distributions
from dockprice.scenario.calendars import EVERY_DAY, Calendar, always_open, weekdays_text
from dockprice.scenario.corrections import correction_table
from dockprice.scenario.draws_table import draw_rows
from dockprice.scenario.limit_rows import LOAD
from dockprice.scenario.limits import KINDS
from dockprice.scenario.model import LARGEST, NO_DAY, Network, NodeKind, Scenario, row_owners
from dockprice.scenario.settings_file import SETTINGS_FILE
from dockprice.scenario.shifts_table import shift_rows
from dockprice.scenario.specs import OPTIONAL, SPECS
from dockprice.tables import write_table

Frames = Iterator[tuple[str, pl.DataFrame]]


def write_scenario(
    scenario: Scenario,
    folder: Path | str,
    format: Literal["csv", "parquet"] = "csv",
    *,
    lead_time_moments: tuple[Floats, Floats] | None = None,
) -> None:
    """Lead times go day by day into `lead_times`, unless each vendor's mean and sd are given."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    settings = scenario.settings
    stated = settings.model_dump(include={"format_version", "start", "weeks", "seed"})
    stated |= settings.model_dump(exclude_defaults=True, exclude_none=True)
    (folder / SETTINGS_FILE).write_bytes(tomli_w.dumps(stated).encode())
    for name, frame in scenario_frames(scenario, lead_time_moments):
        write_table(frame, folder / f"{name}.{format}")


def scenario_frames(scenario: Scenario, lead_time_moments: tuple[Floats, Floats] | None = None) -> Frames:
    """Each table by name, without the optional tables and columns that would be empty."""
    catalogue = scenario.catalogue
    if any(values.shape[1] > 1 for values in (*catalogue.terms, catalogue.supply.delivers_like)):
        raise ValueError("terms that change from week to week cannot be written as tables")
    parts = _network(scenario.network), _vendors(scenario.network, lead_time_moments)
    for frames in (
        *parts,
        _products(scenario),
        _stock(scenario),
        _capacity(scenario),
        _closures(scenario.network),
        _corrections(scenario),
    ):
        for name, frame in frames:
            frame = frame.fill_nan(None)
            spec = SPECS[name]
            unused = [
                c.name
                for c in spec.columns
                if not c.required and c.name in frame and not frame[c.name].count()
            ]
            if len(frame) or name not in OPTIONAL:
                yield name, frame.drop(unused) if len(frame) else frame


def _named(names: Sequence[str] | pl.Series, positions: Ints) -> pl.Series:
    return pl.Series(values=names, dtype=pl.String).gather(positions)


def _dates(start: date, days: Ints) -> pl.Series:
    given = pl.Series(days).replace(NO_DAY, None)
    return (given + (start - date(1970, 1, 1)).days).cast(pl.Date)


def _network(network: Network) -> Frames:
    nodes, regions, sourcing = network.nodes, network.regions, network.sourcing
    kinds = [NodeKind(kind).name.lower() for kind in nodes.kind]
    group_of = {node: group for group, members in network.groups.items() for node in members}
    shared = {
        "kind": kinds,
        "open_days": _weekdays(network.open_days, len(kinds)),
        "group": pl.Series([group_of.get(node) for node in range(len(kinds))], dtype=pl.String),
    }
    yield "nodes", pl.DataFrame({"node": nodes.names} | nodes._asdict() | shared).drop("names")
    columns = {"region": regions.names, "preferred_node": _named(nodes.names, regions.preferred_node)}
    places = {"latitude": regions.latitude, "longitude": regions.longitude}
    yield "regions", pl.DataFrame(columns | {"demand_share": regions.share} | places)
    vendor, node = (
        _named(network.vendors.names, row_owners(sourcing.start)),
        _named(nodes.names, sourcing.node),
    )
    terms = {
        name: getattr(sourcing, name) for name in ("cost_per_unit", "cost_per_weight", "extra_lead_days")
    }
    yield "sourcing", (routes := pl.DataFrame({"vendor": vendor, "node": node} | terms))
    if network.freight_draws is not None:
        yield "freight_draws", draw_rows(network.freight_draws, routes)
    if (lanes := network.lanes) is not None:
        ends = {end: _named(nodes.names, getattr(lanes, end)) for end in ("origin", "destination")}
        yield "lanes", pl.DataFrame(lanes._asdict() | ends)


def _vendors(network: Network, moments: tuple[Floats, Floats] | None) -> Frames:
    names = network.vendor_names
    chances, fill_rate = (column[: len(names)] for column in network.vendors[1:])
    if moments is None:
        vendor, day = np.nonzero(chances)
        yield (
            "lead_times",
            pl.DataFrame({"vendor": _named(names, vendor), "days": day, "chance": chances[vendor, day]}),
        )
        mean, sd = distributions.lead_time_moments(chances)
        moments = mean.round(2), sd.round(2)
    columns = {"lead_time_days": moments[0], "lead_time_sd": moments[1], "fill_rate": fill_rate}
    terms = {
        "min_order_value": np.full(len(names), np.nan)
        if network.min_order_value is None
        else network.min_order_value,
        "delivery_days": _weekdays(network.delivery_days, len(names)),
        "follows_costs": pl.Series(np.where(follows, "yes", "no"))
        if (follows := network.follows_costs) is not None
        else pl.Series([None] * len(names), dtype=pl.String),
    }
    yield "vendors", pl.DataFrame({"vendor": names, **columns, **terms})
    if network.delivery_shifts is not None:
        yield "delivery_shifts", shift_rows(network.delivery_shifts, pl.Series(names))


def _weekdays(calendar: Calendar | None, places: int) -> pl.Series:
    stated = calendar is not None and (calendar.weekdays != EVERY_DAY).any()
    texts = map(weekdays_text, calendar.weekdays) if calendar and stated else [None] * places
    return pl.Series(list(texts), dtype=pl.String)


def _closures(network: Network) -> Frames:
    places = (
        ("node", network.nodes.names, network.open_days),
        ("vendor", network.vendors.names, network.delivery_days),
    )
    parts = []
    for column, names, calendar in places:
        place, first, last = (calendar or always_open(0)).closures.T
        parts.append(pl.DataFrame({column: _named(names, place), "from": first, "to": last}))
    yield (
        "closures",
        pl.concat(parts, how="diagonal").select("node", "vendor", pl.col("from", "to").cast(pl.Date)),
    )


def _corrections(scenario: Scenario) -> Frames:
    if scenario.corrections is not None:
        yield (
            "arrival_corrections",
            correction_table(scenario.network.nodes.names, units=scenario.corrections),
        )


def _products(scenario: Scenario) -> Frames:
    catalogue = scenario.catalogue
    supply, owner, own = catalogue.supply, row_owners(catalogue.supply.start), catalogue.terms_by_vendor()
    columns = {
        "product": catalogue.names.gather(owner),
        "vendor": _named(scenario.network.vendors.names, supply.vendor),
        "unit_cost": supply.unit_cost,
        **{name: values[owner] for name, values in catalogue.products._asdict().items()},
        **{name: values[owner, 0] for name, values in catalogue.terms._asdict().items()},
        **{name: values[owner] for name, values in catalogue.known_handling()._asdict().items()},
        **{"case_pack": own.case_pack, "min_order": own.min_order[:, 0], "max_order": own.max_order[:, 0]},
        **{"min_delivery": own.min_delivery, "lead_time_days": own.lead_days},
    }
    frame = pl.DataFrame({column.name: columns[column.name] for column in SPECS["products"].columns})
    # An empty cell would take another vendor's term, so one that stands for none is kept where they differ.
    empty = {"min_order": 0.0, "max_order": np.inf, "min_delivery": 0.0}
    yield (
        "products",
        frame.with_columns(
            pl.when((pl.col(name) != none).any().over("product")).then(pl.col(name).clip(upper_bound=LARGEST))
            for name, none in empty.items()
        ),
    )

    mean, sd = np.broadcast_arrays(*catalogue.forecasts)
    product, week = np.indices(mean.shape).reshape(2, -1)
    dates = _dates(scenario.settings.start, 7 * week if mean.shape[1] > 1 else np.full_like(week, NO_DAY))
    keys = {"product": catalogue.names.gather(product), "week": dates}
    yield "forecasts", pl.DataFrame(keys | {"mean": mean.ravel(), "sd": sd.ravel()})


def _stock(scenario: Scenario) -> Frames:
    catalogue, network, start = scenario.catalogue, scenario.network, scenario.settings.start
    stock, orders, shares = catalogue.inventory, catalogue.open_orders, catalogue.demand_shares

    def by_product(rows: Ints, **columns: object) -> pl.DataFrame:
        return pl.DataFrame({"product": catalogue.names.gather(row_owners(rows)), **columns})

    inventory = by_product(
        stock.start,
        node=_named(network.nodes.names, stock.node),
        units=stock.units,
        available_on=_dates(start, np.where(stock.ready_day > 0, stock.ready_day, NO_DAY)),
        to_place=stock.to_place,
    )
    yield "inventory", inventory.with_columns(to_place=pl.when("to_place").then(pl.lit("yes")))
    open_orders = by_product(
        orders.start,
        vendor=_named(network.vendors.names, orders.vendor),
        node=_named(network.nodes.names, orders.node),
        units=orders.units,
        ordered_on=_dates(start, orders.ordered_day),
        expected_on=_dates(start, orders.expected_day),
    )
    yield "open_orders", open_orders
    regions = _named(network.regions.names, shares.region)
    yield "demand_shares", by_product(shares.start, region=regions, share=shares.share)


def _capacity(scenario: Scenario) -> Frames:
    capacity = scenario.capacity
    row, week = np.nonzero(capacity.planned)
    loads = [capacity.loads[load] for load in capacity.load_of[row]]
    columns = {
        "node": _named([limit.place for limit in capacity.limits(scenario.network.nodes.names)], row),
        "week": _dates(scenario.settings.start, 7 * week),
        "units": capacity.units[row, week],
        "share": capacity.share[row, week],
        "kind": _named(KINDS, (capacity.ceiling + 2 * capacity.floor)[row, week]),
    }
    if capacity.prices:
        columns |= {name: part[row, week] for name, part in capacity.prices._asdict().items()}
    if len(capacity.loads) > 1:
        columns |= {
            name: pl.Series([getattr(load, name) for load in loads], dtype=pl.String) for name in LOAD
        }
    yield "capacity", pl.DataFrame(columns).rename({"units": "limit"} if len(capacity.loads) > 1 else {})
