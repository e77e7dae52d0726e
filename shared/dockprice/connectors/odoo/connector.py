"""The connector. It writes a line's date together with its move's, since only that moves the receipt."""

import html
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from dockprice.connectors.address import Access, Address
from dockprice.connectors.interface import ByHand, Erp
from dockprice.connectors.odoo.client import Client, fields
from dockprice.connectors.odoo.docks import WAREHOUSE, Dock, docks_of, stated_zones
from dockprice.connectors.odoo.reading import MOVE, ORDER, Own, Reader
from dockprice.connectors.rows import Line, Receipt, Records, Sale, Stock

_UPDATE = 1  # Odoo's command for writing to a record through the one that owns it


class Odoo(Erp):
    def __init__(self, address: Address, access: Access) -> None:
        address.allow_options("time_zone")
        self._zones = stated_zones(address.options.get("time_zone", ""))
        self._client = Client(address, access)

    @cached_property
    def _docks(self) -> dict[int, Dock]:
        return docks_of(self._client.read("stock.warehouse", [], WAREHOUSE), self._zones)

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self._client, self._docks)

    def open_lines(self) -> Iterator[Sequence[Line]]:
        yield from self._reader.lines()

    def receipts(self, since: date | None) -> Iterator[Sequence[Receipt]]:
        yield from self._reader.receipts(since)

    def sales(self, since: date | None) -> Iterator[Sequence[Sale]]:
        yield from self._reader.sales(since)

    def stock(self) -> Iterator[Sequence[Stock]]:
        yield from self._reader.stock()

    def look_up(self, keys: Collection[str]) -> Sequence[Line]:
        lines, moves = (
            [int(found[1]) for key in keys if (found := re.fullmatch(rf"{kind}-([0-9]{{1,9}})", key))]
            for kind in ("line", "move")
        )
        of_order = ["|", ("order_line", "in", lines), ("order_line.move_ids", "in", moves)]
        orderless = ["&", ("purchase_line_id", "=", False), ("picking_id.move_ids", "in", moves)]
        related = ["|", "|", ("id", "in", moves), ("purchase_line_id.order_id", "any", of_order), *orderless]
        return [
            line for page in self._reader.lines([("order_id", "any", of_order)], related) for line in page
        ]

    def moved(self, line: Line, node: str, day: date) -> Records:
        own: Own = line.own
        dock = own.dock if node == line.node else self._other_dock(line, node)
        values: Records = {}
        for record, held in line.records.items():
            if not record.startswith(f"{ORDER},"):
                values[record] = {name: dock.stamp(day, own.dock.clock(at)) for name, at in held.items()}
            elif dock != own.dock:
                values[record] = {"picking_type_id": dock.receipt_type}
        return values

    def _other_dock(self, line: Line, node: str) -> Dock:
        if line.status != "draft":
            raise ByHand("it is confirmed, so Odoo would leave its receipt at the old warehouse")
        if line.own.tied_to_site:
            raise ByHand("a reordering rule or another order needs it at its present warehouse")
        for dock in self._docks.values():
            if dock.name == node and dock.company == line.own.dock.company:
                return dock
        raise ByHand(f"the order's company has no warehouse {node}")

    def write(self, values: Records, lines: Sequence[Line]) -> None:
        """An order's site, lines and moves go in one call, so that they change together or not at all."""
        changes: dict[tuple[str, int], dict[str, Any]] = defaultdict(dict)
        for line in lines:
            own: Own = line.own
            for record in sorted(line.records.keys() & values.keys()):
                model, _, number = record.partition(",")
                change = values[record]
                if model == MOVE:
                    change = {"move_ids": [(_UPDATE, int(number), change)]}
                if model == ORDER:
                    changes[own.document].update(change)
                elif own.line_id:
                    changes[own.document].setdefault("order_line", []).append((_UPDATE, own.line_id, change))
                else:
                    changes[own.document].setdefault("move_ids", []).extend(change["move_ids"])
        for (model, document), change in changes.items():
            self._client.call(model, "write", ids=[document], vals=change)

    def note(self, line: Line, text: str) -> None:
        """An internal note, which Odoo mails to no vendor."""
        model, number = line.own.document
        log = [("model", "=", model), ("res_id", "=", number), ("body", "like", text.partition(" ")[0])]
        bodies = (message["body"] for message in self._client.read("mail.message", log, fields("body")))
        if not any(html.unescape(re.sub("<[^>]*>", "", body)).split() == text.split() for body in bodies):
            self._client.call(model, "message_post", ids=[number], body=text, subtype_xmlid="mail.mt_note")
