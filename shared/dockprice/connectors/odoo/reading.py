"""Which of Odoo's records count, and what they mean."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from dockprice.connectors.odoo.client import Client, Domain, Fields, Record, fields
from dockprice.connectors.odoo.docks import Dock
from dockprice.connectors.rows import Line, Receipt, Records, Sale, Stock

ORDER, LINE, MOVE, TRANSFER = "purchase.order", "purchase.order.line", "stock.move", "stock.picking"
_OPEN = ("state", "not in", ["done", "cancel"])
# From a vendor, a subcontractor or transit. Drop shipments and the later steps of a receipt are not.
_UNLOADED = [
    ("location_id.usage", "in", ["supplier", "transit", "internal"]),
    ("location_id.warehouse_id", "=", False),
    ("location_dest_id.warehouse_id", "!=", False),
]
_DRAFT_GOODS = [
    ("order_id.state", "in", ["draft", "sent", "to approve"]),
    ("order_id.picking_type_id.default_location_dest_id.warehouse_id", "!=", False),
    ("product_id.type", "=", "consu"),
    ("product_uom_qty", ">", 0),
    ("move_ids", "not any", [_OPEN]),
]
_KILOGRAMS, _CUBIC_METRES = {"kg": 1, "lb": 0.45359237}, {"m³": 1, "ft³": 0.028316846592}

_PLACE = fields("usage", "warehouse_id")
_UNIT = fields("factor")
_PRODUCT = fields("default_code", "display_name", uom_id=_UNIT)
_GOODS = _PRODUCT | fields("weight", "volume", "weight_uom_name", "volume_uom_name")
_VENDOR = fields("email", commercial_partner_id=fields("name", "email"))
_ORDER = fields("name", "locked", "date_approve", "date_order", "currency_rate", partner_id=_VENDOR)
_PRICED = ("product_id", "product_uom_qty", "price_subtotal")
_DRAFT = fields(
    *_PRICED[1:],
    *("date_planned", "product_qty", "qty_received", "orderpoint_id", "move_dest_ids", "location_final_id"),
    product_id=_GOODS,
    order_id=_ORDER | fields(picking_type_id=fields(default_location_dest_id=_PLACE)),
)
_MOVE = fields(
    *("date", "product_qty", "reference"),
    product_id=_GOODS,
    location_id=_PLACE,
    location_dest_id=_PLACE,
    picking_id=fields(partner_id=_VENDOR),
)


class Own(NamedTuple):
    """What writing needs to know of a line."""

    dock: Dock
    document: tuple[str, int]  # its order, or else its transfer
    line_id: int | None = None
    tied_to_site: bool = False


class Reader:
    def __init__(self, client: Client, docks: Mapping[int, Dock]) -> None:
        self._client, self._docks = client, docks

    def lines(self, drafts: Domain = (), moves: Domain = ()) -> Iterator[list[Line]]:
        """Drafts come first, so that an order which is confirmed meanwhile is there once."""
        seen: set[int] = set()
        for page in self._client.pages(LINE, [*_DRAFT_GOODS, *drafts], _DRAFT):
            seen.update(line["id"] for line in page)
            yield [self._draft(line) for line in page if line["product_qty"] > line["qty_received"]]
        dated: set[int] = set()
        wanted = _MOVE | fields(purchase_line_id=fields(*_PRICED, "date_planned", order_id=_ORDER))
        for page in self._client.pages(MOVE, [*_UNLOADED, _OPEN, ("product_qty", ">", 0), *moves], wanted):
            yield [self._move(move, dated) for move in page if _id(move["purchase_line_id"]) not in seen]

    def receipts(self, since: date | None) -> Iterator[list[Receipt]]:
        wanted = _MOVE | fields("date_deadline", purchase_line_id=fields(*_PRICED, order_id=_ORDER))
        for page in self._done(_UNLOADED, wanted, since):
            yield [row for row in map(self._receipt, page) if row.received_on >= (since or date.min)]

    def sales(self, since: date | None) -> Iterator[list[Sale]]:
        """The moves, and not the sales orders, since a till's sales and returns have no order."""
        sold = ["&", ("location_id.warehouse_id", "!=", False), ("location_dest_id.usage", "=", "customer")]
        back = ["&", ("location_dest_id.warehouse_id", "!=", False), ("location_id.usage", "=", "customer")]
        wanted = fields("date", product_id=_PRODUCT, location_id=_PLACE, location_dest_id=_PLACE)
        if self._client.has(MOVE, "sale_line_id"):
            unit = self._client.name_of("sale.order.line", "product_uom_id", "uom_id")
            wanted |= fields(sale_line_id=fields(*_PRICED, order_id=fields("currency_rate"), **{unit: _UNIT}))
        for page in self._done(["|", *sold, *back], wanted, since):
            yield [row for row in map(self._sale, page) if row.date >= (since or date.min)]

    def stock(self) -> Iterator[list[Stock]]:
        domain = [
            ("location_id.usage", "=", "internal"),
            ("location_id.warehouse_id", "!=", False),
            ("quantity", "!=", 0),
        ]
        wanted = fields("quantity", product_id=_PRODUCT, location_id=_PLACE)
        for page in self._client.pages("stock.quant", domain, wanted):
            yield [
                Stock(
                    product=_name(q["product_id"]),
                    node=self._dock(q["location_id"]).name,
                    units=q["quantity"],
                )
                for q in page
            ]

    def _draft(self, line: Record) -> Line:
        order, due = line["order_id"], line["date_planned"]
        dock = self._dock(order["picking_type_id"]["default_location_dest_id"])
        # A confirmed order can be cancelled and made a draft again after some of it has come.
        units = line["product_uom_qty"] * (1 - line["qty_received"] / line["product_qty"])
        tied = bool(line["orderpoint_id"] or line["move_dest_ids"] or line["location_final_id"])
        return Line(
            **_goods(line["product_id"], units, dock),
            **_purchase(line, line["product_id"], dock),
            due_on=dock.day(due),
            status="locked" if order["locked"] else "draft",
            email=_email(order["partner_id"]),
            erp_key=f"line-{line['id']}",
            records={
                f"{LINE},{line['id']}": {"date_planned": due},
                f"{ORDER},{order['id']}": {"picking_type_id": order["picking_type_id"]["id"]},
            },
            own=Own(dock, (ORDER, order["id"]), line["id"], tied),
        )

    def _move(self, move: Record, dated: set[int]) -> Line:
        """A line has one date. If it comes in several parts, that belongs to the first; `dated` has those."""
        line, dock = move["purchase_line_id"], self._dock(move["location_dest_id"])
        records: Records = {f"{MOVE},{move['id']}": {"date": move["date"]}}
        line_day = None
        if line:
            order = line["order_id"]
            own, partner, locked = (
                Own(dock, (ORDER, order["id"]), line["id"]),
                order["partner_id"],
                order["locked"],
            )
            if line["id"] not in dated:
                dated.add(line["id"])
                records[f"{LINE},{line['id']}"] = {"date_planned": line["date_planned"]}
                line_day = dock.day(line["date_planned"])
        else:
            own, partner = Own(dock, (TRANSFER, _id(move["picking_id"]))), _sender(move)
            # What is in transit follows the transfer that sends it.
            locked = move["location_id"]["usage"] != "supplier" or not move["picking_id"]
        return Line(
            **_goods(move["product_id"], move["product_qty"], dock),
            **_source(move, dock),
            due_on=dock.day(move["date"]),
            status="locked" if locked else "open",
            email=_email(partner),
            erp_key=f"move-{move['id']}",
            erp_line_day=line_day,
            records=records,
            own=own,
        )

    def _receipt(self, move: Record) -> Receipt:
        dock = self._dock(move["location_dest_id"])
        return Receipt(
            **_goods(move["product_id"], move["units"], dock),
            **_source(move, dock),
            due_on=dock.day(move["date_deadline"]) if move["date_deadline"] else None,
            received_on=dock.day(move["date"]),
        )

    def _sale(self, move: Record) -> Sale:
        line, product, price = move.get("sale_line_id"), move["product_id"], None
        back = move["location_id"]["usage"] == "customer"
        dock = self._dock(move["location_dest_id" if back else "location_id"])
        if line and line["product_id"] == product["id"]:  # A kit's parts have no price of their own.
            unit = line.get("product_uom_id") or line["uom_id"]
            price = _price(line, line["product_uom_qty"] * unit["factor"] / product["uom_id"]["factor"])
        units = -move["units"] if back else move["units"]
        return Sale(
            product=_name(product), node=dock.name, date=dock.day(move["date"]), units=units, price=price
        )

    def _done(self, domain: Domain, wanted: Fields, since: date | None) -> Iterator[list[Record]]:
        """Moves with their `units`. `product_qty` is only what was asked for."""
        unit = self._client.name_of(MOVE, "product_uom", "uom_id")
        # A day early, since the docks' days are not those of UTC.
        start = max(since or date.min, date(1900, 1, 2)) - timedelta(1)
        domain = [*domain, ("state", "=", "done"), ("quantity", ">", 0), ("date", ">=", f"{start} 00:00:00")]
        for page in self._client.pages(MOVE, domain, wanted | fields("quantity", **{unit: _UNIT})):
            for move in page:
                move["units"] = (
                    move["quantity"] * move[unit]["factor"] / move["product_id"]["uom_id"]["factor"]
                )
            yield page

    def _dock(self, place: Record) -> Dock:
        if place["warehouse_id"] not in self._docks:
            raise self._client.http.error("erp-rights", "hides a warehouse from this user")
        return self._docks[place["warehouse_id"]]


def _id(record: Record) -> int:
    return record["id"] if record else 0


def _name(product: Record) -> str:
    return product["default_code"] or product["display_name"]


def _goods(product: Record, units: float, dock: Dock) -> dict[str, Any]:
    """To Odoo, a weight that nobody has entered is 0."""
    return {
        "product": _name(product),
        "node": dock.name,
        "units": units,
        "weight": units * product["weight"] * _KILOGRAMS.get(product["weight_uom_name"], 0) or None,
        "volume": units * product["volume"] * _CUBIC_METRES.get(product["volume_uom_name"], 0) or None,
    }


def _purchase(line: Record, product: Record, dock: Dock) -> dict[str, Any]:
    order = line["order_id"]
    in_kit = line["product_id"] not in (product, product["id"])
    return {
        "order": order["name"],
        "line": str(line["id"]),
        "vendor": order["partner_id"]["commercial_partner_id"]["name"],
        "ordered_on": dock.day(order["date_approve"] or order["date_order"]),
        "unit_cost": None if in_kit else _price(line, line["product_uom_qty"]),
    }


def _source(move: Record, dock: Dock) -> dict[str, Any]:
    """A receipt that has no purchase order stands for one."""
    if move["purchase_line_id"]:
        return _purchase(move["purchase_line_id"], move["product_id"], dock)
    key, partner = f"move-{move['id']}", _sender(move)
    vendor = partner["commercial_partner_id"]["name"] if partner else "(no vendor)"
    return {"order": move["reference"] or key, "line": key, "vendor": vendor, "ordered_on": None}


def _sender(move: Record) -> Record:
    return move["picking_id"] and move["picking_id"]["partner_id"]


def _email(partner: Record) -> str | None:
    return (partner and (partner["email"] or partner["commercial_partner_id"]["email"])) or None


def _price(line: Record, units: float) -> float | None:
    return line["price_subtotal"] / (line["order_id"]["currency_rate"] or 1) / units if units else None
