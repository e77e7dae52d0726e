"""Find past deliveries among the files: for a schedule to learn from, and to replay."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from dockprice.base.problems import InputError
from dockprice.exports.orders.columns import PAST_RECEIPTS, PURCHASE_ORDERS, RECEIPTS, RECEIPTS_OF_ORDERS, Use
from dockprice.exports.orders.open_lines import read_open_lines
from dockprice.exports.orders.opening import has_columns_for
from dockprice.exports.orders.past_lines import read_past_lines
from dockprice.tables import ReadOptions, Source
from dockprice.web.work.files import Files

# Other commands have names of their own for some columns of these files.
_OWN_NAMES = {
    f"{use.name}.{theirs}": ours for use in (RECEIPTS, PURCHASE_ORDERS) for ours, theirs in use.names.items()
}


def past_deliveries(
    files: Files, roles: tuple[str, ...], table: str, use: Use = PAST_RECEIPTS
) -> tuple[Source, ReadOptions] | None:
    """The first of these files that has the columns for this `use`, and how to read it as this `table`."""
    for role in roles:
        options = files.options_for(role, *([""] if role == "orders" else []))
        columns = {
            f"{table}.{_OWN_NAMES.get(name, name.rpartition('.')[2])}": to
            for name, to in options.columns.items()
        }
        where = tuple(
            table + rule.removeprefix(role) if rule.startswith(f"{role}.") else rule for rule in options.where
        )
        options = replace(options, columns=columns, where=where)
        with suppress(InputError):
            if (source := files.table(role)) and has_columns_for(source, replace(use, name=table), options):
                return source, options
    return None


def to_replay(files: Files) -> tuple[Source, ReadOptions] | None:
    if not (found := past_deliveries(files, ("receipts", "orders", "purchase_orders"), "orders")):
        return None
    others = files.options_for("capacity", "closures", "vendors").columns
    return found[0], replace(found[1], columns={**others, **found[1].columns})


def to_learn_from(files: Files, options: ReadOptions) -> tuple[Source | None, ReadOptions]:
    """The receipts, and a schedule's `options` with what was chosen for them."""
    found = past_deliveries(files, ("receipts",), "receipts")
    if not (found := found or _with_days_due_in_the_orders(files, options)):
        return None, options
    where = (
        rule if rule.startswith("receipts.") else f"receipts.{rule}"
        for rule in found[1].where
        if not rule.startswith("orders.")
    )
    return found[0], replace(
        options, columns={**options.columns, **found[1].columns}, where=(*options.where, *where)
    )


def _with_days_due_in_the_orders(files: Files, options: ReadOptions) -> tuple[Source, ReadOptions] | None:
    """Receipts that give only their order's number, if the orders to schedule go back that far."""
    found = past_deliveries(files, ("receipts",), "receipts", RECEIPTS_OF_ORDERS)
    orders = files.table("orders")
    if found and orders:
        with suppress(InputError):
            book = read_open_lines(orders, options, date.min, set(), {}, "Dock")
            past = read_past_lines(found[0], RECEIPTS_OF_ORDERS, found[1], promises=book.read).lines
            return None if past.errors or past.frame.is_empty() else found
    return None
