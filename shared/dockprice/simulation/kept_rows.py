"""Turn an engine's records into the tables that were asked for, added up as far as their use allows.

A column `load_2` is in the measure of the request's third load. Figures are means over trials.
"""

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.model import NO_DAY, Catalogue, row_owners
from dockprice.scenario.usage import usage
from dockprice.simulation.arrival_chances import Orders, open_order_supply, open_orders
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Request, Rows, Shard

_MIXES = 8  # Products whose parts of each load are the same to the nearest eighth are purchased together.


def kept_rows(chain: SupplyChain, shard: Shard, request: Request, records: dict[str, np.ndarray]) -> Rows:
    catalogue = shard.catalogue

    def named(table: str, wanted: bool) -> pl.DataFrame | None:
        if not wanted:
            return None
        columns = {name: records[table][name].copy() for name in records[table].dtype.names or ()}
        return pl.DataFrame(columns | {"product": catalogue.names.gather(records[table]["product"])})

    rows = Rows(
        orders=named("orders", request.keep_orders),
        decisions=named("decisions", request.keep_decisions),
        stock=named("stock", request.keep_closing),
        open_orders=named("open_orders", request.keep_closing),
    )
    if not request.keep_orders:
        return rows
    used, lines = usage(catalogue, request.loads), records["lines"].compress(records["lines"]["units"] > 1e-7)
    return rows._replace(
        purchases=_purchases(chain, catalogue, request, lines, used),
        trucks=_trucks(chain, shard, lines.compress(lines["day"] < 7 * chain.weeks), used),
        early=_early(catalogue, lines[lines["early"] > 0]),
    )


def grouped(*keys: Ints) -> tuple[Ints, Ints]:
    """The first row with each combination of keys, and each row's combination. Their order is fixed."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys if len(combined) else ():
        key = key - key.min()
        if (int(combined.max()) + 1) * (int(key.max()) + 1) >= 2**62:
            combined, key = (np.unique(part, return_inverse=True)[1] for part in (combined, key))
        combined = combined * (key.max() + 1) + key
    distinct, group = np.unique(combined, return_inverse=True)  # `return_index` would take a far slower sort.
    first = np.full(len(distinct), len(group))
    np.minimum.at(first, group, np.arange(len(group)))
    return first, group


def _sums(name: str, group: Ints, values: Floats) -> dict[str, Floats]:
    return {
        f"{name}_{load}": np.bincount(group, column).astype(float) for load, column in enumerate(values.T)
    }


def _purchases(
    chain: SupplyChain, catalogue: Catalogue, request: Request, lines: np.ndarray, used: Floats
) -> pl.DataFrame:
    """`vendors` (a list, as in `delivers_like`), `day`, `early_weeks`, `mix`, and the sum of each load."""
    supply, product = catalogue.supply, lines["product"]
    counts = np.diff(supply.start)
    padded = supply.delivers_like[
        supply.start[:-1, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1), 0
    ]
    first_with, vendor_set = grouped(*padded.T)
    vendors = pl.Series(padded[first_with]).arr.to_list().list.unique().list.sort()

    scaled = used * [load.scale * (load.limited and load.flow == "receive") for load in request.loads]
    steps = np.rint(_MIXES * scaled / np.maximum(scaled.sum(axis=1, keepdims=True), 1e-300)).astype(np.int64)
    mix = (steps * (_MIXES + 1) ** (np.arange(steps.shape[1]) % 19)).sum(axis=1)[lines["supply"]]
    spare_days = catalogue.known_handling().shelf_life_days - catalogue.products.review_days
    weeks = np.fmin(spare_days // 7, chain.settings.ahead_weeks).clip(0).astype(np.int64)[product]
    first, group = grouped(vendor_set[product], lines["day"], weeks, mix)
    keys = {"day": lines["day"][first], "early_weeks": weeks[first], "mix": mix[first]}
    loads = _sums("load", group, lines["units"][:, None] * used[lines["supply"]])
    return pl.DataFrame({"vendors": vendors.gather(vendor_set[product[first]]), **keys, **loads})


def _trucks(chain: SupplyChain, shard: Shard, lines: np.ndarray, used: Floats) -> pl.DataFrame:
    """What travels together, open orders included: the columns of `Orders`, and for each load three sums.

    They are the `load`, and the sums over its products of their `variance` and their mean `square`.
    """
    catalogue, supply = shard.catalogue, shard.catalogue.supply
    weeks = np.minimum(lines["day"] // 7, supply.delivers_like.shape[1] - 1)
    new = Orders(
        supply.vendor[lines["supply"]],
        supply.delivers_like[lines["supply"], weeks],
        lines["node"],
        lines["day"] + lines["extra_days"],
        np.full(len(lines), NO_DAY),
    )
    keys = {
        name: np.append(ours, theirs)
        for name, ours, theirs in zip(Orders._fields, new, open_orders(chain, catalogue), strict=True)
    }
    first, group = grouped(*keys.values())
    own, placed = open_order_supply(catalogue), catalogue.open_orders.units.astype(float)
    rows = np.where(own < 0, supply.start[row_owners(catalogue.open_orders.start)], own)
    each = used[np.append(lines["supply"], rows)]
    units, square = np.append(lines["units"], placed)[:, None], np.append(lines["square"], placed**2)[:, None]
    return pl.DataFrame(
        {name: key[first] for name, key in keys.items()}
        | _sums("load", group, shard.weight * each * units)
        | _sums("variance", group, shard.weight * each**2 * np.maximum(square - units**2, 0))
        | _sums("square", group, shard.weight * each**2 * square)
    )


def _early(catalogue: Catalogue, lines: np.ndarray) -> pl.DataFrame:
    """`vendor`, `category` and the `week` of the order, with the `units` bought early and their `value`."""
    category = catalogue.known_handling().category.gather(lines["product"])
    vendor, week = catalogue.supply.vendor[lines["supply"]], lines["day"] // 7
    first, group = grouped(vendor, category.rank("dense").fill_null(0).to_numpy().astype(np.int64), week)
    value = lines["early"] * catalogue.supply.unit_cost[lines["supply"]]
    sums = {"units": np.bincount(group, lines["early"]), "value": np.bincount(group, value)}
    keys = {"vendor": vendor[first], "category": category.gather(first), "week": week[first]}
    return pl.DataFrame(keys | {name: total.astype(float) for name, total in sums.items()})
