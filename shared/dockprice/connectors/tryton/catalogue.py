"""Tryton's products, units and warehouses, each read when it is first needed."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from dockprice.connectors.tryton.session import Record, Session

_BASES_IN_OURS = {"weight": 1, "volume": 1000}  # Tryton's base units are the kilogram and the litre.


class Catalogue:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._products: dict[int, Record] = {}
        self._locations: dict[int, Record] = {}

    def load(self, products: Iterable[int], locations: Iterable[int | None] = ()) -> None:
        """Those of one page."""
        names = ["code", "name", "default_uom", *(n for size in self._sizes for n in (size, f"{size}_uom"))]
        self._products |= self._session.by_id("product.product", set(products) - self._products.keys(), names)
        while new := set(filter(None, locations)) - self._locations.keys():
            found = self._session.by_id("stock.location", new, ["name", "type", "parent"])
            self._locations |= found
            locations = [location["parent"] for location in found.values()]

    def product(self, product: int) -> str:
        return self._products[product]["code"] or self._products[product]["name"]

    def node(self, location: int) -> str:
        """The warehouse that it is in. A place outside every warehouse is a node of its own."""
        place = self._locations[location]
        while place["type"] != "warehouse" and place["parent"]:
            place = self._locations[place["parent"]]
        return (place if place["type"] == "warehouse" else self._locations[location])["name"]

    def is_storage(self, location: int | None) -> bool:
        return location is not None and self._locations[location]["type"] == "storage"

    def units_in_one(self, record: Record) -> float:
        """Base units in the `unit` of a move or a line."""
        return self._factors[record["unit"]] / self._factors[self._products[record["product"]]["default_uom"]]

    def price(self, record: Record) -> float | None:
        """Of a base unit. One in another currency is left out."""
        known = record["unit_price"] is not None and record["currency"] == self._currency
        return record["unit_price"] / self.units_in_one(record) if known else None

    def sizes(self, product: int, units: float) -> dict[str, Any]:
        own = self._products[product]
        return {
            size: units * own[size] * self._factors[own[f"{size}_uom"]] / _BASES_IN_OURS[size]
            for size in self._sizes
            if own[size]
        }

    @cached_property
    def warehouses(self) -> dict[int, str]:
        """Those in use."""
        domain = [("type", "=", "warehouse"), ("active", "=", True)]
        pages = self._session.pages("stock.location", domain, ["name"])
        return {one["id"]: one["name"] for page in pages for one in page}

    @cached_property
    def _sizes(self) -> list[str]:
        """They come with the module product_measurements."""
        fields = self._session.call("product.product.fields_get", [], 0)
        return [size for size in _BASES_IN_OURS if size in fields]

    @cached_property
    def _factors(self) -> dict[int, float]:
        """Of a unit's factor and its inverse, the rate, the larger is the exact one."""
        units = (unit for page in self._session.pages("product.uom", [], ["factor", "rate"]) for unit in page)
        return {unit["id"]: unit["factor"] if unit["factor"] >= 1 else 1 / unit["rate"] for unit in units}

    @cached_property
    def _currency(self) -> int:
        company = self._session.context["company"]
        return self._session.by_id("company.company", [company], ["currency"])[company]["currency"]
