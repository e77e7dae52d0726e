"""The order of dates and the decimal mark that an export's cells have shown. Tomorrow's may not show them."""

import polars as pl

from dockprice.exports.orders.opening import OrderExport
from dockprice.scenario.limits import MEASURES
from dockprice.tables.dates import date_readings
from dockprice.tables.texts import as_text

_DATES = ("due_on", "confirmed_on", "received_on", "ordered_on")
_MOST_DATES = 2000


def conventions(export: OrderExport) -> dict[str, str | None]:
    """`date_order` and `decimal_mark`, each None unless the cells show exactly one."""

    def texts(names: tuple[str, ...]) -> pl.Series:
        places = (place for name in names for place in export.choice.places.get(name, ()))
        cells = (export.rows.cells[str(place)] for place in places)
        own = (as_text(one.unique()) for one in cells if one.dtype == pl.String)
        return pl.concat([pl.Series(dtype=pl.String), *own]).drop_nulls().str.strip_chars()

    written = texts(_DATES).sort()
    dates = date_readings(written.filter(written.str.contains(r"^\d\d?[./-]\d\d?[./-]\d{4}"))[:_MOST_DATES])
    orders = [one for one in ("dmy", "mdy") if not dates[one].null_count()]
    numbers = texts(MEASURES)
    marks = [one for one in ".," if numbers.str.contains(rf"^[\d.,]*\d[{one}]\d\d?$").any()]
    return {
        "date_order": orders[0] if len(orders) == 1 else None,
        "decimal_mark": marks[0] if len(marks) == 1 else None,
    }
