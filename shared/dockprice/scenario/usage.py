"""How much of each load one unit of a product makes: 1 / 48 of a pallet, say, or nothing that is chilled."""

from collections.abc import Sequence

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.scenario.limits import Load
from dockprice.scenario.model import Catalogue, by_week, row_owners

# The column of the products table that a measure needs, where it has no default.
NEEDS = {"pallets": "units_per_pallet", "volume": "volume", "hours": "receive_minutes"}


def usage(catalogue: Catalogue, loads: Sequence[Load]) -> Floats:
    """`[row of Supply, load]`, since a case is the vendor's."""
    owner = row_owners(catalogue.supply.start)
    used = np.ones((len(owner), len(loads)))
    for index, load in enumerate(loads):
        if load.measure == "cases":
            used[:, index] = 1 / catalogue.terms_by_vendor().case_pack
        elif load.measure != "units":
            used[:, index] = _per_unit(catalogue, load.measure)[owner]
        if load.category is not None:
            inside = catalogue.known_handling().category.eq_missing(load.category).to_numpy()
            used[~inside[owner], index] = 0.0
    return used


def scaled_loads(catalogue: Catalogue, loads: Sequence[Load], weeks: int) -> tuple[Load, ...]:
    """The loads, each with the units that one of its measure holds on average."""
    used = usage(catalogue, loads)[catalogue.supply.start[:-1]]
    demand = by_week(catalogue.forecasts.mean, weeks).sum(axis=1) + 1e-9
    scales = [
        demand[column > 0].sum() / (demand * column).sum() if column.any() else 1.0 for column in used.T
    ]
    return tuple(
        load if load.measure == "units" else load._replace(scale=float(scale))
        for load, scale in zip(loads, scales, strict=True)
    )


def _per_unit(catalogue: Catalogue, measure: str) -> Floats:
    handling = catalogue.known_handling()
    match measure:
        case "pallets":
            return 1 / handling.units_per_pallet
        case "volume":
            return handling.volume
        case "hours":
            return handling.receive_minutes / 60
    return catalogue.products.weight
