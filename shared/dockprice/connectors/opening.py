"""From an address to its connector."""

from contextlib import AbstractContextManager, closing
from pkgutil import resolve_name

from dockprice.connectors.address import Access, Address, bad_address
from dockprice.connectors.interface import Source

# By the first word of an address. Each is imported only when it is used.
CONNECTORS: dict[str, str] = {
    "tryton": "dockprice.connectors.tryton.connector:Tryton",
}


def connect(address: Address, access: Access | None = None) -> AbstractContextManager[Source]:
    if address.kind not in CONNECTORS:
        raise bad_address(f"must start with one of {', '.join(CONNECTORS)}")
    return closing(resolve_name(CONNECTORS[address.kind])(address, access or Access.from_environment()))
