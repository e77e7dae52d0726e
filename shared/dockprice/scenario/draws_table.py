"""The table `freight_draws`: equally likely factors on the freight in `sourcing`."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats
from dockprice.scenario.references import Names, drop_repeats, floats, ints, resolve
from dockprice.tables import Table

_ROUTE, _COSTS = ["_vendor", "_node"], ("cost_per_unit", "cost_per_weight")
_SAME = 1e-6  # as a part of the freight


def check_draws(draws: Table, sourcing: Table, names: Mapping[str, Names]) -> None:
    """`sourcing` may have been edited since `calibrate` wrote the draws."""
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
    _drop_outdated(draws, sourcing.frame)


def _drop_outdated(draws: Table, sourcing: pl.DataFrame) -> None:
    """A vendor's routes are drawn together, so a change to one of them outdates the draws of all."""
    rows = draws.frame.join(
        sourcing.select(*_ROUTE, *_COSTS), on=_ROUTE, suffix="_now", maintain_order="left"
    )
    changed = rows.filter(
        pl.any_horizontal(
            (pl.col(f"{name}_now") - pl.col(name)).abs() > _SAME * pl.col(name) for name in _COSTS
        )
    )
    message = (
        "the freight from {vendor} to {node} in sourcing has changed since these draws were made. That "
        "vendor's draws are ignored, and its freight is taken as certain until you calibrate again"
    )
    draws.warn(changed, message, code="rows-left-out")
    outdated = pl.col("_vendor").is_in(changed["_vendor"].implode())
    draws.frame = draws.frame.with_columns(factor=pl.when(outdated).then(1.0).otherwise("factor"))


def build_draws(draws: pl.DataFrame, sourcing: pl.DataFrame) -> Floats | None:
    """`[draw, row of sourcing]`. A route with no row in a draw has its stated freight there."""
    routes = sourcing.select(_ROUTE).with_row_index("route")
    rows = draws.with_columns(pl.col("draw").rank("dense") - 1).join(routes, on=_ROUTE)
    if (rows["factor"] == 1).all():
        return None
    factors = np.ones((draws["draw"].n_unique(), len(routes)))
    factors[ints(rows["draw"]), ints(rows["route"])] = floats(rows["factor"])
    return factors


def draw_rows(factors: Floats, sourcing: pl.DataFrame) -> pl.DataFrame:
    """The table that `build_draws` reads as these factors."""
    route, draw = np.nonzero(np.broadcast_to((factors != 1).any(axis=0), factors.shape).T)
    rows = sourcing[route].with_columns(draw=draw + 1, factor=factors[draw, route])
    return rows.select("vendor", "node", "draw", "factor", *_COSTS)
