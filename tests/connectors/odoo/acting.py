"""What a buyer does in Odoo. What Odoo then holds is read from its tables, and not through its API."""

import secrets
from contextlib import closing

import httpx2
import pytest

from dockprice.local.processes import LOOPBACK
from tests.connectors.company import Company
from tests.connectors.odoo.clocks import at_dock, stamp
from tests.connectors.odoo.server import is_installed, running

_TO_COME = """
SELECT l.order_id, p.default_code, w.name, m.date, m.product_qty
FROM stock_move m JOIN purchase_order_line l ON l.id = m.purchase_line_id
JOIN product_product p ON p.id = m.product_id
JOIN stock_location d ON d.id = m.location_dest_id JOIN stock_warehouse w ON w.id = d.warehouse_id
WHERE m.state NOT IN ('done', 'cancel')
AND m.location_id IN (SELECT id FROM stock_location WHERE usage = 'supplier')
UNION ALL
SELECT o.id, p.default_code, w.name, l.date_planned, l.product_uom_qty
FROM purchase_order_line l JOIN purchase_order o ON o.id = l.order_id
JOIN product_product p ON p.id = l.product_id
JOIN stock_picking_type t ON t.id = o.picking_type_id JOIN stock_warehouse w ON w.id = t.warehouse_id
WHERE o.state IN ('draft', 'sent') AND p.default_code IS NOT NULL
"""


class OdooCompany(Company):
    def __init__(self, server):
        self.server, self.database, self.ids = server, f"test_{secrets.token_hex(4)}", dict(server.orders)
        server.copy("company", self.database)
        self.address, self.secret = self.user("writer")
        self.reader, self.expired = self.user("reader"), self.user("expired")

    def close(self):
        self.server.drop(self.database)

    def user(self, login):
        return f"odoo+http://{login}@{LOOPBACK}:{self.server.port}/{self.database}", self.server.keys[login]

    def call(self, model, method, *ids, **arguments):
        headers = {"Authorization": f"bearer {self.server.keys['buyer']}", "X-Odoo-Database": self.database}
        url = f"http://{LOOPBACK}:{self.server.port}/json/2/{model}/{method}"
        answer = httpx2.post(
            url, json={"ids": ids, **arguments}, headers=headers, timeout=120, trust_env=False
        )
        assert answer.status_code == 200, answer.text
        return answer.json()

    def find(self, model, **equal):
        domain = [(name.replace("__", "."), "=", value) for name, value in equal.items()]
        return self.call(model, "search", domain=domain, order="id")

    def get(self, model, number, field):
        return self.call(model, "read", number, fields=[field], load=None)[0][field]

    def sql(self, statement, *values):
        return self.server.sql(self.database, statement, *values)

    def line(self, name, product):
        return self.find("purchase.order.line", order_id=self.ids[name], product_id__default_code=product)[0]

    def open_moves(self, name, product):
        return self.find("stock.move", purchase_line_id=self.line(name, product), state="assigned")

    def node(self, name):
        kind = self.get("purchase.order", self.ids[name], "picking_type_id")
        return self.get("stock.warehouse", self.get("stock.picking.type", kind, "warehouse_id"), "name")

    def number(self, name):
        return self.sql("SELECT name FROM purchase_order WHERE id = %s", self.ids[name])[0][0]

    def expected(self):
        names = {number: name for name, number in self.ids.items()}
        return [
            (names[order], product, node, at_dock(node, when).date(), round(units))
            for order, product, node, when, units in self.sql(_TO_COME)
        ]

    def notes(self, name):
        texts = """SELECT regexp_replace(body, '<[^>]*>', '', 'g') FROM mail_message
            WHERE model = 'purchase.order' AND res_id = %s AND body LIKE '%%Dockprice%%' ORDER BY id"""
        return [text for (text,) in self.sql(texts, self.ids[name])]

    def count_orders(self):
        return self.sql("SELECT count(*) FROM purchase_order")[0][0]

    def set_day(self, name, product, day):
        when = stamp(self.node(name), day)
        self.call("purchase.order.line", "write", self.line(name, product), vals={"date_planned": when})
        self.call("stock.move", "write", *self.open_moves(name, product), vals={"date": when})

    def set_units(self, name, product, units):
        line = self.line(name, product)
        old = self.call("purchase.order.line", "read", line)[0]
        quantity = units * old["product_qty"] / old["product_uom_qty"]
        values = {"product_qty": quantity, "date_planned": old["date_planned"]}
        self.call("purchase.order.line", "write", line, vals=values)

    def add_line(self, name, product, units, day):
        values = {
            "order_id": self.ids[name],
            "product_qty": units,
            "date_planned": stamp(self.node(name), day),
        }
        values["product_id"] = self.find("product.product", default_code=product)[0]
        self.call("purchase.order.line", "create", vals_list=[values])

    def confirm(self, name):
        self.call("purchase.order", "button_confirm", self.ids[name])

    def receive(self, name, product, units):
        self.validate(*self.open_moves(name, product), units)

    def validate(self, move, units):
        factor = self.get("uom.uom", self.get("stock.move", move, "product_uom"), "factor")
        self.call("stock.move", "write", move, vals={"quantity": units / factor, "picked": True})
        transfer = self.get("stock.move", move, "picking_id")
        self.call("stock.picking", "button_validate", transfer, context={"skip_backorder": True})
        assert self.get("stock.move", move, "state") == "done"

    def copy_order(self, name, copies):
        """In the database, with its lines, receipt and moves."""

        def copy(table, where, **changed):
            columns = """SELECT column_name FROM information_schema.columns
                WHERE table_name = %s ORDER BY ordinal_position"""
            values = ", ".join(
                (changed | {"id": "id + step"}).get(n, f'"{n}"') for (n,) in self.sql(columns, table)
            )
            steps = f"generate_series(1000, {1000 * copies}, 1000) step"
            self.sql(f"INSERT INTO {table} SELECT {values} FROM {table}, {steps} WHERE {where}")

        number, renamed = self.number(name), "name || '-' || step"
        copy("purchase_order", f"name = '{number}'", name=renamed)
        copy("purchase_order_line", f"order_id = {self.ids[name]}", order_id="order_id + step")
        copy("stock_picking", f"origin = '{number}'", name=renamed)
        copy(
            "stock_move",
            f"origin = '{number}'",
            **{n: f"{n} + step" for n in ("purchase_line_id", "picking_id")},
        )
        self.sql("ANALYZE")

    def is_write(self, path, body):
        return path.endswith(("/write", "/message_post"))


@pytest.fixture(scope="session")
def odoo_server():
    if not is_installed():
        pytest.skip("`make test-odoo` runs this")
    with running() as server:
        yield server


@pytest.fixture
def odoo(odoo_server):
    with closing(OdooCompany(odoo_server)) as company:
        yield company
