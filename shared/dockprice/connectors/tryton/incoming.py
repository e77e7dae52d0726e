"""Goods from vendors: stock moves, and the lines of purchases that have no moves yet."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from dockprice.connectors.rows import Line, Receipt, Records
from dockprice.connectors.tryton.catalogue import Catalogue
from dockprice.connectors.tryton.session import Record, Session

MOVE, SHIPMENT, LINE, PURCHASE = "stock.move", "stock.shipment.in", "purchase.line", "purchase.purchase"
_INCOMING = [("from_location.type", "=", "supplier"), ("to_location.type", "=", "storage")]
_GOODS = ("product", "unit", "unit_price", "currency", "to_location", "_timestamp")
_OF_MOVE = (*_GOODS, "internal_quantity", "planned_date", "effective_date", "origin", "shipment")
_OWN_DATE = ("delivery_date_edit", "delivery_date_store")
_OF_LINE = (*_GOODS, *_OWN_DATE, "quantity", "delivery_date", "purchase")
_OF_PURCHASE = ("number", "state", "party", "purchase_date", "delivery_date", "warehouse", "_timestamp")
_OF_SHIPMENT = ("number", "supplier", "planned_date", "_timestamp")


class Own(NamedTuple):
    """What writing needs to know of a line."""

    order: str  # the record that takes its notes
    timestamps: dict[str, str]  # by record
    may_change_node: bool = False


class Incoming:
    def __init__(self, session: Session, catalogue: Catalogue) -> None:
        self._session, self._catalogue = session, catalogue

    def without_moves(self, *domain: Any) -> Iterator[list[Line]]:
        """A confirmed purchase gets its moves when it is processed, which may be hours later."""
        waiting = [("purchase.state", "in", ["draft", "quotation", "confirmed"]), ("quantity", ">", 0)]
        goods = [("type", "=", "line"), ("product.type", "in", ["goods", "assets"])]
        for page in self._session.pages(LINE, [*waiting, *goods, *domain], _OF_LINE):
            self._catalogue.load((one["product"] for one in page), [one["to_location"] for one in page])
            purchases = self._session.by_id(PURCHASE, (one["purchase"] for one in page), _OF_PURCHASE)
            parties = self._parties([purchase["party"] for purchase in purchases.values()])
            yield [
                self._line(one, purchase := purchases[one["purchase"]], parties[purchase["party"]])
                for one in page
                if self._catalogue.is_storage(one["to_location"])
            ]

    def open_moves(self, *domain: Any) -> Iterator[list[Line]]:
        for page in self._moves([("state", "in", ["staging", "draft", "assigned"]), *domain]):
            yield [self._open_move(move) for move in page]

    def receipts(self, since: date | None) -> Iterator[list[Receipt]]:
        for page in self._moves([("state", "=", "done"), ("effective_date", ">=", since or date.min)]):
            yield [Receipt(**self._of_move(move), received_on=move["effective_date"]) for move in page]

    def _moves(self, domain: Sequence[Any]) -> Iterator[list[Record]]:
        """Each has the records of its `line`, `purchase`, `shipment` and `party`, or empty ones."""
        read = self._session.by_id
        for page in self._session.pages(MOVE, [*_INCOMING, ("quantity", ">", 0), *domain], _OF_MOVE):
            self._catalogue.load((one["product"] for one in page), [one["to_location"] for one in page])
            lines = read(LINE, ids_of(LINE, [one["origin"] for one in page]), [*_OWN_DATE, "purchase"])
            purchases = read(PURCHASE, (line["purchase"] for line in lines.values()), _OF_PURCHASE)
            shipments = read(SHIPMENT, ids_of(SHIPMENT, [one["shipment"] for one in page]), _OF_SHIPMENT)
            for move in page:
                move["line"] = next((lines[id_] for id_ in ids_of(LINE, [move["origin"]])), {})
                move["shipment"] = next((shipments[id_] for id_ in ids_of(SHIPMENT, [move["shipment"]])), {})
                move["purchase"] = purchases[move["line"]["purchase"]] if move["line"] else {}
                move["party"] = move["purchase"].get("party") or move["shipment"].get("supplier")
            parties = self._parties([move["party"] for move in page])
            yield [move | {"party": parties.get(move["party"], {})} for move in page]

    def _parties(self, ids: list[int]) -> dict[int, Record]:
        return self._session.by_id("party.party", filter(None, ids), ["rec_name", "email"])

    def _goods(self, record: Record, units: float, purchase: Record, party: Record) -> dict[str, Any]:
        return {
            "vendor": party.get("rec_name", "No vendor"),
            "product": self._catalogue.product(record["product"]),
            "node": self._catalogue.node(record["to_location"]),
            "ordered_on": purchase.get("purchase_date"),
            "units": units,
            "unit_cost": self._catalogue.price(record),
            **self._catalogue.sizes(record["product"], units),
        }

    def _line(self, line: Record, purchase: Record, party: Record) -> Line:
        own, order = f"{LINE},{line['id']}", f"{PURCHASE},{purchase['id']}"
        return Line(
            **self._goods(line, line["quantity"] * self._catalogue.units_in_one(line), purchase, party),
            order=purchase["number"] or f"Draft {purchase['id']}",
            line=str(line["id"]),
            due_on=line["delivery_date"],
            status="open" if purchase["state"] == "confirmed" else "draft",
            email=party["email"] or None,
            erp_key=own,
            records={own: _values(line, *_OWN_DATE), order: _values(purchase, "warehouse")},
            own=Own(
                order, {own: line["_timestamp"], order: purchase["_timestamp"]}, purchase["state"] == "draft"
            ),
        )

    def _of_move(self, move: Record) -> dict[str, Any]:
        line, purchase, shipment = move["line"], move["purchase"], move["shipment"]
        # Tryton gives a new move no date if the ordered one has passed, as it often has for a back-order.
        ordered = (
            line["delivery_date_store"] if line.get("delivery_date_edit") else purchase.get("delivery_date")
        )
        return self._goods(move, move["internal_quantity"], purchase, move["party"]) | {
            "order": purchase.get("number")
            or (_shipment_name(shipment) if shipment else f"Move {move['id']}"),
            "line": str(line["id"]) if line else f"move {move['id']}",
            "due_on": move["planned_date"] or shipment.get("planned_date") or ordered,
        }

    def _open_move(self, move: Record) -> Line:
        own, shipment = f"{MOVE},{move['id']}", move["shipment"]
        dated = ({f"{SHIPMENT},{shipment['id']}": shipment} if shipment else {}) | {own: move}
        records: Records = {name: _values(record, "planned_date") for name, record in dated.items()}
        order = f"{PURCHASE},{move['purchase']['id']}" if move["purchase"] else next(iter(dated))
        return Line(
            **self._of_move(move),
            status="open",
            shipment=_shipment_name(shipment) if shipment else None,
            email=move["party"].get("email") or None,
            erp_key=own,
            records=records,
            own=Own(order, {name: record["_timestamp"] for name, record in dated.items()}),
        )


def ids_of(model: str, references: Sequence[str | None]) -> list[int]:
    """Among references such as `stock.move,7`. One to no record has the id -1."""
    parts = (reference.partition(",") for reference in references if reference)
    return [int(id_) for name, _, id_ in parts if name == model and id_.isdecimal()]


def _shipment_name(shipment: Record) -> str:
    return f"Shipment {shipment['number'] or shipment['id']}"


def _values(record: Record, *names: str) -> dict[str, Any]:
    return {name: str(record[name]) if isinstance(record[name], date) else record[name] for name in names}
