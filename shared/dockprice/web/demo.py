"""Asking for the demo: a made-up retailer to search, a book of orders to schedule, and receipts."""

from sqlite3 import Connection

from dockprice.base.refusals import Conflict
from dockprice.web import history, inputs, runs
from dockprice.web.folder import Folder, new_id
from dockprice.web.models import Inputs, Run
from dockprice.web.store import Store

RETAILER, ORDER_BOOK = "Demo: a made-up retailer", "Demo: made-up purchase orders"
RECEIPTS = "Demo: made-up receipts"
SERIES = "demo"  # so that approving its costs leaves the real ones in force


def start_demo(folder: Folder, by: str) -> list[Inputs]:
    with folder.writing() as connection:
        return [_made_once(connection, by, name) for name in (ORDER_BOOK, RETAILER)]


def make_up_receipts(store: Store, by: str) -> Inputs:
    played_search(store)
    with store.folder.writing() as connection:
        return _made_once(connection, by, RECEIPTS)


def played_search(store: Store) -> Run:
    """The demo's search that is in force, or else its newest."""
    found = [run for run in runs.newest_of_kind(store, "search", 100) if run.made_up and run.headline]
    if not found:
        raise Conflict("The demo has no finished search yet.")
    return max(found, key=lambda run: run.in_force)


def _made_once(connection: Connection, by: str, name: str) -> Inputs:
    """One whose making failed is tried again."""
    query = "SELECT id FROM inputs WHERE json_extract(record, '$.made_up')"
    sets = (inputs.find(connection, one) for (one,) in connection.execute(query).fetchall())
    made = next((one for one in sets if one.name == name), None)
    if made is None:
        made = Inputs(id=new_id(), name=name, created_at=history.now(), by=by, made_up=True)
        history.note(connection, by, f"asked for “{name}”", inputs=made.id)
    if not made.files and made.progress.status != "running":
        inputs.save(connection, made, "demo")
    return inputs.find(connection, made.id)
