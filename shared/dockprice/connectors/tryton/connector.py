"""Which of Tryton's records hold a delivery's date, and how they are written."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import chain

from dockprice.connectors.address import Access, Address
from dockprice.connectors.interface import ByHand, Erp
from dockprice.connectors.rows import Line, Receipt, Records, Sale, Stock
from dockprice.connectors.tryton.catalogue import Catalogue
from dockprice.connectors.tryton.incoming import LINE, MOVE, PURCHASE, SHIPMENT, Incoming, ids_of
from dockprice.connectors.tryton.session import Session

_DATES = ("planned_date", "delivery_date_store")


class Tryton(Erp):
    def __init__(self, address: Address, access: Access) -> None:
        self._session = Session(address, access)
        self._catalogue = Catalogue(self._session)
        self._incoming = Incoming(self._session, self._catalogue)

    def close(self) -> None:
        self._session.close()

    def open_lines(self) -> Iterator[list[Line]]:
        seen: set[str] = set()  # A draft that is confirmed meanwhile would come twice.
        for page in self._incoming.without_moves():
            seen.update(line.line for line in page)
            yield page
        for page in self._incoming.open_moves():
            yield [line for line in page if line.line not in seen]

    def receipts(self, since: date | None) -> Iterator[list[Receipt]]:
        return self._incoming.receipts(since)

    def sales(self, since: date | None) -> Iterator[list[Sale]]:
        """As they were shipped, which covers every module that sells."""
        done = [("state", "=", "done"), ("effective_date", ">=", since or date.min)]
        catalogue, names = self._catalogue, ["product", "unit", "unit_price", "currency", "effective_date"]
        for ours, theirs, sign in (("from_location", "to_location", 1), ("to_location", "from_location", -1)):
            domain = [*done, (f"{ours}.type", "=", "storage"), (f"{theirs}.type", "=", "customer")]
            for page in self._session.pages(MOVE, domain, [*names, ours, "internal_quantity"]):
                catalogue.load((move["product"] for move in page), [move[ours] for move in page])
                yield [
                    Sale(
                        product=catalogue.product(move["product"]),
                        node=catalogue.node(move[ours]),
                        date=move["effective_date"],
                        units=sign * move["internal_quantity"],
                        price=catalogue.price(move),
                    )
                    for move in page
                ]

    def stock(self) -> Iterator[list[Stock]]:
        goods = [("type", "=", "goods"), ("consumable", "=", False)]
        for warehouse, node in self._catalogue.warehouses.items():
            for page in self._session.pages("product.product", goods, ["quantity"], locations=[warehouse]):
                held = {one["id"]: one["quantity"] for one in page if one["quantity"]}
                self._catalogue.load(held)
                yield [
                    Stock(product=self._catalogue.product(id_), node=node, units=n) for id_, n in held.items()
                ]

    def look_up(self, keys: Collection[str]) -> list[Line]:
        found: list[Line] = []
        if lines := ids_of(LINE, list(keys)):
            found += chain(*self._incoming.without_moves(("purchase.lines", "in", lines)))
        if moves := ids_of(MOVE, list(keys)):
            asked = list(chain(*self._session.pages(MOVE, [("id", "in", moves)], ["purchase", "shipment"])))
            related = [
                ("id", "in", moves),
                ("purchase", "in", list({move["purchase"] for move in asked} - {None})),
                ("shipment", "in", list({move["shipment"] for move in asked} - {None})),
            ]
            found += chain(*self._incoming.open_moves(["OR", *(one for one in related if one[2])]))
        return found

    def moved(self, line: Line, node: str, day: date) -> Records:
        if node != line.node and not line.own.may_change_node:
            raise ByHand(
                "only a draft can go to another warehouse; amend the purchase, and then set its date"
            )
        if not ids_of(LINE, [line.erp_key]):
            return {record: {"planned_date": str(day)} for record in line.records}
        order = line.records[line.own.order]
        return {
            # Without the flag, the date is accepted and ignored.
            line.erp_key: {"delivery_date_edit": True, "delivery_date_store": str(day)},
            line.own.order: order if node == line.node else {"warehouse": self._warehouse(node)},
        }

    def write(self, values: Records, lines: Sequence[Line]) -> None:
        """Each model takes one call, and so one transaction."""
        timestamps = {record: time for line in lines for record, time in line.own.timestamps.items()}
        for model in (PURCHASE, LINE, SHIPMENT, MOVE):
            actions: list[object] = []
            for id_ in ids_of(model, list(values)):
                own = values[f"{model},{id_}"]
                actions += [[id_], own | {n: date.fromisoformat(own[n]) for n in _DATES if own.get(n)}]
            if actions:
                self._session.call(f"{model}.write", *actions, _timestamp=timestamps)
                if model == SHIPMENT:  # That has checked its moves, and written to them.
                    timestamps = {}

    def note(self, line: Line, text: str) -> None:
        note = {"resource": line.own.order, "message": text}
        if not self._session.call(
            "ir.note.search", [(n, "=", value) for n, value in note.items()], 0, 1, None
        ):
            self._session.call("ir.note.create", [note])

    def _warehouse(self, node: str) -> int:
        found = [id_ for id_, name in self._catalogue.warehouses.items() if name == node]
        if len(found) != 1:
            raise ByHand(f"the ERP has {len(found)} warehouses named {node}")
        return found[0]
