"""The table `freight_draws`: equally likely factors on the freight in `sourcing`."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scenario.references import Names, drop_repeats, floats, ints, resolve
from dockprice.tables import Table

_ROUTE = ["_vendor", "_node"]


def check_draws(draws: Table, sourcing: Table, names: Mapping[str, Names]) -> None:
    """A route may have been taken out of `sourcing` since `calibrate` wrote the draws."""
    for key in ("vendor", "node"):
        resolve(draws, key, names[key], unknown_is_error=False)
    drop_repeats(draws, "vendor", "node", "draw")
    if draws.errors or sourcing.errors or not len(draws.frame):
        return
    gone = draws.frame.join(sourcing.frame, on=_ROUTE, how="anti", maintain_order="left")
    draws.warn(gone, "sourcing has no route from {vendor} to {node}, so it is ignored", code="rows-left-out")
    if draws.frame["draw"].n_unique() == 1:
        message = "every row is of draw {draw}; give at least two draws, or put the freight in sourcing"
        draws.refuse(draws.frame.head(1), message, "draw", code="bad-value")


def build_draws(draws: pl.DataFrame, sourcing: pl.DataFrame) -> Floats | None:
    """`[draw, row of sourcing]`. A route with no row in a draw has its stated freight there."""
    routes = sourcing.select(_ROUTE).with_row_index("route")
    rows = draws.with_columns(pl.col("draw").rank("dense") - 1).join(routes, on=_ROUTE)
    if not len(rows):
        return None
    factors = np.ones((draws["draw"].n_unique(), len(routes)))
    factors[ints(rows["draw"]), ints(rows["route"])] = floats(rows["factor"])
    return factors


def draw_rows(factors: Floats, vendors: pl.Series, nodes: pl.Series) -> pl.DataFrame:
    """The table that `build_draws` reads as these factors. The names are by row of `sourcing`."""
    route, draw = np.nonzero(np.broadcast_to((factors != 1).any(axis=0), factors.shape).T)
    names = {"vendor": vendors.gather(route), "node": nodes.gather(route)}
    return pl.DataFrame(names | {"draw": draw + 1, "factor": factors[draw, route]})
