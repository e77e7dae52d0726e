"""The agreed changes, in the forms that take them into the ERP. Nothing else is ever in them."""

from typing import NamedTuple

import polars as pl

from dockprice.base.refusals import Conflict
from dockprice.exports.orders.updates import ErpFiles, erp_files
from dockprice.tables import ROW
from dockprice.workspace import book, changes, exports, intake
from dockprice.workspace.storage import Session

_LISTED = ("number", "vendor", "order", "line", "product", "node", "due_on", "new_node", "new_due_on")


class Agreed(NamedTuple):
    rows: pl.DataFrame  # the export's own, with `new_node` and `new_due_on`
    numbers: pl.Series  # of each row's change
    files: ErpFiles | None  # where the layout says what the ERP takes back


def lines(session: Session) -> pl.DataFrame:
    """Those that the ERP still has on their old day. The caller has caught up with the calendar."""
    agreed = changes.by_line(session, "state = 'agreed' AND new_due_on >= ?", str(session.today))
    found = book.lines(session).filter(pl.col("state").is_null()).join(agreed, on=["id", "node", "due_on"])
    return found.sort(ROW).select(ROW, *_LISTED)


def agreed(session: Session) -> Agreed:
    if not (export := exports.of_orders(session)):
        raise Conflict("There are no orders yet.")
    orders, moves = intake.read_again(session, export), lines(session)
    new, own = moves.select(ROW, "new_node", "new_due_on"), orders.export.rows
    rows = own._replace(cells=own.cells.join(new, on=ROW, how="semi").sort(ROW)).named()
    return Agreed(rows.with_columns(new.drop(ROW)), moves["number"], erp_files(orders, new))
