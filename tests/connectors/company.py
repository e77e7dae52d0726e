"""The made-up company that every ERP is filled with, and what the suite needs to do in an ERP.

Days count from a Monday that is at least a week ahead, since an ERP may refuse a date that has passed.
"""

from abc import ABC, abstractmethod
from datetime import date, timedelta
from typing import NamedTuple

MONDAY = date.today() + timedelta(14 - date.today().weekday())
NODES = ("North", "South")
VENDORS = {"Acme": "orders@acme.example", "Birch & Söhne": "desk@birch.example", "Cedar": None}
# Kilograms, cubic metres, cost and price of one unit. There is also the service `FREIGHT`.
GOODS = {"MUG": (0.4, 0.002, 2, 5), "JUG": (1.5, 0.006, 6, 14), "00123": (0.1, 0.001, 1, 3)}
PACK = 12
STOCK = {("MUG", "North"): 400, ("JUG", "North"): 150, ("00123", "South"): 300}  # after all that follows


def day(number):
    return MONDAY + timedelta(number)


class Item(NamedTuple):
    product: str
    quantity: int
    day: int
    in_packs: bool = False  # The quantity is then dozens.
    received: int = 0  # base units, which came on `Order.received_on`; the rest is a back-order

    @property
    def units(self):
        return self.quantity * (PACK if self.in_packs else 1)


class Order(NamedTuple):
    name: str  # by which the tests ask for it; the ERP gives its own number
    vendor: str
    node: str
    items: tuple[Item, ...]
    state: str = "confirmed"  # or draft, sent (to the vendor, for a quote), cancelled or drop shipment
    ordered_on: int = -30
    received_on: int = -16


def _past(n):
    due, vendor, product = 7 * n - 70, list(VENDORS)[n % 3], list(GOODS)[n % 3]
    items = (Item(product, 100, due, received=100),)
    return Order(f"past {n}", vendor, NODES[n % 2], items, ordered_on=due - 7, received_on=due + n % 3)


ORDERS = (
    Order("plain", "Acme", "North", (Item("MUG", 50, 3), Item("JUG", 30, 3), Item("FREIGHT", 1, 3))),
    Order("packs", "Birch & Söhne", "North", (Item("MUG", 5, 3, in_packs=True),)),
    Order("back-order", "Cedar", "North", (Item("JUG", 10, 3, in_packs=True, received=48),)),
    Order("draft", "Acme", "North", (Item("00123", 4, 3, in_packs=True), Item("FREIGHT", 1, 3)), "draft"),
    Order("sent", "Cedar", "South", (Item("MUG", 70, 4),), "sent"),
    Order("two days", "Birch & Söhne", "South", (Item("00123", 90, 4), Item("JUG", 20, 9))),
    Order("cancelled", "Acme", "North", (Item("MUG", 500, 3),), "cancelled"),
    Order("drop shipment", "Cedar", "North", (Item("MUG", 700, 3),), "drop shipment"),
    *map(_past, range(6)),
)
# Product, node, day and units. Each week's may be one order for each node.
SALES = tuple(
    (product, node, -7 * week, 20 + 5 * ((week + at) % 3))
    for week in range(3, 13)
    for at, (product, node) in enumerate(STOCK)
)


def to_come():
    """Order, product, node, day and units of all that a dock still expects."""
    return [
        (order.name, item.product, order.node, day(item.day), item.units - item.received)
        for order in ORDERS
        for item in order.items
        if order.state in ("confirmed", "draft", "sent")
        and item.product in GOODS
        and item.received < item.units
    ]


class Company(ABC):
    """A running ERP with a fresh copy of the company. It acts as a person would, and not through a connector.

    `address` and `secret` are those of a user with the least rights that the manual gives for writing.
    """

    address: str
    secret: str
    reader: tuple[str, str]  # the address and secret of a user with the least rights for reading
    expired: tuple[str, str]  # those of a user whose key or password is no longer valid

    @abstractmethod
    def number(self, name):
        """The `order` under which a pull gives the order of this name."""

    @abstractmethod
    def expected(self):
        """As `to_come` gives it, but from the ERP's own stock moves, and the lines of drafts."""

    @abstractmethod
    def notes(self, name):
        """The texts in the order's log that have the word Dockprice, the oldest first."""

    @abstractmethod
    def count_orders(self): ...

    @abstractmethod
    def set_day(self, name, product, day): ...

    @abstractmethod
    def set_units(self, name, product, units): ...

    @abstractmethod
    def add_line(self, name, product, units, day):
        """To a draft."""

    @abstractmethod
    def confirm(self, name): ...

    @abstractmethod
    def receive(self, name, product, units):
        """Today. The rest becomes a back-order."""

    @abstractmethod
    def is_write(self, path, body):
        """Whether this HTTP request, whose body is bytes, changes a date or leaves a note."""
