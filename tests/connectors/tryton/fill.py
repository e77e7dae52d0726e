"""Fills an empty Tryton with the made-up company. It runs in Tryton's own environment."""

import sys
from collections import defaultdict
from decimal import Decimal

from trytond.pool import Pool
from trytond.transaction import Transaction

from tests.connectors.company import GOODS, NODES, ORDERS, PACK, SALES, STOCK, VENDORS, day
from tests.connectors.tryton.users import MODELS, PASSWORD


def make(model, **values):
    return Pool().get(model).create([values])[0]


def built_in(module, name):
    return Pool().get("ir.model.data").get_id(module, name)


def make_party(name, email=None):
    contacts = [{"type": "email", "value": email}] * bool(email)
    return make(
        "party.party", name=name, addresses=[("create", [{}])], contact_mechanisms=[("create", contacts)]
    )


def make_warehouse(name):
    zones = {
        f"{zone}_location": make("stock.location", name=f"{zone.title()} zone", type="storage").id
        for zone in ("input", "output", "storage")
    }
    return make("stock.location", name=name, type="warehouse", **zones)


def make_product(code):
    unit = built_in("product", "uom_unit")
    values = {"type": "service"}
    if code in GOODS:
        weight, volume, *_ = GOODS[code]
        values = {"type": "goods", "weight": weight * 1000, "weight_uom": built_in("product", "uom_gram")}
        values |= {"volume": volume * 1000, "volume_uom": built_in("product", "uom_liter")}
    values |= {"default_uom": unit, "purchasable": True, "purchase_uom": unit, "products": [("create", [{}])]}
    return make("product.template", name=code.title(), code=code, **values).products[0]


def make_users(company):
    def group(name, may_write):
        accesses = [{"model": model, "perm_read": True, "perm_write": may_write} for model in MODELS]
        accesses = [access | {"perm_create": False, "perm_delete": False} for access in accesses]
        return make("res.group", name=name, model_access=[("create", accesses)]).id

    read, write = group("Dockprice reads", False), group("Dockprice writes", True)
    own = {"companies": [("add", [company.id])], "company": company.id}
    for login, groups in {"dockprice": [write], "reader": [read], "guest": [], "gone": [read]}.items():
        user = {"name": login, "login": login, "password": PASSWORD, "active": login != "gone"}
        make("res.user", **user, **own, groups=[("add", groups)])
    stranger = {
        "name": "stranger",
        "login": "stranger",
        "password": PASSWORD,
        "companies": [],
        "company": None,
    }
    make("res.user", **stranger, groups=[("add", [read])])
    users = Pool().get("res.user")
    users.write(users.search([("login", "=", "admin")]), own)


class Filler:
    def __init__(self, company):
        self.company, self.unit = company, built_in("product", "uom_unit")
        category = built_in("product", "uom_cat_unit")
        size = {"factor": PACK, "rate": round(1 / PACK, 12), "rounding": 0.01, "digits": 2}
        self.dozen = make("product.uom", name="Dozen", symbol="dz", category=category, **size).id
        self.nodes = {name: make_warehouse(name) for name in NODES}
        self.vendors = {name: make_party(name, email) for name, email in VENDORS.items()}
        self.products = {code: make_product(code) for code in (*GOODS, "FREIGHT")}
        self.customer = make_party("Made-up customer")

    def buy(self, order):
        purchases, vendor = Pool().get("purchase.purchase"), self.vendors[order.vendor]
        direct = {"customer": self.customer.id, "delivery_address": self.customer.addresses[0].id}
        direct["drop_location"] = built_in("sale_supply_drop_shipment", "location_drop")
        purchase = make(
            "purchase.purchase",
            description=order.name,
            party=vendor.id,
            invoice_address=vendor.addresses[0].id,
            invoice_method="manual",
            warehouse=self.nodes[order.node].id,
            purchase_date=day(order.ordered_on),
            lines=[
                ("create", [*map(self.line, order.items), {"type": "comment", "description": "Ring first"}])
            ],
            **(direct if order.state == "drop shipment" else {}),
        )
        steps = {"draft": [], "sent": ["quote"], "cancelled": ["cancel"]}
        for step in steps.get(order.state, ["quote", "confirm", "process"]):
            getattr(purchases, step)([purchases(purchase.id)])
        if any(item.received for item in order.items):
            self.receive(purchases(purchase.id), order)

    def line(self, item):
        cost = GOODS[item.product][2] if item.product in GOODS else 40
        return {
            "product": self.products[item.product].id,
            "quantity": item.quantity,
            "unit": self.dozen if item.in_packs else self.unit,
            "unit_price": Decimal(cost * item.units // item.quantity),
            "delivery_date_edit": True,
            "delivery_date_store": day(item.day),
        }

    def receive(self, purchase, order):
        shipments, (item,), (move,) = Pool().get("stock.shipment.in"), order.items, purchase.moves
        move.write([move], {"quantity": item.received * item.quantity / item.units})
        shipment = make(
            "stock.shipment.in",
            supplier=purchase.party.id,
            warehouse=purchase.warehouse.id,
            warehouse_input=purchase.warehouse.input_location.id,
            warehouse_storage=purchase.warehouse.storage_location.id,
            effective_date=day(order.received_on),
            moves=[("add", [move.id])],
        )
        shipments.receive([shipments(shipment.id)])
        shipments.do([shipments(shipment.id)])
        purchase.process([type(purchase)(purchase.id)])

    def sell(self):
        """An opening count of stock makes it end at `STOCK`."""
        opening, moves = defaultdict(int, STOCK), []
        for order in ORDERS:
            for item in order.items:
                opening[item.product, order.node] -= item.received
        for product, node, when, units in SALES:
            opening[product, node] += units
            price = {"unit_price": Decimal(GOODS[product][3]), "currency": self.company.currency.id}
            moves.append(self.move(product, node, when, -units, "location_customer") | price)
        moves += [
            self.move(*key, -100, units, "location_lost_found") for key, units in opening.items() if units
        ]
        model = Pool().get("stock.move")
        model.do(model.create(moves))

    def move(self, product, node, when, units, other):
        ends = [built_in("stock", other), self.nodes[node].storage_location.id]
        source, destination = ends if units > 0 else reversed(ends)
        values = {"product": self.products[product].id, "unit": self.unit, "quantity": abs(units)}
        return values | {"from_location": source, "to_location": destination, "effective_date": day(when)}


def fill(database):
    Pool.start()
    Pool(database).init()
    with Transaction().start(database, 1, context={"_skip_warnings": True}) as transaction:
        currency = make("currency.currency", name="Euro", code="EUR", symbol="€")
        company = make("company.company", party=make_party("Made-up Kitchenware").id, currency=currency.id)
        make_users(company)
        with transaction.set_context(company=company.id):
            filler = Filler(company)
            for order in ORDERS:
                filler.buy(order)
            filler.sell()


if __name__ == "__main__":
    fill(sys.argv[1])
