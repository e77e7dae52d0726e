"""From an address to its connector."""

from contextlib import AbstractContextManager, closing
from importlib.util import find_spec
from pkgutil import resolve_name

from dockprice.base.problems import InputError
from dockprice.connectors.address import Access, Address, bad_address
from dockprice.connectors.folder import Folder
from dockprice.connectors.interface import Erp, Source

# By the first word of an address. Each is imported only when it is used.
CONNECTORS: dict[str, str] = {
    "folder": "dockprice.connectors.folder:Folder",
    "odoo": "dockprice.connectors.odoo.connector:Odoo",
    "tryton": "dockprice.connectors.tryton.connector:Tryton",
}
_SQL = "dockprice.connectors.sql:Sql"


def connect(address: Address, access: Access | None = None) -> AbstractContextManager[Source | Folder]:
    return closing(_connector(address)(address, access or Access.from_environment()))


def refuse_read_only(address: Address) -> None:
    if not issubclass(_connector(address), Erp):
        message = "this source is only read; import erp/update.csv, which a layout gives"
        raise InputError(message, code="read-only-source")


def _connector(address: Address) -> type:
    name = CONNECTORS.get(address.kind) or (_SQL if "queries" in address.options else None)
    if not name:
        kinds = ", ".join(CONNECTORS)
        raise bad_address(f"must start with one of {kinds}, or be a database's URL with ?queries=FOLDER")
    if name == _SQL and not find_spec("sqlalchemy"):
        raise InputError("to read a database, install SQLAlchemy and its driver", code="missing-driver")
    return resolve_name(name)
