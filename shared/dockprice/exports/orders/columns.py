"""The columns of order lines, and what each command needs of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from dockprice.exports import roles
from dockprice.exports.specs import WHEN
from dockprice.exports.synonyms import HEADERS
from dockprice.scenario.limits import MEASURES
from dockprice.tables import Column, TableSpec
from dockprice.tables.measures import UNIT_ROLES
from dockprice.tables.spec import Kind

AMOUNTS = (*MEASURES, "value")
# Each has a twin `base_…`, for an export that gives it in the product's base unit.
COUNTS = {"units": "base_units", "received": "base_received", "open_units": "base_open_units"}
PACKS = ("cases", "pallets")  # which an export may state as received or open
# A column of any header can be named as one of these, which say what has become of a line.
FLAGS = ("status", "receipt_status", "cancelled", "complete", "locked")
# `order_pallets` names an amount that is the whole order's, and `line_pallets` one that is the line's.
SCOPES = tuple(f"{scope}_{name}" for scope in ("order", "line") for name in AMOUNTS)
# The columns that a schedule adds to the user's rows, besides the window.
ADDED = ("new_node", "new_due_on", "reason", "schedule_reason")


def _column(name: str, kind: Kind = "text", meaning: str = "", pattern: str = "") -> Column:
    return Column(name, kind, False, synonyms=HEADERS.get(meaning or name, ()), pattern=pattern)


def _count(name: str, meaning: str = "", pattern: str = "") -> Column:
    return replace(_column(name, "number", meaning, pattern), unit="units", minimum=-1e12, maximum=1e12)


def _size(name: str, pattern: str = "") -> Column:
    return replace(_column(name, "number", pattern=pattern), minimum=0)


COLUMNS = (
    _column("order", meaning="order number"),
    _column("line", pattern=roles.LINE),
    _column("schedule_line"),
    _column("vendor", meaning="vendor of an order"),
    _column("vendor_name"),
    _column("node", meaning="node of an order"),
    *map(_column, ("product", "category", "shipment", "other_nodes")),
    _column("ordered_on", "date"),
    _column("due_on", "date", pattern=roles.DAY_EXPECTED),
    _column("confirmed_on", "date", pattern=roles.DAY_CONFIRMED),
    *(_column(name, "date") for name in ("first_due_on", "earliest_on", "latest_on")),
    _column("received_on", "date", pattern=roles.DAY_RECEIVED),
    _count("units", "units ordered", roles.OTHER_UNITS),
    _count("received", "units received", roles.RECEIVED_UNITS),
    _count("open_units", "units outstanding", roles.OUTSTANDING_UNITS),
    _count("cancelled_units", pattern=roles.CANCELLED_UNITS),
    _count("rejected_units", pattern=roles.REJECTED_UNITS),
    _count("base_units", pattern=roles.BASE_UNITS),
    _count("base_received", pattern=f"(?=.*{roles.BASE}){roles.RECEIVED_UNITS}"),
    _count("base_open_units", pattern=f"(?=.*{roles.BASE}){roles.OUTSTANDING_UNITS}"),
    _size("received_percent", roles.RECEIVED_PERCENT),
    *(_column(f"received_{pack}", "number", pattern=roles.received_in(pack)) for pack in PACKS),
    *(_column(f"open_{pack}", "number", pattern=roles.outstanding_in(pack)) for pack in PACKS),
    _column("unit", pattern=UNIT_ROLES["unit"]),
    _column("base_unit", pattern=UNIT_ROLES["base unit"]),
    _size("units_per_unit", UNIT_ROLES["units per unit"]),
    _size("units_divisor"),
    _size("units_per_case", UNIT_ROLES["units per case"]),
    *(_column(name, "number") for name in MEASURES[1:]),
    _column("value", "number", "value of a line"),
    *map(_size, ("unit_cost", "price_unit")),
    # A schedule writes these two, so that the next one knows what the new dates no longer show.
    _column("delivery_part", "integer"),
    _column("overdue_since", "date"),
)
_WINDOW = ("earliest_on", "latest_on", "other_nodes", "first_due_on", "overdue_since", "shipment")
_PRICES = ("unit_cost", "price_unit")
_RECEIPT_SHEETS = "(goods)?receipts?|received|deliveries|wareneingange?"


@dataclass(frozen=True)
class Use:
    """What one command wants of an export. It changes which columns are needed, and not what a row means."""

    name: str  # of the table, in messages and in `TABLE.NAME`
    section: str  # of a layout file
    needs: tuple[tuple[str, ...], ...]  # one column of each
    skips: tuple[str, ...] = ()  # known for what they are, but not read
    spares: tuple[str, ...] = ()  # A fault in these stops nothing.
    names: Mapping[str, str] = field(default_factory=dict)  # its own names for some columns
    synonyms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # further ones, such as `Date`
    extra: tuple[Column, ...] = ()
    sheets: str = "(open)?(purchase|purchasing)?(orders?|pos?)(lines?|items?|book)?|purchases|bestellungen"

    @cached_property
    def spec(self) -> TableSpec:
        columns = [replace(c, synonyms=(*c.synonyms, *self.synonyms.get(c.name, ()))) for c in COLUMNS]
        return TableSpec(
            self.name,
            (*columns, *self.extra),
            one_of=self.needs,
            others="raw",
            lenient=True,
            sheets=self.sheets,
        )

    @cached_property
    def nameable(self) -> TableSpec:
        """With every name for which a user may give a header."""
        others = map(Column, (*self.names.values(), *FLAGS, *SCOPES))
        return replace(self.spec, columns=(*self.spec.columns, *others))

    @property
    def looks_back(self) -> bool:
        """Whether it is for what has come. If so, a lone `Delivery date` is the day on which goods came."""
        return "received_on" in self.synonyms

    def key(self, name: str) -> str:
        """Under which a user gives this column's header."""
        return f"{self.name}.{self.names.get(name, name)}"


OPEN_ORDERS = Use(
    "orders",
    "orders",
    needs=(("due_on", "confirmed_on"), ("order", "vendor")),
    skips=_PRICES,
    spares=("ordered_on", "received_on", "first_due_on", "value"),
    synonyms={"ordered_on": ("date",)},
)
PAST_ORDERS = Use(
    "orders",
    "orders",
    needs=(("due_on", "confirmed_on"), ("received_on",), ("order", "vendor")),
    skips=_PRICES,
    spares=("ordered_on", "first_due_on", "value"),
    synonyms={"ordered_on": ("date",), "received_on": HEADERS["posted on"]},
)
PAST_RECEIPTS = replace(
    PAST_ORDERS,
    name="receipts",
    section="receipts",
    needs=PAST_ORDERS.needs[:2],
    skips=(*_PRICES, "value", "earliest_on", "latest_on", "other_nodes"),
    synonyms={"received_on": (*HEADERS["posted on"], "date")},
    sheets=_RECEIPT_SHEETS,
)
RECEIPTS_OF_ORDERS = replace(PAST_RECEIPTS, needs=(("received_on",), ("order",)))
PURCHASE_ORDERS = Use(
    "purchase_orders",
    "orders",
    needs=(("vendor",), ("ordered_on",), ("received_on", "received", "open_units", "due_on", "confirmed_on")),
    skips=(*_WINDOW, *MEASURES[1:]),
    names={
        "received_on": "delivered_on",
        "due_on": "expected_on",
        "open_units": "outstanding",
        "value": "amount",
    },
    synonyms={"ordered_on": ("date",), "received_on": HEADERS["posted on"]},
)
PLACED_ORDERS = Use(
    "orders",
    "orders",
    needs=(("vendor",), ("node",), ("ordered_on",), ("units", "base_units")),
    skips=(*_WINDOW, *_PRICES, *AMOUNTS[1:]),
    spares=("due_on", "confirmed_on", "received_on"),
    names={"ordered_on": "order_date"},
    synonyms={"ordered_on": ("date",)},
)
RECEIPTS = Use(
    "receipts",
    "receipts",
    needs=(
        ("node",),
        ("received_on", "week", "period", "month"),
        ("received", "units", "base_received", "base_units"),
    ),
    skips=(*_WINDOW, *_PRICES, "value"),
    spares=("ordered_on", "due_on", "confirmed_on"),
    names={"received_on": "date", "received": "units"},
    synonyms={"received_on": (*HEADERS["posted on"], "date", *HEADERS["received on"])},
    extra=WHEN[1:],
    sheets=_RECEIPT_SHEETS,
)
