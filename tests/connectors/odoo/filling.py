"""Enters the made-up company. It runs in Odoo's shell, and prints the users' keys and the orders' ids."""

import json
from datetime import datetime, timedelta
from itertools import groupby

from tests.connectors.company import GOODS, NODES, ORDERS, SALES, STOCK, VENDORS, day
from tests.connectors.odoo.clocks import DOCKS, USERS, stamp

_STOCK, _PURCHASE = "stock.group_stock_user", "purchase.group_purchase_user"
GROUPS = {
    "buyer": (
        "base.group_system",
        "base.group_allow_export",
        "stock.group_stock_manager",
        _PURCHASE,
        "sales_team.group_sale_manager",
    ),
    "writer": (_STOCK, _PURCHASE),
    "reader": (_STOCK,),
    "expired": (_STOCK, _PURCHASE),
    "purchaser": (_PURCHASE,),
    "salesman": (_STOCK, "sales_team.group_sale_salesman"),
}


def fill(env):
    filler = _Filler(env)
    orders = {order.name: filler.purchase(order) for order in ORDERS}
    filler.count(dict.fromkeys(STOCK, 10_000))
    filler.sell()
    filler.count(STOCK)
    keys = {login: _key(env, login) for login in GROUPS}
    env.cr.commit()
    print(json.dumps([keys, orders]))


def _key(env, login):
    groups = [env.ref(name).id for name in ("base.group_user", *GROUPS[login])]
    user = env["res.users"].create(
        {"name": login, "login": login, "tz": USERS.get(login), "group_ids": groups}
    )
    ends = datetime.now() + timedelta(-2 if login == "expired" else 30)
    return env["res.users.apikeys"].with_user(user).sudo()._generate(None, login, ends)


class _Filler:
    def __init__(self, env):
        self.env, partners = env, env["res.partner"]
        self.customer = partners.create({"name": "A customer"})
        self.vendors = {
            name: partners.create({"name": name, "email": mail}) for name, mail in VENDORS.items()
        }
        self.docks = {}
        for node in NODES:
            address = partners.create({"name": f"{node} dock", "tz": DOCKS[node][0]})
            values = {"name": node, "code": node.upper(), "partner_id": address.id}
            self.docks[node] = env["stock.warehouse"].create(values)
        # South receives and ships in two steps, of which only one is at the dock.
        self.docks["South"].write({"reception_steps": "two_steps", "delivery_steps": "pick_ship"})
        env.ref("product.decimal_volume").digits = 4
        self.products = {"FREIGHT": env["product.product"].create({"name": "Freight", "type": "service"})}
        for code, (weight, volume, cost, price) in GOODS.items():
            # With a price list, Odoo resets a line's date when it computes the price again.
            sellers = [(0, 0, {"partner_id": v.id, "price": cost, "delay": 3}) for v in self.vendors.values()]
            values = {"name": code.title(), "default_code": code, "is_storable": True, "seller_ids": sellers}
            values |= {"weight": weight, "volume": volume, "standard_price": cost, "list_price": price}
            self.products[code] = env["product.product"].create(values)

    def purchase(self, order):
        kind = self.docks[order.node].in_type_id
        values = {"partner_id": self.vendors[order.vendor].id, "picking_type_id": kind.id}
        if order.state == "drop shipment":
            kind = kind.search([("code", "=", "dropship")], limit=1)
            values |= {"picking_type_id": kind.id, "dest_address_id": self.customer.id}
        # The first of the past orders asks for more than came, and is closed short.
        short = order.name == "past 0"
        texts = [
            {"display_type": kind, "name": "Handle with care", "product_qty": 0}
            for kind in ("line_section", "line_note")
        ]
        lines = [*texts, *(self._line(item, order.node, 30 * short) for item in order.items)]
        ordered = stamp(order.node, day(order.ordered_on))
        values |= {"date_order": ordered, "order_line": [(0, 0, line) for line in lines]}
        made = self.env["purchase.order"].create(values)
        if order.state == "sent":
            made.state = "sent"
        elif order.state != "draft":
            made.button_confirm()
            made.date_approve = ordered
        if order.state == "cancelled":
            made.button_cancel()
        if order.items[0].received:
            move = made.picking_ids.move_ids
            move.quantity = order.items[0].received / move.product_uom.factor
            self._finish(move, stamp(order.node, day(order.received_on)), rest=not short)
        return made.id

    def _line(self, item, node, more):
        product = self.products[item.product]
        unit = self.env.ref("uom.product_uom_dozen") if item.in_packs else product.uom_id
        values = {"product_id": product.id, "product_qty": item.quantity + more, "product_uom_id": unit.id}
        values["price_unit"] = product.standard_price * unit.factor
        return values | {"date_planned": stamp(node, day(item.day))}

    def _finish(self, moves, when, rest=True):
        """With the steps that follow."""
        while moves:
            moves.picked = True
            moves.picking_id.with_context(cancel_backorder=not rest)._action_done()
            moves.date = when
            moves = moves.move_dest_ids.filtered(lambda move: move.state == "assigned")

    def sell(self):
        for (node, number), rows in groupby(sorted(SALES, key=lambda row: row[1:3]), lambda row: row[1:3]):
            lines = [(0, 0, {"product_id": self.products[p].id, "product_uom_qty": n}) for p, _, _, n in rows]
            values = {
                "partner_id": self.customer.id,
                "warehouse_id": self.docks[node].id,
                "order_line": lines,
            }
            order = self.env["sale.order"].create(values | {"user_id": self.env.ref("base.user_admin").id})
            order.action_confirm()
            order.date_order = stamp(node, day(number - 2))
            self._finish(order.picking_ids.move_ids, stamp(node, day(number)))

    def count(self, stock):
        for code in GOODS:
            for node, dock in self.docks.items():
                values = {"product_id": self.products[code].id, "location_id": dock.lot_stock_id.id}
                values["inventory_quantity"] = stock.get((code, node), 0)
                self.env["stock.quant"].with_context(inventory_mode=True).create(values)._apply_inventory()
