"""The table of purchase orders, with the headers and status words of the usual ERPs."""

from dockprice.scenario.limits import MEASURES
from dockprice.tables import Column, TableSpec

# The columns of a search's orders.csv. Such orders are drafts, which nobody has placed yet.
SEARCH_HEADERS = {"product", "vendor", "node", "order_date", "units", "expected_on"}

# A line's status, in lower case and without spaces. Any other status means that it is still to come.
STATUSES = {
    "cancelled": (
        *("cancelled", "canceled", "cancel", "cancelledbyvendor", "void", "voided", "deleted", "rejected"),
        *("rejectedbysupervisor", "storniert", "annule", "cancelado"),
    ),
    "received": (
        *("received", "fullyreceived", "completelyreceived", "delivered", "fullydelivered", "closed"),
        *("complete", "completed", "pendingbill", "fullybilled", "invoiced", "finished", "full"),
    ),
    "locked": ("locked", "done", "firm", "firmed", "frozen", "shipped", "intransit", "dispatched"),
    "open": (
        *("open", "draft", "new", "planned", "released", "approved", "confirmed", "ordered", "sent"),
        "active",
        *("pending", "rfq", "rfqsent", "toapprove", "purchase", "purchaseorder", "pendingapproval"),
        *("pendingprepayment", "pendingreceipt", "pendingsupervisorapproval", "partial", "notreceived"),
        *("partreceived", "partiallyreceived", "pendingbillingpartiallyreceived"),
        "approvedbysupervisorpendingreceipt",
    ),
}
_YES = ("y", "true", "t", "1", "1.0", "x", "ja", "j", "oui", "si", "wahr", "vrai")
_NO = ("n", "false", "f", "0", "0.0", "nein", "non", "falsch", "faux")


def _text(name: str, *synonyms: str) -> Column:
    return Column(name, required=False, synonyms=synonyms)


def _date(name: str, *synonyms: str) -> Column:
    return Column(name, "date", False, synonyms=synonyms)


def _amount(name: str, *synonyms: str) -> Column:
    unit = "units" if name in ("units", "received", "open_units") else None
    return Column(name, "number", False, minimum=0, synonyms=synonyms, unit=unit)  # type: ignore[arg-type]


def _flag(name: str, *synonyms: str, yes: tuple[str, ...] = (), no: tuple[str, ...] = ()) -> Column:
    return Column(name, "keyword", False, synonyms=synonyms, keywords={"yes": _YES + yes, "no": _NO + no})


ORDERS = TableSpec(
    "orders",
    (
        _text(
            "order",
            *("purchase order", "po", "purchasing document", "purchasing doc", "purch doc", "ebeln"),
            *("order reference", "order ref", "po reference", "po num", "document", "tranid", "reference"),
            "no",
        ),
        Column(
            "node",
            may_be_empty=True,
            synonyms=("plant", "werks", "deliver to", "picking type", "ship to", "destination"),
        ),
        Column(
            "due_on",
            "date",
            may_be_empty=True,
            synonyms=(
                *("due date", "due", "expected on", "expected receipt date", "expected arrival"),
                *("delivery date", "order lines/expected arrival", "scheduled delivery date"),
                *("item delivery date", "deliv date", "eindt", "expected delivery date", "expected delivery"),
                *("expected date", "date planned", "eta", "planned receipt date", "promised receipt date"),
                *("scheduled date", "receipt date", "date due", "due date/receive by", "receive by"),
                *("promised date", "requested receipt date", "arrival date"),
            ),
        ),
        _text(
            "vendor",
            *("supplier", "buy-from vendor", "vendor/supplying plant", "supplier/supplying plant", "lifnr"),
            *("name of vendor", "name of supplier", "partner", "entity", "main line name", "name"),
        ),
        _text("product", "material", "matnr", "sku", "order lines/product", "order line/product id"),
        _text(
            "category", "product category", "item category code", "material group", "product group", "matkl"
        ),
        _amount(
            "units",
            *("scheduled quantity", "quantity", "qty", "order quantity", "order qty", "quantity ordered"),
            *("ordered quantity", "qty ordered", "ordered qty", "units ordered", "po quantity", "menge"),
            *("order lines/quantity", "order line/product qty", "product qty", "line item quantity"),
        ),
        _amount("cases", "cartons", "case count", "case qty", "total cases", "number of cases"),
        _amount("pallets", "plts", "pallet count", "total pallets", "number of pallets", "no of pallets"),
        _amount("weight", "total weight", "line weight"),
        _amount("volume", "total volume", "line volume", "cube"),
        _amount("hours", "labour hours", "labor hours", "receiving hours"),
        _amount(
            "received",
            *("quantity received", "received quantity", "qty received", "received qty", "units received"),
            *("quantity fulfilled/received", "quantity delivered", "qty delivered", "delivered qty", "wemng"),
            *("order lines/received qty", "order lines/received", "order line/qty received", "gr quantity"),
        ),
        _amount(
            "open_units",
            *("open quantity", "open qty", "outstanding quantity", "outstanding qty", "quantity remaining"),
            *("remaining quantity", "remaining qty", "still to be delivered (qty)", "quantity outstanding"),
        ),
        _amount(
            "value",
            *("line value", "line item value", "net order value", "net value", "netwr", "line amount"),
            *("order lines/subtotal", "subtotal", "order value", "amount", "untaxed amount", "total"),
        ),
        _date(
            "ordered_on",
            *("order date", "po date", "date ordered", "confirmation date", "document date", "bedat"),
            *("date order", "trandate", "date"),
        ),
        _date("earliest_on", "earliest", "earliest date", "earliest delivery date", "not before"),
        _date("latest_on", "latest", "latest date", "latest delivery date", "not after"),
        _flag("locked", "firm", "firmed", "fixed", "frozen", yes=("locked", "firm"), no=("unlocked", "open")),
        _text("other_nodes", "other sites", "other locations", "alternative nodes", "alternate locations"),
        _text("status", "line status", "order status", "po status", "state"),
        _text("receipt_status", "delivery status"),
        _flag("cancelled", "canceled", "deletion indicator", "deleted", "loekz", yes=("l",), no=("s",)),
        _flag("complete", "delivery completed", "deliv compl", "elikz", "completely received", "closed"),
        # A run writes these two, so that the next one knows what the new dates no longer show.
        Column("delivery_part", "integer", False),
        _date("overdue_since"),
    ),
    one_of=(("order", "vendor"),),
    lenient=True,  # A cancelled line may hold anything, so `book.py` decides which faults matter.
)
AMOUNTS = (*MEASURES, "value")
