"""The made-up company in Tryton, as the suite acts on it. What it inspects, it reads from the database."""

import sqlite3
from contextlib import closing
from datetime import date

import pytest

from dockprice.connectors.address import Access, Address
from dockprice.connectors.tryton.session import Session
from tests.connectors.company import Company
from tests.connectors.tryton import server
from tests.connectors.tryton.users import PASSWORD

_FROM_LINES = """
    FROM purchase_line line JOIN purchase_purchase purchase ON purchase.id = line.purchase
    JOIN product_product product ON product.id = line.product
    JOIN product_template template ON template.id = product.template"""
_EXPECTED = f"""
    SELECT purchase.description, product.code, warehouse.name, move.planned_date, move.internal_quantity
    {_FROM_LINES} JOIN stock_move move ON move.origin = 'purchase.line,' || line.id
    JOIN stock_location warehouse ON warehouse.input_location = move.to_location
    WHERE move.state = 'draft'
    UNION ALL
    SELECT purchase.description, product.code, warehouse.name, line.delivery_date_store,
        line.quantity * unit.factor
    {_FROM_LINES} JOIN product_uom unit ON unit.id = line.unit
    JOIN stock_location warehouse ON warehouse.id = purchase.warehouse
    WHERE purchase.state IN ('draft', 'quotation') AND template.type = 'goods' AND line.delivery_date_edit"""


class TrytonCompany(Company):
    secret = PASSWORD

    def __init__(self, file, port):
        self.file, self.port, self.address = file, port, server.address("dockprice", port)
        self.reader = server.address("reader", port), PASSWORD
        self.expired = server.address("gone", port), PASSWORD
        self.call = Session(Address.parse(server.address("admin", port)), Access(PASSWORD)).call

    def query(self, sql, *values):
        with closing(sqlite3.connect(self.file, timeout=60)) as database, database:
            return database.execute(sql, values).fetchall()

    def purchase(self, name):
        return self.query("SELECT id FROM purchase_purchase WHERE description = ?", name)[0][0]

    def line(self, name, product):
        sql = f"SELECT line.id {_FROM_LINES} WHERE purchase.description = ? AND product.code = ?"
        return self.query(sql, name, product)[0][0]

    def moves(self, name, product):
        origin = f"purchase.line,{self.line(name, product)}"
        return [
            id_
            for (id_,) in self.query("SELECT id FROM stock_move WHERE origin = ? AND state = 'draft'", origin)
        ]

    def ship(self, name, moves, **values):
        """A draft supplier shipment."""
        sql = """SELECT party, warehouse, input_location, storage_location FROM purchase_purchase
            JOIN stock_location ON stock_location.id = warehouse WHERE purchase_purchase.id = ?"""
        names = "supplier", "warehouse", "warehouse_input", "warehouse_storage"
        values |= dict(zip(names, self.query(sql, self.purchase(name))[0], strict=True))
        return self.call("stock.shipment.in.create", [values | {"incoming_moves": [("add", moves)]}])

    def number(self, name):
        sql = "SELECT coalesce(number, 'Draft ' || id) FROM purchase_purchase WHERE description = ?"
        return self.query(sql, name)[0][0]

    def expected(self):
        return [(*names, date.fromisoformat(day), units) for *names, day, units in self.query(_EXPECTED)]

    def notes(self, name):
        sql = "SELECT message FROM ir_note WHERE resource = ? ORDER BY id"
        return [text for (text,) in self.query(sql, f"purchase.purchase,{self.purchase(name)}")]

    def count_orders(self):
        return self.query("SELECT count(*) FROM purchase_purchase")[0][0]

    def set_day(self, name, product, day):
        if moves := self.moves(name, product):
            self.call("stock.move.write", moves, {"planned_date": day})
        else:
            self.call("purchase.line.write", [self.line(name, product)], {"delivery_date_store": day})

    def set_units(self, name, product, units):
        values = {"quantity": units, "unit": self._unit()}
        if moves := self.moves(name, product):
            self.call("stock.move.write", moves, values)
        else:
            self.call("purchase.line.write", [self.line(name, product)], values)

    def add_line(self, name, product, units, day):
        ((id_,),) = self.query("SELECT id FROM product_product WHERE code = ?", product)
        line = {"purchase": self.purchase(name), "product": id_, "quantity": units, "unit": self._unit()}
        dated = {"delivery_date_edit": True, "delivery_date_store": day}
        self.call(
            "purchase.line.create", [line | dated | {"unit_price": {"__class__": "Decimal", "decimal": "1"}}]
        )

    def confirm(self, name):
        for step in ("quote", "confirm"):
            self.call(f"purchase.purchase.{step}", [self.purchase(name)])

    def receive(self, name, product, units):
        self.set_units(name, product, units)
        self.call("stock.shipment.in.receive", self.ship(name, self.moves(name, product)))

    def is_write(self, path, body):
        return b'.write"' in body or b'.create"' in body

    def _unit(self):
        return self.query("SELECT id FROM product_uom WHERE name = 'Unit'")[0][0]


@pytest.fixture(scope="session")
def tryton_server(tmp_path_factory):
    if not (server.HOME / "bin/trytond").exists():
        pytest.fail("Tryton is not installed; `make test-systems` installs it")
    folder = tmp_path_factory.mktemp("tryton")
    with server.running(folder) as port:
        yield folder / f"{server.DATABASE}.sqlite", port


@pytest.fixture
def tryton(tryton_server):
    """The server stays, and its database is put back."""
    file, port = tryton_server
    with closing(sqlite3.connect(server.company_file())) as clean, closing(sqlite3.connect(file)) as used:
        clean.backup(used)
    return TrytonCompany(file, port)
